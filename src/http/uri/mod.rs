//! URIs, on top of [`glib::Uri`].

mod builder;
mod data;

use std::net::Ipv6Addr;

use glib::{Uri, UriFlags};

pub(crate) use self::builder::normalize;
pub use self::{builder::Builder, data::decode_data};
use super::percent;
use super::syntax::ByteSet;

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

/// Whether the host is `localhost`, a name under it, or a loopback address.
pub(crate) fn is_loopback(uri: &Uri) -> bool {
    uri.host().is_some_and(|host| {
        let last_label = host.strip_suffix('.').unwrap_or(&host).rsplit('.').next();
        last_label.is_some_and(|label| label.eq_ignore_ascii_case("localhost"))
            || host
                .parse()
                .is_ok_and(|address: std::net::IpAddr| address.is_loopback())
    })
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
    const ALLOWED: ByteSet = ByteSet::range(b'!', 0xff).without(b"#/:<>?@[\\]^|\x7f");
    uri.host().is_some_and(|host| match host.contains(':') {
        true => without_zone(&host).parse::<Ipv6Addr>().is_ok(),
        false => {
            let has_ascii_form = host.is_ascii() || glib::hostname_to_ascii(&host).is_some();
            !host.is_empty() && has_ascii_form && host.bytes().all(|byte| ALLOWED.contains(byte))
        }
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
    if text.bytes().all(|byte| byte.is_ascii_graphic()) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    percent::encode(&mut escaped, text.as_bytes(), |byte| {
        byte.is_ascii_graphic()
    });
    escaped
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
    fn normalising_keeps_the_escapes_that_a_program_built_with() {
        let (flags, query) = (UriFlags::NONE, Some("q=a%26b[]&r=5%"));
        let uri = Uri::build(flags, "http", None, Some("h"), -1, "/a%2Fb?", query, None);
        assert_eq!(
            path_and_query(&normalize(&uri)),
            "/a%2Fb%3F?q=a%26b[]&r=5%25"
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
