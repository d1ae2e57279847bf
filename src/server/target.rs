//! What a request asks for: its target, the path that handlers see, and its URI.

use std::{borrow::Cow, net::Ipv6Addr, ops::Range, sync::OnceLock};

use glib::Uri;
use smallvec::SmallVec;

use super::settings::Settings;
use crate::{
    Method, SharedStr,
    http::{
        percent,
        syntax::{self, ByteSet},
        uri,
    },
};

const HOST_BYTES: ByteSet = ByteSet::range(b'!', 0xff).without(b"#/:?@[\\]\x7f");

/// A path of these needs no decoding, and can be a dot segment only after a slash.
const PLAIN_PATH_BYTES: ByteSet = ByteSet::range(b'!', b'~').without(b"#%?.");

/// A checked request target. Most handlers never ask for the URI, so it is built on demand.
pub(super) struct Target {
    /// As it was sent, with any bytes that are not UTF-8 escaped.
    text: SharedStr,
    path: SharedStr,
    query: Option<Range<usize>>,
    origin: Origin,
    uri: OnceLock<Uri>,
    access: Access,
}

/// Whether a well-formed target may be served.
#[derive(Clone, Copy, PartialEq)]
enum Access {
    Acceptable,
    /// It has another server's scheme, or its path escapes the root or hides a NUL.
    Forbidden,
}

struct Origin {
    is_https: bool,
    host: SmallVec<[u8; 32]>,
    port: Option<u16>,
}

/// What a target is read against.
pub(super) struct Base<'a> {
    pub(super) settings: &'a Settings,
    pub(super) is_https: bool,
    /// The value of `Host` or `:authority`.
    pub(super) authority: &'a [u8],
}

impl Target {
    /// `None` if the target or the authority is malformed.
    pub(super) fn parse(method: &Method, target: &[u8], base: &Base<'_>) -> Option<Self> {
        let origin = Origin::parse(base.authority, base.is_https)?;
        let text = percent::escape_invalid(target);
        match plain_path_length(target) {
            Some(length) => Some(Self::with_plain_path(&text, length, origin)),
            None => Self::parse_any_form(method, target, &text, origin, base),
        }
    }

    fn with_plain_path(text: &str, path_length: usize, origin: Origin) -> Self {
        let query = (path_length < text.len()).then_some(path_length + 1..text.len());
        let shared_text = SharedStr::from(text);
        Self {
            path: match query {
                Some(_) => text[..path_length].into(),
                None => shared_text.clone(),
            },
            text: shared_text,
            query,
            origin,
            uri: OnceLock::new(),
            access: Access::Acceptable,
        }
    }

    fn parse_any_form(
        method: &Method,
        target: &[u8],
        text: &str,
        mut origin: Origin,
        base: &Base<'_>,
    ) -> Option<Self> {
        let mut absolute = None;
        let path_start = match target {
            [b'/', ..] | b"*" => 0,
            _ if *method == Method::CONNECT => {
                origin = Origin::parse(target, base.is_https)
                    .filter(|origin| !origin.host.is_empty())?;
                text.len()
            }
            _ => {
                let authority = text.find("://")? + 3;
                let end = text[authority..]
                    .find(['/', '?', '#'])
                    .map_or(text.len(), |end| authority + end);
                let is_valid = |uri: &Uri| uri::has_valid_host(uri) || end == authority;
                absolute = Some(uri::parse(&text[..end]).ok().filter(is_valid)?);
                end
            }
        };

        let path_end = text
            .bytes()
            .position(|byte| matches!(byte, b'?' | b'#'))
            .unwrap_or(text.len());
        let end = text[path_end..]
            .find('#')
            .map_or(text.len(), |end| path_end + end);
        let sent_path = text.get(path_start..path_end)?;
        let path = normalize(sent_path, base.settings.raw_paths)?;
        let is_ours = absolute
            .as_ref()
            .is_none_or(|uri| base.settings.serves_scheme(&uri.scheme(), base.is_https));
        let access = if is_ours && path.is_some() {
            Access::Acceptable
        } else {
            Access::Forbidden
        };

        let shared_text = SharedStr::from(text);
        let target = Self {
            path: match path.as_deref().unwrap_or(sent_path) {
                path if path == text => shared_text.clone(),
                path => path.into(),
            },
            text: shared_text,
            query: (path_end < end).then_some(path_end + 1..end),
            origin,
            uri: OnceLock::new(),
            access,
        };
        if let Some(absolute) = absolute {
            target.uri.get_or_init(|| target.complete(&absolute));
        }
        Some(target)
    }

    pub(super) fn is_forbidden(&self) -> bool {
        self.access == Access::Forbidden
    }

    pub(super) fn text(&self) -> &SharedStr {
        &self.text
    }

    /// The path that handlers and auth domains are both matched on.
    pub(super) fn path(&self) -> &SharedStr {
        &self.path
    }

    pub(super) fn query(&self) -> Option<&str> {
        self.text.get(self.query.clone()?)
    }

    pub(super) fn uri(&self) -> &Uri {
        self.uri.get_or_init(|| {
            let Origin {
                is_https,
                host,
                port,
            } = &self.origin;
            let scheme = if *is_https { "https" } else { "http" };
            let (host, port) = (String::from_utf8_lossy(host), port.map_or(-1, i32::from));
            self.complete(&Uri::build(
                uri::HTTP_FLAGS,
                scheme,
                None,
                Some(&host),
                port,
                "/",
                None,
                None,
            ))
        })
    }

    /// `origin`, with our path and query. As in libsoup, the path is the one that handlers see.
    fn complete(&self, origin: &Uri) -> Uri {
        let fragment = self.text.split_once('#').map(|(_, fragment)| fragment);
        uri::Builder::from(origin)
            .path(if self.path.starts_with('/') {
                &self.path
            } else {
                "/"
            })
            .query(self.query().map(normalize_escapes).as_deref())
            .fragment(fragment.map(normalize_escapes).as_deref())
            .build()
    }
}

impl Origin {
    fn parse(authority: &[u8], is_https: bool) -> Option<Self> {
        let (host, rest) = match authority.strip_prefix(b"[") {
            Some(literal) => {
                let (host, rest) = syntax::split_once(literal, b']')?;
                let address =
                    syntax::split_once(host, b'%').map_or(host, |(address, _zone)| address);
                str::from_utf8(address).ok()?.parse::<Ipv6Addr>().ok()?;
                (address, rest)
            }
            None => syntax::split_while(authority, |byte| HOST_BYTES.contains(byte)),
        };
        let port = match rest {
            b"" | b":" => None,
            _ => Some(syntax::decimal(rest.strip_prefix(b":")?)?.try_into().ok()?),
        };
        Some(Self {
            is_https,
            host: SmallVec::from_slice(host),
            port,
        })
    }
}

/// The length of the path, if `target` is a path in its normal form and at most a query.
fn plain_path_length(target: &[u8]) -> Option<usize> {
    let mut previous = *target.first().filter(|&&byte| byte == b'/')?;
    for (index, &byte) in target.iter().enumerate() {
        match byte {
            _ if PLAIN_PATH_BYTES.contains(byte) => {}
            b'.' if previous != b'/' => {}
            b'?' if !target[index..].contains(&b'#') => return Some(index),
            _ => return None,
        }
        previous = byte;
    }
    Some(target.len())
}

/// Gives each escape one spelling: none for an unreserved character, else upper case.
/// What is not ASCII is escaped.
fn normalize_escapes(text: &str) -> Cow<'_, str> {
    if !text.is_ascii() {
        let mut ascii = String::new();
        percent::encode(&mut ascii, text.as_bytes(), |byte| byte.is_ascii());
        return normalize_escapes(&ascii).into_owned().into();
    }
    let mut pieces = text.split('%');
    let mut normal = Cow::Borrowed(pieces.next().unwrap_or_default());
    for piece in pieces {
        let digits = piece
            .get(..2)
            .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => {
                let is_unreserved =
                    |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
                percent::encode(normal.to_mut(), &[byte], is_unreserved);
                normal.to_mut().push_str(&piece[2..]);
            }
            None => normal.to_mut().extend(["%", piece]),
        }
    }
    normal
}

/// The path that handlers see. `None` if an escape is broken, and `Some(None)` if the path is forbidden.
fn normalize(path: &str, is_raw: bool) -> Option<Option<Cow<'_, str>>> {
    if path.is_empty() {
        return Some(Some("/".into()));
    }
    let mut pairs = path.as_bytes().windows(2);
    if !pairs.any(|pair| matches!(pair, [b'/', b'.'] | [_, b'%' | 0x80..])) {
        return Some(Some(path.into()));
    }
    percent::decode(path.as_bytes())?;
    let Some(path) = resolve_dots(&normalize_escapes(path)) else {
        return Some(None);
    };
    if is_raw {
        return Some(Some(path.into()));
    }
    // An escaped slash can uncover more dots. Going up would take the request
    // out of the prefix that a proxy in front has judged it by.
    let decoded = percent::decode(path.as_bytes())?;
    let decoded = percent::escape_invalid(&decoded);
    let is_hostile = decoded.contains('\0') || decoded.split('/').any(|segment| segment == "..");
    Some(
        resolve_dots(&decoded)
            .filter(|_| !is_hostile)
            .map(Cow::Owned),
    )
}

/// Removes `.` and `..` from an absolute path. `None` if that leaves the root.
fn resolve_dots(path: &str) -> Option<String> {
    let mut resolved = String::with_capacity(path.len());
    let mut segments = path.split('/').skip(1).peekable();
    while let Some(segment) = segments.next() {
        match segment {
            "." => {}
            ".." => resolved.truncate(resolved.rfind('/')?),
            _ => {
                resolved.extend(["/", segment]);
                continue;
            }
        }
        if segments.peek().is_none() {
            resolved.push('/');
        }
    }
    Some(resolved)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn parse(target: &[u8], authority: &str, raw_paths: bool) -> Option<Target> {
        let settings = Settings {
            raw_paths,
            ..Settings::default()
        };
        let base = Base {
            settings: &settings,
            is_https: false,
            authority: authority.as_bytes(),
        };
        Target::parse(&Method::GET, target, &base)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_plain_path_is_read_like_any_other(text in "/[/a.?#%2eé]{0,6}") {
            let (settings, bytes) = (&Settings::default(), text.as_bytes());
            let base = Base { settings, is_https: false, authority: b"h" };
            let origin = Origin::parse(b"h", false).unwrap();
            let parts = |it: Target| (it.path.clone(), it.query.clone(), it.is_forbidden());
            prop_assert_eq!(
                Target::parse(&Method::GET, bytes, &base).map(parts),
                Target::parse_any_form(&Method::GET, bytes, &text, origin, &base).map(parts)
            );
        }
    }

    #[test]
    fn a_path_has_one_spelling() {
        for (target, decoded, raw) in [
            (&b"/a/../b/./c"[..], "/b/c", "/b/c"),
            (b"/a/%2e%2E/b/..", "/", "/"),
            (b"/%61%2fb%20%2541?x", "/a/b %41", "/a%2Fb%20%2541"),
            (b"/.%2fsecret", "/secret", "/.%2Fsecret"),
            (b"//a/.b/..c", "//a/.b/..c", "//a/.b/..c"),
            (b"/%ff\xe9%c3%a9", "/%FF%E9é", "/%FF%E9%C3%A9"),
            ("/é".as_bytes(), "/é", "/%C3%A9"),
            (b"http://other?x", "/", "/"),
            (b"http:///a", "/a", "/a"),
            (b"*", "*", "*"),
        ] {
            for (is_raw, expected) in [(false, decoded), (true, raw)] {
                let target = parse(target, "host", is_raw).unwrap();
                assert_eq!(
                    (target.path().as_str(), target.is_forbidden()),
                    (expected, false)
                );
            }
        }
    }

    #[test]
    fn a_path_that_leaves_the_root_or_hides_a_nul_is_forbidden() {
        for target in [
            "/..",
            "/a/../../b",
            "/%2e%2e/a",
            "/a/..%2fb",
            "/a%2f..",
            "/a%00",
            "https://host/",
        ] {
            assert!(
                parse(target.as_bytes(), "host", false)
                    .unwrap()
                    .is_forbidden(),
                "{target}"
            );
        }
    }

    #[test]
    fn a_malformed_target_or_host_is_refused() {
        for target in ["a", "/%zz", "/%4", "a/b", "a?b://c", "://a"] {
            assert!(
                parse(target.as_bytes(), "host", false).is_none(),
                "{target}"
            );
        }
        for host in [
            "a/b", "a?b", "u@h", "a b", "h:65536", "h:x", "[::1", "[x]", "[::1]80",
        ] {
            assert!(parse(b"/", host, false).is_none(), "{host}");
        }
    }

    #[test]
    fn the_uri_joins_host_and_target() {
        for (target, host, expected) in [
            ("/a?%7e%2f&100%", "h:80", "http://h/a?~%2F&100%"),
            ("/a?", "[::1]:8", "http://[::1]:8/a?"),
            ("http://u:p@other:81/a#f", "h", "http://u:p@other:81/a#f"),
            ("/?é#é", "h", "http://h/?%C3%A9#%C3%A9"),
            ("/", "{name}", "http://%7Bname%7D/"),
            ("*", "h", "http://h/"),
        ] {
            assert_eq!(
                parse(target.as_bytes(), host, false)
                    .unwrap()
                    .uri()
                    .to_str(),
                expected
            );
        }
    }
}
