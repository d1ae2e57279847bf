//! `AuthDomainBasic`: the Basic scheme (RFC 7617) on a server.

use std::sync::Arc;

use base64::{
    alphabet,
    engine::{Engine, GeneralPurpose, general_purpose::NO_PAD},
};
use glib::{prelude::*, subclass::prelude::*};

use super::{AuthDomain, AuthDomainBuilder};
use crate::{
    ServerMessage,
    gobject::Local,
    http::{credentials::strip_scheme, syntax},
};

glib::wrapper! {
    /// An [`AuthDomain`] for the Basic scheme. Requests carry the password, so use it over TLS.
    ///
    /// ```
    /// use bisque::{AuthDomainBasic, Server, prelude::*};
    ///
    /// # fn verify(_user: &str, _password: &str) -> bool { false }
    /// let domain = AuthDomainBasic::builder("Staff").add_path("/staff/").build();
    /// domain.set_auth_callback(|_, _, user, password| verify(user, password));
    /// Server::new().add_auth_domain(&domain);
    /// ```
    pub struct AuthDomainBasic(ObjectSubclass<imp::AuthDomainBasic>) @extends AuthDomain;
}

impl AuthDomainBasic {
    /// A domain for `realm` that covers no path yet.
    pub fn new(realm: &str) -> Self {
        Self::builder(realm).build()
    }

    /// Starts building a domain for `realm`.
    pub fn builder(realm: &str) -> AuthDomainBuilder<Self> {
        AuthDomainBuilder::new(realm)
    }

    /// Sets the callback that judges a name and a password.
    pub fn set_auth_callback(
        &self,
        callback: impl Fn(&Self, &ServerMessage, &str, &str) -> bool + 'static,
    ) {
        let callback = Local::new(callback);
        self.set_send_auth_callback(move |domain, message, username, password| {
            callback.get()(domain, message, username, password)
        });
    }

    /// Like [`Self::set_auth_callback`], for a server on another thread.
    pub fn set_send_auth_callback(
        &self,
        callback: impl Fn(&Self, &ServerMessage, &str, &str) -> bool + Send + Sync + 'static,
    ) {
        self.imp().callback.set(Arc::new(callback));
    }
}

/// The `name:password` in a header.
///
/// As in libsoup, what is not base64 is skipped, and a NUL, which devices add, ends the pair.
fn decode(header: &[u8]) -> Option<String> {
    const BASE64: GeneralPurpose = GeneralPurpose::new(
        &alphabet::STANDARD,
        NO_PAD.with_decode_allow_trailing_bits(true),
    );

    let mut digits = strip_scheme(header, "Basic")?.to_vec();
    digits.retain(|byte| byte.is_ascii_alphanumeric() || b"+/".contains(byte));
    let pair = BASE64.decode(digits).ok()?;
    Some(syntax::text(syntax::split_while(&pair, |byte| byte != 0).0).into())
}

mod imp {
    use std::sync::LazyLock;

    use glib::{ParamSpec, Value};
    use sha2::{Digest, Sha256};
    use subtle::ConstantTimeEq;

    use super::*;
    use crate::{
        auth::server::{
            callback::{self, Callback, pointer_properties},
            domain::{AuthDomainExt, AuthDomainImpl},
        },
        http::header,
    };

    #[derive(Default)]
    pub struct AuthDomainBasic {
        pub(crate) callback: Callback<callback::Basic>,
    }

    #[glib::object_subclass]
    impl ObjectSubclass for AuthDomainBasic {
        const NAME: &'static str = type_name!("AuthDomainBasic");
        type Type = super::AuthDomainBasic;
        type ParentType = AuthDomain;
    }

    impl ObjectImpl for AuthDomainBasic {
        fn properties() -> &'static [ParamSpec] {
            static PROPERTIES: LazyLock<Vec<ParamSpec>> =
                LazyLock::new(|| pointer_properties(["auth-callback", "auth-data"]).collect());
            &PROPERTIES
        }

        fn property(&self, _id: usize, property: &ParamSpec) -> Value {
            self.callback.property(property)
        }

        fn set_property(&self, _id: usize, value: &Value, property: &ParamSpec) {
            self.callback.set_property(property, value);
        }
    }

    impl AuthDomainImpl for AuthDomainBasic {
        fn accepts(&self, message: &ServerMessage, header: &[u8]) -> Option<String> {
            let mut pair = decode(header)?;
            let (username, password) = pair.split_once(':')?;
            let is_accepted = match self.callback.get() {
                Some(callback) => callback(&self.obj(), message, username, password),
                None => self.obj().try_generic_auth_callback(message, username),
            };
            pair.truncate(username.len());
            is_accepted.then_some(pair)
        }

        fn challenge(&self, _message: &ServerMessage) -> Option<String> {
            let mut challenge = String::from("Basic ");
            header::append_param_quoted(&mut challenge, "realm", &self.obj().realm());
            Some(challenge)
        }

        fn check_password(&self, message: &ServerMessage, username: &str, password: &str) -> bool {
            let header = self.obj().upcast_ref::<AuthDomain>().credentials(message);
            let pair = header.and_then(|header| decode(header.to_bytes()));
            let sent = pair.as_deref().and_then(|pair| pair.split_once(':'));
            // Comparing hashes hides the password's length as well.
            sent.is_some_and(|sent| {
                let matches = Sha256::digest(sent.1).ct_eq(&Sha256::digest(password));
                sent.0 == username && matches.into()
            })
        }
    }
}
