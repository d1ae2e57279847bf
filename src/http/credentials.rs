//! The grammar of challenges and credentials (RFC 9110, section 11), which both sides read.

use super::{Status, syntax};

/// Who asks for credentials. Each has its own status and headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Origin,
    Proxy,
}

impl Role {
    pub(crate) const BOTH: [Self; 2] = [Self::Origin, Self::Proxy];

    pub(crate) fn new(is_proxy: bool) -> Self {
        if is_proxy { Self::Proxy } else { Self::Origin }
    }

    pub(crate) fn status(self) -> Status {
        match self {
            Self::Origin => Status::UNAUTHORIZED,
            Self::Proxy => Status::PROXY_AUTHENTICATION_REQUIRED,
        }
    }

    pub(crate) fn challenge_header(self) -> &'static str {
        match self {
            Self::Origin => "WWW-Authenticate",
            Self::Proxy => "Proxy-Authenticate",
        }
    }

    pub(crate) fn credentials_header(self) -> &'static str {
        match self {
            Self::Origin => "Authorization",
            Self::Proxy => "Proxy-Authorization",
        }
    }

    pub(crate) fn info_header(self) -> &'static str {
        match self {
            Self::Origin => "Authentication-Info",
            Self::Proxy => "Proxy-Authentication-Info",
        }
    }
}

/// What follows the scheme's name in a challenge or in credentials, if they are of that scheme.
pub(crate) fn strip_scheme<'a>(header: &'a [u8], scheme: &str) -> Option<&'a [u8]> {
    let (name, rest) = header.trim_ascii_start().split_at_checked(scheme.len())?;
    let is_whole = (rest.first()).is_none_or(|&byte| byte.is_ascii_whitespace() || byte == b',');
    (is_whole && name.eq_ignore_ascii_case(scheme.as_bytes())).then(|| rest.trim_ascii())
}

/// Splits the lines of a header into challenges. Commas separate both those and their parameters.
pub(crate) fn challenges<'a>(lines: impl IntoIterator<Item = &'a [u8]>) -> Vec<Vec<u8>> {
    let mut challenges: Vec<Vec<u8>> = Vec::new();
    let items = lines.into_iter().flat_map(|line| syntax::items(line, b','));
    let mut is_bare_scheme = false;
    for item in items.flat_map(split_after_quotes) {
        match challenges.last_mut() {
            Some(scheme) if is_bare_scheme && is_parameter(item) => {
                is_bare_scheme = false;
                scheme.extend([b" ", item].concat());
            }
            Some(challenge) if is_parameter(item) => challenge.extend([b", ", item].concat()),
            // Of `qop=auth,auth-int` without its quotes, `auth` is the one that we would choose.
            Some(challenge) if item == b"auth" && challenge.ends_with(b"=auth-int") => {
                challenge.truncate(challenge.len() - "-int".len());
            }
            Some(_) if item == b"auth" || item == b"auth-int" => {}
            _ => {
                is_bare_scheme = syntax::is_token(item);
                challenges.push(item.to_vec());
            }
        }
    }
    challenges
}

fn is_parameter(item: &[u8]) -> bool {
    let after_name = syntax::split_while(item, syntax::is_token_byte).1;
    syntax::skip_blanks(after_name).starts_with(b"=")
}

/// Separates parameters that follow a quoted value after a space or a semicolon, not a comma.
fn split_after_quotes(item: &[u8]) -> Vec<&[u8]> {
    let (mut parts, mut start, mut end, mut is_quoted) = (Vec::new(), 0, 0, false);
    while let Some(&byte) = item.get(end) {
        end += if is_quoted && byte == b'\\' { 2 } else { 1 };
        is_quoted ^= byte == b'"';
        if byte == b'"' && !is_quoted {
            let (gap, rest) =
                syntax::split_while(&item[end..], |it| it == b';' || syntax::is_blank(it));
            if !gap.is_empty() && is_parameter(rest) {
                parts.push(&item[start..end]);
                start = end + gap.len();
            }
        }
    }
    parts.push(&item[start..]);
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(header: &str) -> Vec<String> {
        let challenges = challenges(header.lines().map(str::as_bytes));
        challenges
            .iter()
            .map(|it| syntax::text(it).into())
            .collect()
    }

    #[test]
    fn challenges_keep_their_parameters() {
        assert_eq!(
            split(r#"Negotiate, NTLM YQ==,, Digest realm="a, Basic \", b" , qop = auth,Basic"#),
            [
                "Negotiate",
                "NTLM YQ==",
                r#"Digest realm="a, Basic \", b", qop = auth"#,
                "Basic"
            ]
        );
    }

    #[test]
    fn loose_syntax_is_put_right() {
        for (header, expected) in [
            (r#"Basic , ,realm="a""#, r#"Basic realm="a""#),
            ("Digest realm=a\nnonce=b", "Digest realm=a, nonce=b"),
            (
                r#"Digest realm="a \" b=" nonce="c";qop=auth"#,
                r#"Digest realm="a \" b=", nonce="c", qop=auth"#,
            ),
            (
                "Digest qop=auth,auth-int, nonce=b",
                "Digest qop=auth, nonce=b",
            ),
            (
                "Digest qop=auth-int, auth, nonce=b",
                "Digest qop=auth, nonce=b",
            ),
        ] {
            assert_eq!(split(header), [expected]);
        }
    }

    #[test]
    fn an_open_quote_runs_to_the_end() {
        assert_eq!(split(r#"Basic realm="a, b\"#), [r#"Basic realm="a, b\"#]);
        assert!(split(" , ").is_empty());
    }

    #[test]
    fn a_scheme_is_a_whole_word_in_any_case() {
        assert_eq!(strip_scheme(b"basic  YQ== ", "Basic"), Some(&b"YQ=="[..]));
        assert_eq!(strip_scheme(b"Basic", "Basic"), Some(&b""[..]));
        assert_eq!(strip_scheme(b"Basics a", "Basic"), None);
        assert_eq!(strip_scheme(b"Bas", "Basic"), None);
    }
}
