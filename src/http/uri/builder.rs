//! Copying a URI with changes, or in its normal form.

use std::borrow::Cow;

use glib::{GString, Uri, UriFlags};

use super::{HTTP_FLAGS, default_port};
use crate::http::percent;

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
        let implied = default_port(&scheme);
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

    /// Says that the parts of `flag` are escaped.
    #[cfg(feature = "capi")]
    pub(crate) fn escaped(mut self, flag: UriFlags) -> Self {
        self.flags |= flag;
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

/// Escapes what would end a part, or could not be sent in it.
///
/// Escapes stay, since programs build URIs from escaped parts without saying so in the flags.
fn escape_unsafe(part: &str, delimiters: &[u8]) -> GString {
    let mut escaped = String::with_capacity(part.len());
    for (index, piece) in part.split('%').enumerate() {
        if index > 0 {
            let digits = piece.bytes().take(2).filter(u8::is_ascii_hexdigit).count();
            escaped.push_str(if digits == 2 { "%" } else { "%25" });
        }
        percent::encode(&mut escaped, piece.as_bytes(), |byte| {
            byte.is_ascii_graphic() && !delimiters.contains(&byte)
        });
    }
    escaped.into()
}

/// The same URI with [`HTTP_FLAGS`], and its parts fit for them.
pub(crate) fn normalize(uri: &Uri) -> Uri {
    let flags = uri.flags();
    if flags.contains(HTTP_FLAGS) && !uri.path().is_empty() {
        return uri.clone();
    }
    let escape = |part: GString, flag: UriFlags, delimiters: &[u8]| match flags
        .intersects(flag | UriFlags::ENCODED)
    {
        true => part,
        false => escape_unsafe(&part, delimiters),
    };
    let mut copy = Builder::from(uri);
    copy.flags |= HTTP_FLAGS;
    copy.path = escape(copy.path, UriFlags::ENCODED_PATH, b"?#");
    copy.query = (copy.query).map(|query| escape(query, UriFlags::ENCODED_QUERY, b"#"));
    copy.fragment = (copy.fragment).map(|text| escape(text, UriFlags::ENCODED_FRAGMENT, b"#"));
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
