//! The credentials in a Digest `Authorization` header.

use subtle::ConstantTimeEq;

use crate::http::{
    Params,
    credentials::strip_scheme,
    digest::{Algorithm, Request},
    percent,
};

/// Well-formed credentials for one realm and one target. Nothing in them is proven yet.
pub(super) struct Credentials {
    pub(super) username: String,
    pub(super) algorithm: Algorithm,
    pub(super) nonce: String,
    pub(super) count: u32,
    pub(super) response: String,
    uri: String,
    nc: String,
    cnonce: String,
}

impl Credentials {
    pub(super) fn parse(header: &[u8], realm: &str, target: &str) -> Option<Self> {
        let mut params = Params::parse(strip_scheme(header, "Digest")?);
        let is_for_us = params.get("realm")? == realm && is_same_target(params.get("uri")?, target);
        if !is_for_us {
            return None;
        }
        Some(Self {
            algorithm: Algorithm::from_name(params.get("algorithm").unwrap_or("MD5"))?,
            // Without a count there is no defence against a replay.
            count: u32::from_str_radix(params.get("nc")?, 16).ok()?,
            response: params.get("response")?.to_ascii_lowercase(),
            username: params.remove("username")?,
            nonce: params.remove("nonce")?,
            uri: params.remove("uri")?,
            nc: params.remove("nc")?,
            cnonce: params.remove("cnonce")?,
        })
    }

    /// Whether the client that sent these credentials knew the password.
    pub(super) fn is_proven_by(&self, encoded_password: &str, method: &str) -> bool {
        let request = Request {
            algorithm: self.algorithm,
            method,
            uri: &self.uri,
            nonce: self.nonce.as_bytes(),
            body: None,
            counted: Some((&self.nc, &self.cnonce)),
        };
        let expected = request.response(&encoded_password.to_ascii_lowercase());
        expected.as_bytes().ct_eq(self.response.as_bytes()).into()
    }
}

/// Clients and the proxies between differ on what they escape, and on naming the origin.
fn is_same_target(claimed: &str, target: &str) -> bool {
    let ((claimed_origin, claimed), (origin, target)) = (split(claimed), split(target));
    let origins = claimed_origin.zip(origin);
    let decoded = |text| percent::decode(str::as_bytes(text));
    origins.is_none_or(|(claimed, origin)| claimed.eq_ignore_ascii_case(origin))
        && (claimed == target || decoded(claimed).is_some_and(|it| Some(it) == decoded(target)))
}

/// The origin, if the target has one, and the path with its query.
fn split(target: &str) -> (Option<&str>, &str) {
    match target.split_once("://") {
        Some((_, rest)) if !target.starts_with('/') => {
            let path = rest.find('/').map_or("", |start| &rest[start..]);
            let origin = &target[..target.len() - path.len()];
            (Some(origin), if path.is_empty() { "/" } else { path })
        }
        _ => (None, target),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEADER: &str =
        r#"Digest username=u, realm=r, nonce=n, uri="/a", qop=auth, nc=0a, cnonce=c, response=0"#;

    #[test]
    fn the_first_of_each_parameter_counts() {
        let parse = |header: &str| Credentials::parse(header.as_bytes(), "r", "/a");
        assert_eq!(parse(HEADER).unwrap().count, 10);
        for name in [
            "username", "realm", "nonce", "uri", "nc", "cnonce", "response",
        ] {
            assert!(
                parse(&HEADER.replace(&format!(" {name}="), " x=")).is_none(),
                "{name}"
            );
            let credentials = parse(&format!("{HEADER}, {name}=x")).unwrap();
            assert_eq!(
                (credentials.username, credentials.count),
                ("u".into(), 10),
                "{name}"
            );
        }
        assert!(parse(&HEADER.replace("0a", "100000000")).is_none());
        assert!(parse(&format!("{HEADER}, algorithm=MD5-sess")).is_none());
    }

    #[test]
    fn the_claim_must_be_for_the_requests_target() {
        for (claimed, target, is_same) in [
            ("/a%7Cb?c", "/a|b?c", true),
            ("/100%", "/100%", true),
            ("/a", "http://host/a", true),
            ("http://HOST", "http://host/", true),
            ("host:443", "host:443", true),
            ("/a", "/a?b", false),
            ("/%", "/b%", false),
            ("/a", "/go?to=http://host/a", false),
            ("http://one/a", "http://other/a", false),
        ] {
            assert_eq!(
                is_same_target(claimed, target),
                is_same,
                "{claimed} {target}"
            );
        }
    }
}
