//! `AuthNegotiate`: Kerberos through SPNEGO (RFC 4559).
//!
//! Each request gets a token of its own, which suits both the servers that
//! remember a connection and those that do not. So the exchange is kept on the message.

#[cfg_attr(not(feature = "gssapi"), path = "unsupported.rs")]
mod gssapi;
mod trust;

use std::ffi::CStr;

use base64::prelude::*;
use glib::{prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use self::gssapi::Context;
use super::base::{Auth, AuthImpl, on_thread, peer, token};
use crate::{Message, Params, http::credentials::Role};

glib::wrapper! {
    /// The Negotiate scheme, which uses the user's Kerberos ticket and takes no password.
    ///
    /// It needs the cargo feature `gssapi`, and a session knows it only once it is added.
    ///
    /// ```
    /// use bisque::{AuthNegotiate, Session, prelude::*};
    ///
    /// let session = Session::new();
    /// if AuthNegotiate::is_supported() {
    ///     session.add_feature_by_type(AuthNegotiate::static_type());
    /// }
    /// ```
    pub struct AuthNegotiate(ObjectSubclass<imp::AuthNegotiate>) @extends Auth;
}

/// Kept on a message, for its origin and its proxy.
#[derive(Default)]
struct Exchanges([Option<Exchange>; 2]);

struct Exchange {
    host: String,
    context: Context,
    /// The next token, until a request takes it.
    unsent: Option<Vec<u8>>,
}

impl Exchange {
    fn new(host: String, step: Option<(Context, Vec<u8>)>) -> Option<Self> {
        step.map(|(context, token)| Self {
            host,
            context,
            unsent: Some(token),
        })
    }

    fn start(host: String) -> Option<Self> {
        let step = Context::start(&host);
        Self::new(host, step)
    }
}

/// Ends the exchanges of earlier attempts, so that a new challenge is not taken for their refusal.
pub(super) fn begin_attempt(message: &Message) {
    if let Some(Exchanges(exchanges)) = message.take_state() {
        let going_on = exchanges.map(|exchange| exchange.filter(|it| it.unsent.is_some()));
        message.with_state(|exchanges| *exchanges = Exchanges(going_on));
    }
}

impl AuthNegotiate {
    /// Whether the library was built with GSSAPI.
    pub const fn is_supported() -> bool {
        cfg!(feature = "gssapi")
    }

    /// Makes the first token on another thread, as that may take a ticket from the KDC.
    pub(super) async fn prepare(&self, message: &Message) {
        let Some(host) = self
            .host(message)
            .filter(|host| !self.has_token(message, host))
        else {
            return;
        };
        let exchange = on_thread(|| Exchange::start(host)).await.flatten();
        self.keep(message, exchange);
    }

    /// The host to name in a ticket, if it is trusted.
    fn host(&self, message: &Message) -> Option<String> {
        let server = peer(message, self.role()).filter(trust::is_trusted)?;
        server.host().map(Into::into)
    }

    fn role(&self) -> Role {
        self.upcast_ref::<Auth>().role()
    }

    fn with_exchange<R>(&self, message: &Message, f: impl FnOnce(&mut Option<Exchange>) -> R) -> R {
        let index = self.role() as usize;
        message.with_state(|exchanges: &mut Exchanges| f(&mut exchanges.0[index]))
    }

    fn has_token(&self, message: &Message, host: &str) -> bool {
        self.with_exchange(message, |exchange| {
            (exchange.as_ref()).is_some_and(|it| it.host == host && it.unsent.is_some())
        })
    }

    /// Records the outcome of a step, and tells whether it gave a token.
    fn keep(&self, message: &Message, exchange: Option<Exchange>) -> bool {
        let has_worked = exchange.is_some();
        self.with_exchange(message, |slot| *slot = exchange);
        *self.imp().has_worked.lock() = Some(has_worked);
        has_worked
    }
}

mod imp {
    use super::*;

    #[derive(Default)]
    pub struct AuthNegotiate {
        /// Of the latest step. After a failure, only a new challenge starts an exchange.
        pub(super) has_worked: Mutex<Option<bool>>,
    }

    #[glib::object_subclass]
    impl ObjectSubclass for AuthNegotiate {
        const NAME: &'static str = type_name!("AuthNegotiate");
        type Type = super::AuthNegotiate;
        type ParentType = Auth;
    }

    impl ObjectImpl for AuthNegotiate {}

    impl AuthImpl for AuthNegotiate {
        const SCHEME_NAME: &'static CStr = c"Negotiate";
        const STRENGTH: u32 = 7;

        fn update(&self, message: &Message, params: &Params) -> bool {
            let auth = self.obj();
            // After a token of ours, anything but a further step is a refusal.
            auth.with_exchange(message, Option::take).is_none_or(
                |Exchange { host, context, .. }| {
                    let step = token(params).and_then(|token| context.step(&token));
                    auth.keep(message, Exchange::new(host, step))
                },
            )
        }

        fn is_authenticated(&self) -> bool {
            *self.has_worked.lock() == Some(true)
        }

        fn can_authenticate(&self) -> bool {
            false
        }

        fn is_ready(&self, message: &Message) -> bool {
            let (auth, has_failed) = (self.obj(), *self.has_worked.lock() == Some(false));
            auth.host(message).is_some_and(|host| {
                auth.has_token(message, &host)
                    || !has_failed && auth.keep(message, Exchange::start(host))
            })
        }

        fn authorization(&self, message: &Message) -> Option<String> {
            if !self.is_ready(message) {
                return None;
            }
            let token = (self.obj()).with_exchange(message, |it| it.as_mut()?.unsent.take())?;
            Some(format!("Negotiate {}", BASE64_STANDARD.encode(token)))
        }
    }
}
