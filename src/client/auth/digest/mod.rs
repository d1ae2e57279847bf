//! `AuthDigest`: the Digest scheme (RFC 7616) in a client.

mod challenge;

use std::ffi::CStr;

use glib::{Uri, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use self::challenge::{Challenge, Login};
use super::base::{Auth, AuthExt, AuthImpl};
use crate::{Message, Params, http::uri};

glib::wrapper! {
    /// The Digest scheme, with MD5 and SHA-256. A session knows it from the start.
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
    /// Takes up the `nextnonce` of a response to a request that carried this auth.
    pub(super) fn read_info(&self, message: &Message) {
        let header = self.upcast_ref::<Auth>().role().info_header();
        let info = message.response_headers().one(header);
        let nonce = info.and_then(|info| Params::parse(info).remove("nextnonce"));
        if let (Some(nonce), Some(challenge)) = (nonce, &mut self.imp().0.lock().challenge) {
            challenge.set_nonce(nonce);
        }
    }
}

mod imp {
    use super::*;

    #[derive(Default)]
    pub struct AuthDigest(pub(super) Mutex<State>);

    #[derive(Default)]
    pub(super) struct State {
        pub(super) challenge: Option<Challenge>,
        login: Option<Login>,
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

        fn update(&self, _message: &Message, params: &Params) -> bool {
            let mut state = self.0.lock();
            let Some(challenge) = Challenge::parse(params, state.challenge.as_ref()) else {
                return false;
            };
            state.challenge = Some(challenge);
            if !(params.get("stale")).is_some_and(|stale| stale.eq_ignore_ascii_case("true")) {
                state.login = None;
            }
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
            self.0.lock().login = Some(Login {
                username: username.into(),
                password: password.to_owned().into(),
            });
        }

        fn is_authenticated(&self) -> bool {
            self.0.lock().login.is_some()
        }

        fn authorization(&self, message: &Message) -> Option<String> {
            let realm = self.obj().realm()?;
            let (method, uri) = (message.method(), message.uri());
            let target = match message.tunnel_for() {
                Some(_) => format!("{}:{}", uri::host_for_headers(&uri), uri::port(&uri)?),
                None if message.is_options_ping() => "*".into(),
                None => uri::path_and_query(&uri),
            };
            let State { challenge, login } = &mut *self.0.lock();
            Some((challenge.as_mut()?).answer(login.as_ref()?, &realm, method.as_str(), &target))
        }
    }
}
