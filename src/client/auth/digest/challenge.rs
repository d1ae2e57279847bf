//! A server's Digest challenge, and the answers to it.

use zeroize::Zeroizing;

use crate::http::{
    Params,
    digest::{Algorithm, Request, hex, random},
    header,
};

pub(super) struct Login {
    pub(super) username: String,
    pub(super) password: Zeroizing<String>,
}

pub(super) struct Challenge {
    pub(super) domain: String,
    algorithm: Algorithm,
    /// The algorithm has the suffix `-sess`.
    is_session: bool,
    /// The server offers `qop=auth`. If not, it follows RFC 2069.
    is_counted: bool,
    opaque: Option<String>,
    nonce: String,
    cnonce: String,
    /// How many requests have used the nonce.
    count: u32,
}

impl Challenge {
    /// `None` if the challenge is incomplete, or asks for what we cannot do.
    pub(super) fn parse(params: &Params, earlier: Option<&Self>) -> Option<Self> {
        let name = params
            .get("algorithm")
            .unwrap_or("MD5")
            .to_ascii_lowercase();
        let base_name = name.strip_suffix("-sess");
        let qop = params.get("qop");
        if params.get("realm").is_none() || qop.is_some_and(|it| !header::contains(it, "auth")) {
            return None;
        }
        let nonce = params.get("nonce")?;
        // Counting again from 1 would look like a replay.
        let earlier = earlier.filter(|earlier| earlier.nonce == nonce);
        Some(Self {
            domain: params.get("domain").unwrap_or_default().into(),
            algorithm: Algorithm::from_name(base_name.unwrap_or(&name))?,
            is_session: base_name.is_some(),
            is_counted: qop.is_some(),
            opaque: params.get("opaque").map(Into::into),
            nonce: nonce.into(),
            cnonce: earlier.map_or_else(|| hex(&random::<16>()), |it| it.cnonce.clone()),
            count: earlier.map_or(0, |earlier| earlier.count),
        })
    }

    pub(super) fn set_nonce(&mut self, nonce: String) {
        if nonce != self.nonce {
            (self.nonce, self.count) = (nonce, 0);
        }
    }

    /// The credentials of the next request.
    pub(super) fn answer(&mut self, login: &Login, realm: &str, method: &str, uri: &str) -> String {
        self.count = self.count.wrapping_add(1);
        let count = format!("{:08x}", self.count);
        let Self {
            algorithm,
            nonce,
            cnonce,
            ..
        } = &*self;

        let mut secret =
            Zeroizing::new(algorithm.encode_password(&login.username, realm, &login.password));
        if self.is_session {
            secret = algorithm.hash(&[&*secret, nonce, cnonce]).into();
        }
        let request = Request {
            algorithm: *algorithm,
            method,
            uri,
            nonce,
            counted: self.is_counted.then_some((&count, cnonce)),
        };

        let mut answer = String::from("Digest ");
        if login.username.is_ascii() {
            header::append_param_quoted(&mut answer, "username", &login.username);
        } else {
            header::append_param(&mut answer, "username", Some(&login.username));
        }
        let response = request.response(&secret);
        let quoted = [
            ("realm", Some(realm)),
            ("nonce", Some(nonce)),
            ("uri", Some(uri)),
            ("response", Some(&response)),
            ("opaque", self.opaque.as_deref()),
            (
                "cnonce",
                (self.is_counted || self.is_session).then_some(cnonce),
            ),
        ];
        for (name, value) in quoted {
            if let Some(value) = value {
                answer += ", ";
                header::append_param_quoted(&mut answer, name, value);
            }
        }
        let suffix = if self.is_session { "-sess" } else { "" };
        answer += &format!(", algorithm={}{suffix}", algorithm.name());
        if self.is_counted {
            answer += &format!(", nc={count}, qop=auth");
        }
        answer
    }
}
