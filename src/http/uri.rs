//! URIs, on top of [`glib::Uri`].

use std::{borrow::Cow, net::Ipv6Addr};

use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT};
use glib::{Bytes, GString, Uri, UriFlags};

use super::{percent, syntax};

/// The flags with which to parse a URI for HTTP. They keep escapes as they were written.
pub const HTTP_FLAGS: UriFlags = UriFlags::HAS_PASSWORD
    .union(UriFlags::ENCODED_PATH)
    .union(UriFlags::ENCODED_QUERY)
    .union(UriFlags::ENCODED_FRAGMENT)
    .union(UriFlags::SCHEME_NORMALIZE);

/// Parses an absolute URI with [`HTTP_FLAGS`].
///
/// ```
/// let uri = bisque::uri::parse("https://example.com/a%2Fb")?;
/// assert_eq!((uri.port(), uri.path().as_str()), (443, "/a%2Fb"));
/// # Ok::<(), bisque::glib::Error>(())
/// ```
pub fn parse(text: &str) -> Result<Uri, glib::Error> {
    if text.contains('\0') {
        return Err(glib::Error::new(
            glib::UriError::Failed,
            "The URI holds a NUL",
        ));
    }
    Uri::parse(text, HTTP_FLAGS)
}

/// Whether two URIs have the same parts. The host ignores case, and a default port may be left out.
///
/// ```
/// use bisque::uri::{equal, parse};
///
/// assert!(equal(&parse("http://EXAMPLE.com:80")?, &parse("http://example.com/")?));
/// # Ok::<(), bisque::glib::Error>(())
/// ```
pub fn equal(one: &Uri, other: &Uri) -> bool {
    let encoding = |uri: &Uri| {
        uri.flags()
            & (UriFlags::ENCODED
                | UriFlags::ENCODED_PATH
                | UriFlags::ENCODED_QUERY
                | UriFlags::ENCODED_FRAGMENT)
    };
    let parts = |uri: &Uri| {
        (
            uri.user(),
            uri.password(),
            uri.path(),
            uri.query(),
            uri.fragment(),
        )
    };
    encoding(one) == encoding(other) && same_origin(one, other) && parts(one) == parts(other)
}

/// Whether scheme, host and port are the same.
pub(crate) fn same_origin(one: &Uri, other: &Uri) -> bool {
    let host = |uri: &Uri| uri.host().map(|host| host.to_ascii_lowercase());
    one.scheme() == other.scheme() && port(one) == port(other) && host(one) == host(other)
}

/// Whether the scheme is `https` or `wss`.
pub(crate) fn is_https(uri: &Uri) -> bool {
    matches!(uri.scheme().as_str(), "https" | "wss")
}

pub(crate) fn default_port(scheme: &str) -> Option<u16> {
    match scheme {
        "http" | "ws" => Some(80),
        "https" | "wss" => Some(443),
        "ftp" => Some(21),
        _ => None,
    }
}

/// The port, or else the scheme's.
pub(crate) fn port(uri: &Uri) -> Option<u16> {
    (uri.port().try_into().ok()).or_else(|| default_port(&uri.scheme()))
}

/// Whether there is a host, and it is a name or an address. `g_uri_build` takes any text.
pub(crate) fn has_valid_host(uri: &Uri) -> bool {
    let is_forbidden = |byte: u8| byte <= b' ' || b"#/:<>?@[\\]^|\x7f".contains(&byte);
    uri.host().is_some_and(|host| match host.contains(':') {
        true => without_zone(&host).parse::<Ipv6Addr>().is_ok(),
        false => !host.is_empty() && !host.bytes().any(is_forbidden),
    })
}

fn without_zone(address: &str) -> &str {
    address.split('%').next().unwrap_or(address)
}

/// The host as a request names it: in ASCII, and an IPv6 address in brackets without its zone.
pub(crate) fn host_for_headers(uri: &Uri) -> String {
    let host = uri.host().unwrap_or_default();
    if host.contains(':') {
        escape_unsendable(&format!("[{}]", without_zone(&host)))
    } else if host.is_ascii() {
        escape_unsendable(&host)
    } else {
        escape_unsendable(&glib::hostname_to_ascii(&host).unwrap_or(host))
    }
}

/// The value of `Host`: [`host_for_headers`], and the port unless it is the scheme's.
pub(crate) fn authority(uri: &Uri) -> String {
    let host = host_for_headers(uri);
    match port(uri) {
        Some(port) if Some(port) != default_port(&uri.scheme()) => format!("{host}:{port}"),
        _ => host,
    }
}

/// The target of a request for a [normalised](normalize) URI. It is all visible ASCII.
pub(crate) fn path_and_query(uri: &Uri) -> String {
    let mut target = escape_unsendable(&uri.path());
    if target.is_empty() {
        target.push('/');
    }
    if let Some(query) = uri.query() {
        target.push('?');
        percent::encode(&mut target, query.as_bytes(), |byte| {
            byte.is_ascii_graphic()
        });
    }
    target
}

fn escape_unsendable(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    percent::encode(&mut escaped, text.as_bytes(), |byte| {
        byte.is_ascii_graphic()
    });
    escaped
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

/// The content and the media type of a `data:` URI.
///
/// Content that is not the base64 it claims to be is empty, as in libsoup.
///
/// ```
/// let (content, media_type) = bisque::uri::decode_data("data:text/plain;base64,aGk=").unwrap();
/// assert_eq!((&content[..], media_type.as_str()), (&b"hi"[..], "text/plain"));
/// ```
pub fn decode_data(text: &str) -> Option<(Bytes, String)> {
    let uri = parse(text).ok()?;
    if uri.scheme() != "data" || uri.host().is_some() || uri.path().starts_with("//") {
        return None;
    }
    let (_, rest) = syntax::split_once(text.as_bytes(), b':')?;
    let (media_type, content) = syntax::split_once(rest, b',').unwrap_or((b"", rest));
    let mut content = percent::decode(content)?.into_owned();
    let media_type = match media_type.split_last_chunk::<7>() {
        Some((media_type, marker)) if marker.eq_ignore_ascii_case(b";base64") => {
            content.retain(|byte| !byte.is_ascii_whitespace());
            content = STANDARD_PAD_INDIFFERENT
                .decode(&content)
                .unwrap_or_default();
            media_type
        }
        _ => media_type,
    };
    let media_type = match &*percent::decode(media_type)? {
        b"" => "text/plain;charset=US-ASCII".into(),
        media_type if syntax::is_one_line(media_type) => syntax::text(media_type).into(),
        _ => return None,
    };
    Some((Bytes::from_owned(content), media_type))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn built(host: &str, path: &str, query: Option<&str>) -> Uri {
        Uri::build(HTTP_FLAGS, "http", None, Some(host), -1, path, query, None)
    }

    #[test]
    fn normalising_escapes_what_other_flags_had_unescaped() {
        let uri =
            normalize(&Uri::parse("http://u:p@h/a%20b%25?c%20d#e%20", UriFlags::NONE).unwrap());
        assert_eq!(uri.to_str(), "http://u:p@h/a%20b%25?c%20d#e%20");
        assert_eq!(
            (uri.user().unwrap(), uri.password().unwrap()),
            ("u".into(), "p".into())
        );
        assert_eq!(
            normalize(&Uri::parse("ws://h", UriFlags::NONE).unwrap()).path(),
            "/"
        );
    }

    #[test]
    fn a_built_uri_cannot_break_the_request_line() {
        let uri = built("h\r\nA: b", "/a b\r\né", Some("c\n%20"));
        assert_eq!(path_and_query(&uri), "/a%20b%0D%0A%C3%A9?c%0A%20");
        assert!(authority(&uri).bytes().all(|byte| byte.is_ascii_graphic()));
        assert!(!has_valid_host(&uri));
    }

    #[test]
    fn the_authority_is_ascii_and_has_no_default_port() {
        for (uri, expected) in [
            ("https://h:443/", "h"),
            ("http://h:443/", "h:443"),
            ("http://[fe80::1%25eth0]:81/", "[fe80::1]:81"),
            ("http://bücher.example/", "xn--bcher-kva.example"),
        ] {
            assert_eq!(authority(&parse(uri).unwrap()), expected);
        }
    }
}
