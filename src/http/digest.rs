//! The arithmetic of Digest authentication (RFC 7616), which both sides do alike.

use md5::{Digest, Md5};
use sha2::{Sha256, Sha512_256};

/// The hash function of an exchange.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Algorithm {
    Md5,
    Sha256,
    Sha512_256,
}

impl Algorithm {
    /// Reads an `algorithm` parameter that has no `-sess` suffix. Devices leave out the hyphens.
    pub(crate) fn from_name(name: &str) -> Option<Self> {
        let name = name.replace('-', "");
        [Self::Md5, Self::Sha256, Self::Sha512_256]
            .into_iter()
            .find(|algorithm| name.eq_ignore_ascii_case(&algorithm.name().replace('-', "")))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Md5 => "MD5",
            Self::Sha256 => "SHA-256",
            Self::Sha512_256 => "SHA-512-256",
        }
    }

    /// The hash of `parts` joined by colons, in lower-case hexadecimal.
    pub(crate) fn hash(self, parts: &[impl AsRef<[u8]>]) -> String {
        match self {
            Self::Md5 => hash_joined::<Md5>(parts),
            Self::Sha256 => hash_joined::<Sha256>(parts),
            Self::Sha512_256 => hash_joined::<Sha512_256>(parts),
        }
    }

    /// What a server stores in place of a password: the RFC's H(A1).
    pub(crate) fn encode_password(self, username: &str, realm: &str, password: &str) -> String {
        self.hash(&[username, realm, password])
    }
}

fn hash_joined<D: Digest>(parts: &[impl AsRef<[u8]>]) -> String {
    let mut digest = D::new();
    for (index, part) in parts.iter().enumerate() {
        if index > 0 {
            digest.update(b":");
        }
        digest.update(part);
    }
    hex(&digest.finalize())
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(digit).collect()
}

/// Bytes that nobody can guess, for nonces and keys.
pub(crate) fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the system has no source of random numbers");
    bytes
}

/// What a client's `response` parameter vouches for.
pub(crate) struct Request<'a> {
    pub(crate) algorithm: Algorithm,
    pub(crate) method: &'a str,
    pub(crate) uri: &'a str,
    pub(crate) nonce: &'a [u8],
    /// `nc` and `cnonce`. RFC 2069 had neither, and no `qop`.
    pub(crate) counted: Option<(&'a str, &'a str)>,
    /// With `qop=auth-int`.
    pub(crate) body: Option<&'a [u8]>,
}

impl Request<'_> {
    pub(crate) fn qop(&self) -> &'static str {
        self.body.map_or("auth", |_| "auth-int")
    }

    /// The `response` parameter of someone who knows `secret`, the encoded password.
    pub(crate) fn response(&self, secret: &str) -> String {
        let algorithm = self.algorithm;
        let target = match self.body {
            Some(body) => algorithm.hash(&[self.method, self.uri, &algorithm.hash(&[body])]),
            None => algorithm.hash(&[self.method, self.uri]),
        };
        let rest = match self.counted {
            Some((count, cnonce)) => [count, cnonce, self.qop(), &target].join(":"),
            None => target,
        };
        algorithm.hash(&[secret.as_bytes(), self.nonce, rest.as_bytes()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example of RFC 7616, section 3.9.1.
    fn example_response(algorithm: Algorithm) -> String {
        let request = Request {
            algorithm,
            method: "GET",
            uri: "/dir/index.html",
            body: None,
            nonce: b"7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v",
            counted: Some(("00000001", "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ")),
        };
        let realm = "http-auth@example.org";
        request.response(&algorithm.encode_password("Mufasa", realm, "Circle of Life"))
    }

    #[test]
    fn responses_match_the_rfc() {
        assert_eq!(
            example_response(Algorithm::Md5),
            "8ca523f5e9506fed4657c9700eebdbec"
        );
        assert_eq!(
            example_response(Algorithm::Sha256),
            "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"
        );
    }

    #[test]
    fn names_are_read_in_any_case() {
        assert_eq!(Algorithm::from_name("sha-256"), Some(Algorithm::Sha256));
        assert_eq!(Algorithm::from_name("md5"), Some(Algorithm::Md5));
        assert_eq!(Algorithm::from_name("SHA-512"), None);
    }
}
