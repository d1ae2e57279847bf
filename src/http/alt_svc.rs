//! Reading `Alt-Svc` (RFC 7838, section 3).

use std::time::Duration;

use super::syntax;

const DEFAULT_LIFETIME: Duration = Duration::from_secs(24 * 60 * 60);

/// The port on which `host` itself offers HTTP/3, and for how long. Other hosts are not followed.
pub(crate) fn http3_port(value: &[u8], host: &str) -> Option<(u16, Duration)> {
    syntax::items(value, b',').find_map(|service| {
        let mut parts = syntax::items(service, b';').filter_map(|part| {
            let (name, value) = syntax::split_once(part, b'=')?;
            let value = str::from_utf8(value).ok()?.trim().trim_matches('"');
            Some((name.trim_ascii(), value))
        });
        let (_, authority) = parts.next().filter(|(protocol, _)| protocol == b"h3")?;
        let (other, port) = authority.rsplit_once(':')?;
        let other = other.trim_matches(['[', ']']);
        (other.is_empty() || other.eq_ignore_ascii_case(host)).then_some(())?;
        let lifetime = match parts.find(|(name, _)| name.eq_ignore_ascii_case(b"ma")) {
            Some((_, seconds)) => {
                let seconds = syntax::decimal(seconds.as_bytes())?.min(u32::MAX.into());
                Duration::from_secs(seconds.unsigned_abs())
            }
            None => DEFAULT_LIFETIME,
        };
        Some((port.parse().ok().filter(|&port| port != 0)?, lifetime))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_usable_service_counts() {
        for (value, expected) in [
            (r#"h3=":443""#, Some((443, 86_400))),
            (r#"h3-29=":1", h3=":2"; persist=1; ma=60"#, Some((2, 60))),
            (r#"h3="other:1", h3="HOST:2"; MA="5""#, Some((2, 5))),
            (r#"h2=":1"; v="a, h3=\":2\"", h3=":3""#, Some((3, 86_400))),
            (r#"h3=":1"; ma=99999999999"#, Some((1, u32::MAX.into()))),
            (r#"h3=":0", h3=":65536", h3="443", h3=":1"; ma=-1"#, None),
            ("clear", None),
        ] {
            let expected = expected.map(|(port, seconds)| (port, Duration::from_secs(seconds)));
            assert_eq!(http3_port(value.as_bytes(), "host"), expected, "{value}");
        }
    }
}
