//! `AuthDigest`: the Digest scheme (RFC 7616) in a client.

mod challenge;

use std::ffi::CStr;

use glib::{Uri, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use self::challenge::{Challenge, Login, RawParams};
use super::base::{Auth, AuthImpl, AuthImplExt};
use crate::{
    Message, Params,
    http::{credentials::strip_scheme, digest::Algorithm, syntax, uri},
};

glib::wrapper! {
    /// The Digest scheme, with MD5, SHA-256 and SHA-512-256. A session knows it from the start.
    ///
    /// ```
    /// use bisque::{Auth, AuthDigest, Message, Method, prelude::*};
    ///
    /// let message = Message::new(Method::GET, "https://example.org/")?;
    /// let challenge = r#"Digest realm="Staff", nonce="1a2b", qop="auth", algorithm=SHA-256"#;
    /// let auth = Auth::new(AuthDigest::static_type(), &message, challenge).unwrap();
    /// auth.authenticate("ada", "secret");
    /// assert!(auth.authorization(&message).unwrap().contains("algorithm=SHA-256"));
    /// # Ok::<(), bisque::glib::Error>(())
    /// ```
    pub struct AuthDigest(ObjectSubclass<imp::AuthDigest>) @extends Auth;
}

impl AuthDigest {
    /// Notes that a request with this auth got through, and takes up the response's `nextnonce`.
    pub(super) fn accepted(&self, message: &Message) {
        let header = self.upcast_ref::<Auth>().role().info_header();
        let info = message
            .response_headers()
            .lock()
            .one(header)
            .map(RawParams::parse);
        let mut state = self.imp().0.lock();
        state.has_worked = true;
        if let (Some(nonce), Some(challenge)) = (
            info.and_then(|it| it.bytes("nextnonce")),
            &mut state.challenge,
        ) {
            challenge.set_nonce(nonce);
        }
    }

    /// Whether the server has accepted the login that this auth has.
    pub(super) fn has_worked(&self) -> bool {
        self.imp().0.lock().has_worked
    }

    pub(super) fn login(&self) -> Option<Login> {
        self.imp().0.lock().login.clone()
    }

    pub(super) fn algorithm(&self) -> Option<Algorithm> {
        Some(self.imp().0.lock().challenge.as_ref()?.algorithm)
    }

    /// Those of `challenges` that this auth could answer.
    pub(super) fn offers(&self, challenges: &[Vec<u8>]) -> Vec<Challenge> {
        let state = self.imp().0.lock();
        let realm = state.challenge.as_ref().map(|it| &it.realm);
        (challenges.iter())
            .filter_map(|challenge| Challenge::parse(strip_scheme(challenge, "Digest")?))
            .filter(|offer| Some(&offer.realm) == realm)
            .collect()
    }

    /// Answers `challenge` from here on, with the same login.
    pub(super) fn adopt(&self, challenge: Challenge) {
        let mut state = self.imp().0.lock();
        state.challenge = Some(challenge.after(state.challenge.take()));
    }

    /// The credentials as they go on the wire, with the bytes that the challenge had.
    pub(super) fn credentials(&self, message: &Message) -> Option<Vec<u8>> {
        let (method, uri) = (message.method(), message.uri());
        let target = match message.tunnel_for() {
            Some(_) => format!("{}:{}", uri::host_for_headers(&uri), uri::port(&uri)?),
            None if message.is_options_ping() => "*".into(),
            None => uri::path_and_query(&uri),
        };
        let body = message.body_in_memory();
        let state = &mut *self.imp().0.lock();
        let (challenge, login) = (state.challenge.as_mut()?, state.login.as_ref()?);
        let body = body
            .as_deref()
            .or((!challenge.covers_body()).then_some(&[]))?;
        Some(challenge.answer(login, method.as_str(), &target, body))
    }
}

mod imp {
    use super::*;

    #[derive(Default)]
    pub struct AuthDigest(pub(super) Mutex<State>);

    #[derive(Default)]
    pub(super) struct State {
        pub(super) challenge: Option<Challenge>,
        pub(super) login: Option<Login>,
        pub(super) has_worked: bool,
    }

    #[glib::object_subclass]
    impl ObjectSubclass for AuthDigest {
        const NAME: &'static str = type_name!("AuthDigest");
        type Type = super::AuthDigest;
        type ParentType = Auth;
    }

    impl ObjectImpl for AuthDigest {}

    impl AuthImpl for AuthDigest {
        const SCHEME_NAME: &'static CStr = c"Digest";
        const STRENGTH: u32 = 5;

        fn update(&self, _message: &Message, _params: &Params) -> bool {
            let Some(challenge) = Challenge::parse(&self.obj().upcast_ref::<Auth>().raw_params())
            else {
                return false;
            };
            if !challenge.is_stale {
                self.0.lock().login = None;
            }
            self.obj().adopt(challenge);
            true
        }

        /// The paths of the `domain` parameter that are on this origin, or else all of the origin.
        fn protection_space(&self, source: &Uri) -> Vec<String> {
            let state = self.0.lock();
            let domain = state.challenge.as_ref().map_or("", |it| &it.domain);
            if domain.trim_ascii().is_empty() {
                return vec![String::new()];
            }
            let path = |entry: &str| {
                let path = match uri::parse(entry) {
                    _ if entry.starts_with('/') => entry.into(),
                    Ok(uri) if uri::same_origin(&uri, source) => uri.path(),
                    _ => return None,
                };
                Some(path.trim_end_matches('/').to_owned())
            };
            domain.split_ascii_whitespace().filter_map(path).collect()
        }

        fn authenticate(&self, username: &str, password: &str) {
            let mut state = self.0.lock();
            state.has_worked = false;
            state.login = Some(Login {
                username: username.into(),
                password: password.to_owned().into(),
            });
        }

        fn is_authenticated(&self) -> bool {
            self.0.lock().login.is_some()
        }

        /// `qop=auth-int` hashes the body before it is sent, which a stream does not allow.
        fn is_ready(&self, message: &Message) -> bool {
            let covers_body =
                (self.0.lock().challenge.as_ref()).is_some_and(Challenge::covers_body);
            self.parent_is_ready(message) && !(covers_body && message.body_in_memory().is_none())
        }

        fn authorization(&self, message: &Message) -> Option<String> {
            Some(syntax::text(&self.obj().credentials(message)?).into())
        }
    }
}
