//! `AuthBasic`: the Basic scheme (RFC 7617) in a client.

use super::Auth;

glib::wrapper! {
    /// The Basic scheme. A session knows it from the start.
    ///
    /// ```
    /// use bisque::{AuthBasic, Message, Method, prelude::*};
    ///
    /// let auth = AuthBasic::new();
    /// auth.authenticate("Aladdin", "open sesame");
    /// let message = Message::new(Method::GET, "https://example.org/")?;
    /// assert_eq!(auth.authorization(&message).unwrap(), "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==");
    /// # Ok::<(), bisque::glib::Error>(())
    /// ```
    pub struct AuthBasic(ObjectSubclass<imp::AuthBasic>) @extends Auth;
}

impl AuthBasic {
    /// An auth without credentials, for [`AuthManager::use_auth`](crate::AuthManager::use_auth).
    pub fn new() -> Self {
        glib::Object::new()
    }
}

impl Default for AuthBasic {
    fn default() -> Self {
        Self::new()
    }
}

mod imp {
    use std::ffi::CStr;

    use base64::prelude::*;
    use glib::subclass::prelude::*;
    use parking_lot::Mutex;
    use zeroize::Zeroizing;

    use crate::{
        Message, Params,
        auth::client::base::{Auth, AuthImpl},
    };

    #[derive(Default)]
    pub struct AuthBasic(Mutex<State>);

    #[derive(Default)]
    struct State {
        /// The name, a colon and the password.
        pair: Option<Zeroizing<String>>,
        wants_utf8: bool,
    }

    #[glib::object_subclass]
    impl ObjectSubclass for AuthBasic {
        const NAME: &'static str = type_name!("AuthBasic");
        type Type = super::AuthBasic;
        type ParentType = Auth;
    }

    impl ObjectImpl for AuthBasic {}

    impl AuthImpl for AuthBasic {
        const SCHEME_NAME: &'static CStr = c"Basic";
        const STRENGTH: u32 = 1;

        fn update(&self, _message: &Message, params: &Params) -> bool {
            let charset = params.get("charset").unwrap_or_default();
            *self.0.lock() = State {
                pair: None,
                wants_utf8: charset.eq_ignore_ascii_case("UTF-8"),
            };
            true
        }

        fn authenticate(&self, username: &str, password: &str) {
            self.0.lock().pair = Some([username, password].join(":").into());
        }

        fn is_authenticated(&self) -> bool {
            self.0.lock().pair.is_some()
        }

        /// A server that names no character set gets Latin-1 where that can spell the pair.
        fn authorization(&self, _message: &Message) -> Option<String> {
            let state = self.0.lock();
            let pair = state.pair.as_ref()?;
            let latin1: Option<Vec<u8>> = pair.chars().map(|it| it.try_into().ok()).collect();
            let latin1 = Zeroizing::new(latin1.filter(|_| !state.wants_utf8));
            let encoded = BASE64_STANDARD.encode(latin1.as_deref().unwrap_or(pair.as_bytes()));
            Some(format!("Basic {encoded}"))
        }
    }
}
