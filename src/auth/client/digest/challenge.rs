//! A server's Digest challenge, and the answers to it.

use zeroize::Zeroizing;

use crate::http::{
    Params,
    digest::{Algorithm, Request, hex, random},
    header, syntax,
};

#[derive(Clone)]
pub(in crate::auth::client) struct Login {
    pub(in crate::auth::client) username: String,
    pub(in crate::auth::client) password: Zeroizing<String>,
}

/// Parameters whose values keep their bytes, since the server hashes those that it sent.
pub(super) struct RawParams(Params);

impl RawParams {
    pub(super) fn parse(list: &[u8]) -> Self {
        // Latin-1 gives each byte a character of its own.
        Self(Params::parse(syntax::latin1(list)))
    }

    pub(super) fn bytes(&self, name: &str) -> Option<Vec<u8>> {
        let value = self.0.get(name)?;
        let bytes: Result<_, _> = value.chars().map(u8::try_from).collect();
        Some(bytes.unwrap_or_else(|_| value.into()))
    }

    fn is_true(&self, name: &str) -> bool {
        (self.0.get(name)).is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }
}

/// What the `response` covers (RFC 7616, section 3.4.3).
#[derive(Clone, Copy, PartialEq)]
enum Protection {
    /// The server names no `qop`, and follows RFC 2069.
    Uncounted,
    Auth,
    /// The body too. It is chosen only where `auth` is not offered.
    AuthInt,
}

pub(in crate::auth::client) struct Challenge {
    pub(in crate::auth::client) algorithm: Algorithm,
    pub(in crate::auth::client) is_stale: bool,
    pub(super) domain: String,
    pub(super) realm: Vec<u8>,
    /// As the server spells it, perhaps with `-sess`.
    algorithm_name: String,
    is_session: bool,
    protection: Protection,
    hashes_user: bool,
    nonce: Vec<u8>,
    opaque: Option<Vec<u8>>,
    cnonce: String,
    /// How many requests have used the nonce.
    count: u32,
}

impl Challenge {
    /// `None` if the challenge has no nonce, or asks for what we cannot do.
    pub(super) fn parse(list: &[u8]) -> Option<Self> {
        let params = RawParams::parse(list);
        let given = |name| params.0.get(name).filter(|value| !value.is_empty());
        let algorithm_name = given("algorithm").unwrap_or("MD5");
        let lower_case = algorithm_name.to_ascii_lowercase();
        let base_name = lower_case.strip_suffix("-sess");
        let protection = match given("qop") {
            None => Protection::Uncounted,
            Some(qop) if header::contains(qop, "auth") => Protection::Auth,
            Some(qop) if header::contains(qop, "auth-int") => Protection::AuthInt,
            Some(_) => return None,
        };
        Some(Self {
            algorithm: Algorithm::from_name(base_name.unwrap_or(&lower_case))?,
            is_stale: params.is_true("stale"),
            nonce: params.bytes("nonce")?,
            domain: syntax::text(&params.bytes("domain").unwrap_or_default()).into(),
            realm: params.bytes("realm").unwrap_or_default(),
            algorithm_name: algorithm_name.into(),
            is_session: base_name.is_some(),
            protection,
            hashes_user: params.is_true("userhash"),
            opaque: params.bytes("opaque"),
            cnonce: hex(&random::<16>()),
            count: 0,
        })
    }

    /// Goes on counting where `earlier` had the same nonce. Starting again would look like a replay.
    pub(super) fn after(mut self, earlier: Option<Self>) -> Self {
        if let Some(earlier) = earlier.filter(|earlier| earlier.nonce == self.nonce) {
            (self.cnonce, self.count) = (earlier.cnonce, earlier.count);
        }
        self
    }

    pub(super) fn set_nonce(&mut self, nonce: Vec<u8>) {
        if nonce != self.nonce {
            (self.nonce, self.count) = (nonce, 0);
        }
    }

    pub(super) fn covers_body(&self) -> bool {
        self.protection == Protection::AuthInt
    }

    /// The credentials of the next request. `body` counts only if [`Self::covers_body`].
    pub(super) fn answer(
        &mut self,
        login: &Login,
        method: &str,
        uri: &str,
        body: &[u8],
    ) -> Vec<u8> {
        self.count = self.count.wrapping_add(1);
        let count = format!("{:08x}", self.count);
        let is_counted = self.protection != Protection::Uncounted;
        let request = Request {
            algorithm: self.algorithm,
            method,
            uri,
            nonce: &self.nonce,
            counted: is_counted.then_some((&count, &self.cnonce)),
            body: self.covers_body().then_some(body),
        };

        let mut answer = self.name_user(&login.username).into_bytes();
        append_quoted(&mut answer, "realm", &self.realm);
        append_quoted(&mut answer, "nonce", &self.nonce);
        append_quoted(&mut answer, "uri", uri.as_bytes());
        answer.extend(format!(", algorithm={}", self.algorithm_name).bytes());
        let response = request.response(&self.secret(login));
        append_quoted(&mut answer, "response", response.as_bytes());
        if let Some(opaque) = &self.opaque {
            append_quoted(&mut answer, "opaque", opaque);
        }
        if is_counted || self.is_session {
            append_quoted(&mut answer, "cnonce", self.cnonce.as_bytes());
        }
        if is_counted {
            answer.extend(format!(", nc={count}, qop={}", request.qop()).bytes());
        }
        if self.hashes_user {
            answer.extend(b", userhash=true");
        }
        answer
    }

    /// H(A1) of RFC 7616, section 3.4.2.
    fn secret(&self, login: &Login) -> Zeroizing<String> {
        let parts = [
            login.username.as_bytes(),
            &self.realm,
            login.password.as_bytes(),
        ];
        let secret = Zeroizing::new(self.algorithm.hash(&parts));
        if !self.is_session {
            return secret;
        }
        let parts = [secret.as_bytes(), &self.nonce, self.cnonce.as_bytes()];
        self.algorithm.hash(&parts).into()
    }

    /// The start of the credentials (RFC 7616, section 3.4.4).
    fn name_user(&self, username: &str) -> String {
        let mut start = String::from("Digest ");
        if self.hashes_user {
            let hash = self.algorithm.hash(&[username.as_bytes(), &self.realm]);
            header::append_param_quoted(&mut start, "username", &hash);
        } else if username.is_ascii() {
            header::append_param_quoted(&mut start, "username", username);
        } else {
            header::append_param(&mut start, "username", Some(username));
        }
        start
    }
}

fn append_quoted(answer: &mut Vec<u8>, name: &str, value: &[u8]) {
    let mut parameter = String::from(", ");
    header::append_param_quoted(&mut parameter, name, &syntax::latin1(value));
    answer.extend(parameter.chars().map(|character| character as u8));
}
