//! `AuthNTLM`: Microsoft's scheme, which authenticates a connection and not a request.

mod handshake;
mod messages;
mod proofs;
mod winbind;

use std::ffi::CStr;

use base64::prelude::*;
use glib::{prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use self::{handshake::Handshakes, messages::Challenge, proofs::Identity};
use super::base::{Auth, AuthExt, AuthImpl, token};
use crate::{Message, Params};

glib::wrapper! {
    /// The NTLM scheme, in versions 1 and 2. A session knows it only once it is added.
    ///
    /// It first tries the login that Samba's winbind holds. A user's name may
    /// start with a domain, as in `CORP\ada`.
    ///
    /// ```
    /// use bisque::{AuthNTLM, Session, prelude::*};
    ///
    /// let session = Session::new();
    /// session.add_feature_by_type(AuthNTLM::static_type());
    /// assert!(session.has_feature(AuthNTLM::static_type()));
    /// ```
    pub struct AuthNTLM(ObjectSubclass<imp::AuthNTLM>) @extends Auth;
}

impl AuthNTLM {
    /// An auth without credentials, for [`AuthManager::use_auth`](crate::AuthManager::use_auth).
    pub fn new() -> Self {
        glib::Object::new()
    }
}

impl Default for AuthNTLM {
    fn default() -> Self {
        Self::new()
    }
}

mod imp {
    use super::*;

    #[derive(Default)]
    pub struct AuthNTLM(Mutex<Handshakes>);

    #[glib::object_subclass]
    impl ObjectSubclass for AuthNTLM {
        const NAME: &'static str = type_name!("AuthNTLM");
        type Type = super::AuthNTLM;
        type ParentType = Auth;
    }

    impl ObjectImpl for AuthNTLM {}

    impl AuthImpl for AuthNTLM {
        const SCHEME_NAME: &'static CStr = c"NTLM";
        const STRENGTH: u32 = 3;

        fn update(&self, message: &Message, params: &Params) -> bool {
            let connection = message.connection_token();
            if params.is_empty() {
                return self.0.lock().prompted(&connection);
            }
            let token = token(params).unwrap_or_default();
            let challenge = Challenge::parse(&token);
            if let Some(challenge) = challenge.as_ref().filter(|_| self.obj().realm().is_none()) {
                self.obj()
                    .set_property("realm", challenge.target.replace('\0', ""));
            }
            self.0.lock().challenged(&connection, challenge, &token)
        }

        fn authenticate(&self, username: &str, password: &str) {
            self.0.lock().log_in(Identity::new(username, password));
        }

        fn is_authenticated(&self) -> bool {
            self.0.lock().is_authenticated()
        }

        fn can_authenticate(&self) -> bool {
            self.0.lock().needs_password()
        }

        fn is_ready(&self, message: &Message) -> bool {
            let connection = message.connection_token();
            self.0.lock().is_ready(&connection)
        }

        fn authorization(&self, message: &Message) -> Option<String> {
            let connection = message.connection_token();
            let next = self.0.lock().next_message(&connection)?;
            Some(format!("NTLM {}", BASE64_STANDARD.encode(next)))
        }
    }
}
