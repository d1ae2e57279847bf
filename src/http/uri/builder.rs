//! Copying a URI with changes, or in its normal form.

use std::borrow::Cow;

use glib::{GString, Uri, UriFlags};

use super::{HTTP_FLAGS, default_port};

/// A copy of a URI with some parts changed. A port that was the old scheme's default follows the scheme.
///
/// ```
/// use bisque::uri;
///
/// let uri = uri::parse("http://example.com/a#top")?;
/// let copy = uri::Builder::from(&uri).scheme("https").fragment(None).build();
/// assert_eq!(copy.to_str(), "https://example.com/a");
/// # Ok::<(), bisque::glib::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Builder {
    flags: UriFlags,
    scheme: GString,
    user: Option<GString>,
    password: Option<GString>,
    auth_params: Option<GString>,
    host: Option<GString>,
    port: Option<u16>,
    path: GString,
    query: Option<GString>,
    fragment: Option<GString>,
}

impl From<&Uri> for Builder {
    fn from(uri: &Uri) -> Self {
        let scheme = uri.scheme();
        let implied =
            default_port(&scheme).filter(|_| uri.flags().contains(UriFlags::SCHEME_NORMALIZE));
        Self {
            flags: uri.flags(),
            user: uri.user(),
            password: uri.password(),
            auth_params: uri.auth_params(),
            host: uri.host(),
            port: (uri.port().try_into().ok()).filter(|&port| Some(port) != implied),
            path: uri.path(),
            query: uri.query(),
            fragment: uri.fragment(),
            scheme,
        }
    }
}

/// A NUL would cut the part short.
fn part(text: &str) -> GString {
    text.replace('\0', "%00").into()
}

macro_rules! optional_parts {
    ($($name:ident $doc:literal,)+) => {$(
        #[doc = concat!("Sets or removes the ", $doc, ".")]
        pub fn $name(mut self, $name: Option<&str>) -> Self {
            self.$name = $name.map(part);
            self
        }
    )+};
}

impl Builder {
    optional_parts! {
        user "user",
        password "password",
        auth_params "authentication parameters",
        host "host",
        query "query",
        fragment "fragment",
    }

    /// Sets the scheme.
    pub fn scheme(mut self, scheme: &str) -> Self {
        self.scheme = part(scheme);
        self
    }

    /// Sets or removes the port.
    pub fn port(mut self, port: Option<u16>) -> Self {
        self.port = port;
        self
    }

    /// Sets the path.
    pub fn path(mut self, path: &str) -> Self {
        self.path = part(path);
        self
    }

    /// Makes the URI. A password or parameters without a user get an empty one, and
    /// a user or a port without a host an empty host, since GLib demands them.
    pub fn build(self) -> Uri {
        let has_secret = self.password.is_some() || self.auth_params.is_some();
        let user = self.user.as_deref().or(has_secret.then_some(""));
        let has_authority = user.is_some() || self.port.is_some() || self.path.starts_with("//");
        let host = self.host.as_deref().or(has_authority.then_some(""));
        let path = match host.is_some() && !self.path.is_empty() && !self.path.starts_with('/') {
            true => Cow::Owned(format!("/{}", self.path)),
            false => Cow::Borrowed(self.path.as_str()),
        };
        Uri::build_with_user(
            self.flags,
            &self.scheme,
            user,
            self.password.as_deref(),
            self.auth_params.as_deref(),
            host,
            self.port.map_or(-1, i32::from),
            &path,
            self.query.as_deref(),
            self.fragment.as_deref(),
        )
    }
}

/// The same URI with [`HTTP_FLAGS`]. Parts that its own flags had unescaped are escaped again.
pub(crate) fn normalize(uri: &Uri) -> Uri {
    let flags = uri.flags();
    if flags.contains(HTTP_FLAGS) && !uri.path().is_empty() {
        return uri.clone();
    }
    let escape =
        |part: GString, flag: UriFlags, allowed| match flags.intersects(flag | UriFlags::ENCODED) {
            true => part,
            false => Uri::escape_string(&part, Some(allowed), false),
        };
    let mut copy = Builder::from(uri);
    copy.flags |= HTTP_FLAGS;
    copy.path = escape(copy.path, UriFlags::ENCODED_PATH, "!$&'()*+,;=:@/");
    copy.query =
        (copy.query).map(|query| escape(query, UriFlags::ENCODED_QUERY, "!$&'()*+,;=:@/?"));
    copy.fragment =
        (copy.fragment).map(|text| escape(text, UriFlags::ENCODED_FRAGMENT, "!$&'()*+,;=:@/?"));
    if !flags.contains(UriFlags::HAS_PASSWORD)
        && let Some(userinfo) = uri.userinfo()
    {
        let (user, password) = userinfo.split_once(':').unzip();
        copy = copy.user(user.or(Some(&userinfo))).password(password);
    }
    if copy.path.is_empty() && default_port(&copy.scheme).is_some() {
        copy.path = "/".into();
    }
    copy.build()
}
