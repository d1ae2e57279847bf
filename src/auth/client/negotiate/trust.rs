//! Which servers may be shown the user's Kerberos identity.

use std::{env, net::IpAddr};

use glib::{Uri, UriFlags};

use crate::http::uri;

/// By default every HTTPS server is. The variables hold URIs with commas between them.
pub(super) fn is_trusted(server: &Uri) -> bool {
    let list = |name| env::var(name).unwrap_or_default();
    is_allowed(
        server,
        &list("SOUP_GSSAPI_TRUSTED_URIS"),
        &list("SOUP_GSSAPI_BLOCKLISTED_URIS"),
    )
}

fn is_allowed(server: &Uri, trusted: &str, blocked: &str) -> bool {
    let is_in = |list: &str| list.split(',').any(|entry| matches(server, entry.trim()));
    let is_trusted = if trusted.is_empty() {
        uri::is_https(server)
    } else {
        is_in(trusted)
    };
    is_trusted && !is_in(blocked)
}

/// An entry covers its host's subdomains.
fn matches(server: &Uri, entry: &str) -> bool {
    let Ok(entry) = Uri::parse(entry, UriFlags::NONE) else {
        return false;
    };
    let host = |uri: &Uri| uri.host().unwrap_or_default().to_ascii_lowercase();
    let (host, domain) = (host(server), host(&entry));
    let domain = domain.trim_start_matches('.');
    let is_name = host.parse::<IpAddr>().is_err();
    let is_within = |prefix: &str| prefix.is_empty() || is_name && prefix.ends_with('.');

    uri::is_https(&entry) == uri::is_https(server)
        && uri::port(&entry) == uri::port(server)
        && !domain.is_empty()
        && host.strip_suffix(domain).is_some_and(is_within)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lists_decide_by_scheme_domain_and_port() {
        for (server, trusted, blocked, expected) in [
            ("https://a.example/", "", "", true),
            ("http://a.example/", "", "", false),
            ("http://a.example/", "http://", "", false),
            ("https://a.example:80/", "http://a.example", "", false),
            (
                "http://www.A.example/",
                "http://b.example, http://a.example",
                "",
                true,
            ),
            ("http://a.example:81/", "http://a.example", "", false),
            ("http://10.0.0.1/", "http://0.0.1", "", false),
            ("http://nota.example/", "http://a.example", "", false),
            ("http://a.example/", "http://a.example:81", "", false),
            ("https://a.example/", "no URI", "", false),
            ("https://www.a.example/", "", "https://.a.example", false),
            (
                "https://a.example/",
                "https://a.example",
                "https://a.example:443",
                false,
            ),
        ] {
            let allowed = is_allowed(&uri::parse(server).unwrap(), trusted, blocked);
            assert_eq!(allowed, expected, "{server} {trusted} {blocked}");
        }
    }
}
