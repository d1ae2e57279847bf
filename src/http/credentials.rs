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
    let is_whole = rest.first().is_none_or(u8::is_ascii_whitespace);
    (is_whole && name.eq_ignore_ascii_case(scheme.as_bytes())).then(|| rest.trim_ascii())
}

/// Splits a header into its challenges. Commas separate both those and their parameters.
pub(crate) fn challenges(header: &[u8]) -> Vec<Vec<u8>> {
    let mut challenges: Vec<Vec<u8>> = Vec::new();
    for item in syntax::items(header, b',') {
        let after_name = syntax::split_while(item, syntax::is_token_byte).1;
        let is_parameter = syntax::skip_blanks(after_name).starts_with(b"=");
        match challenges.last_mut() {
            Some(challenge) if is_parameter => challenge.extend([b", ", item].concat()),
            _ => challenges.push(item.to_vec()),
        }
    }
    challenges
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(header: &str) -> Vec<String> {
        let challenges = challenges(header.as_bytes());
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
