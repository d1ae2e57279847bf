//! `SessionFeature`, and the hooks through which a feature takes part in an exchange.
//!
//! The hooks of one message run in this order, on the thread that sent it, with
//! no lock held. Words in brackets are the signals that the program gets.
//!
//! ```text
//!   queued  [request-queued]
//!   ┌─► before_attempt
//!   │   cached_response ── a hit ─────────────────────────────┐
//!   │   (a connection is found)                               │
//!   │   starting  [starting]                             [starting]
//!   │   [wrote-headers]  wrote_headers                        │
//!   │   wrote_body_data  [wrote-body-data]                    │
//!   │   [wrote-body]  wrote_body                              │
//!   │   [got-informational]  got_informational                │
//!   │   [got-headers]  got_headers  ◄─────────────────────────┘
//!   │   retry_delay
//!   │   wrap_body
//!   │   [got-body]  got_body
//!   └── restarted  [restarted]
//!   [finished]  unqueued  [request-unqueued]
//! ```

use std::{pin::Pin, time::Duration};

use glib::{Type, prelude::*, subclass::prelude::*};

use super::Session;
use crate::{
    client::Message,
    gobject::subclass::{FindTrait, InterfaceMethods, TraitInterface, implement_by_trait},
    transport::ByteSource,
};

glib::wrapper! {
    /// An object that adds a behaviour, such as cookies or logging, to a [`Session`].
    ///
    /// ```
    /// use bisque::{ContentDecoder, Session, prelude::*};
    ///
    /// let session = Session::new();
    /// let decoder = session.feature(ContentDecoder::static_type()).unwrap();
    /// session.remove_feature(&decoder);
    /// assert!(!session.has_feature(ContentDecoder::static_type()));
    /// ```
    pub struct SessionFeature(ObjectInterface<imp::SessionFeature>);
}

implement_by_trait!(SessionFeature, Hooks);

mod imp {
    use super::*;

    pub struct SessionFeature;

    #[glib::object_interface]
    impl ObjectInterface for SessionFeature {
        const NAME: &'static str = type_name!("SessionFeature");
        type Prerequisites = (glib::Object,);
        type Interface = TraitInterface<Self>;
    }

    impl InterfaceMethods for SessionFeature {
        type Methods = dyn Hooks;
    }
}

/// A session's feature, with its hooks looked up.
#[derive(Clone)]
pub(crate) struct Attached {
    pub(crate) feature: SessionFeature,
    find: Option<FindTrait<dyn Hooks>>,
}

impl Attached {
    pub(crate) fn new(feature: SessionFeature) -> Self {
        let interface = feature
            .upcast_ref::<glib::Object>()
            .interface::<SessionFeature>();
        let find = interface.and_then(|interface| interface.as_ref().find);
        Self { feature, find }
    }

    pub(crate) fn hooks(&self) -> &dyn Hooks {
        struct NoHooks;
        impl Hooks for NoHooks {}

        self.find
            .map_or(&NoHooks, |find| find(self.feature.upcast_ref()))
    }
}

/// A feature's place among the others. Hooks run in this order, so a later
/// feature's stage of the body reads from an earlier one's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    Hsts,
    Cookies,
    Auth,
    Cache,
    Decoder,
    Other,
    Logger,
    Sniffer,
}

/// A future of a hook. It runs on the message's thread, and is dropped if the message is cancelled.
pub(crate) type HookFuture<T> = Pin<Box<dyn Future<Output = T>>>;

/// What a feature decides about a response head.
pub(crate) enum HeadAction {
    Proceed,
    /// Discard the body and send the message again, on the same connection if it stays open.
    Restart,
    /// Hold the message, with its body unread and no time-out running, until this is known.
    Defer(HookFuture<HeadAction>),
    Fail(glib::Error),
}

/// A stage of a response body. Dropping it before its end abandons the body.
pub(crate) type Body = Box<dyn ByteSource>;

/// What becomes of a body.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BodyUse {
    /// The message restarts after it, so the program never reads it.
    pub(crate) discarded: bool,
}

/// What the private struct of a feature implements. A message skips the features that it disables.
#[allow(unused_variables)]
pub(crate) trait Hooks: Send + Sync + 'static {
    fn rank(&self) -> Rank {
        Rank::Other
    }

    fn attach(&self, session: &Session) {}

    /// Also called while the session is disposed of.
    fn detach(&self, session: &Session) {}

    /// Takes on a type that is not itself a feature, such as an authentication scheme.
    fn add_sub_feature(&self, type_: Type) -> bool {
        false
    }

    fn remove_sub_feature(&self, type_: Type) -> bool {
        false
    }

    fn has_sub_feature(&self, type_: Type) -> bool {
        false
    }

    fn queued(&self, session: &Session, message: &Message) {}

    /// The last chance to change the URI before an attempt.
    fn before_attempt(&self, message: &Message) {}

    /// Whether no handler may accept a bad certificate for this message.
    fn requires_valid_certificate(&self, message: &Message) -> bool {
        false
    }

    /// Whether the next attempt is part of a handshake that HTTP/2 cannot carry.
    fn requires_http1(&self, message: &Message) -> bool {
        false
    }

    /// Answers without a connection: the future sets the response head and
    /// returns the body, or returns `None` to have the message sent after all.
    fn cached_response(
        &self,
        session: &Session,
        message: &Message,
    ) -> Option<HookFuture<Option<Body>>> {
        None
    }

    /// The message has its connection, and its head is about to be written.
    fn starting(&self, message: &Message) {}

    fn wrote_headers(&self, message: &Message) {}

    fn wrote_body_data(&self, message: &Message, data: &[u8]) {}

    fn wrote_body(&self, message: &Message) {}

    fn got_informational(&self, message: &Message) {}

    fn got_headers(&self, message: &Message) -> HeadAction {
        HeadAction::Proceed
    }

    /// Asks for another attempt after a wait, in place of `error` or else the final response.
    /// The session makes it if the request is safe to repeat and the deadline allows.
    fn retry_delay(
        &self,
        message: &Message,
        error: Option<&glib::Error>,
        retries: u32,
    ) -> Option<Duration> {
        None
    }

    /// Whether [`Self::wrap_body`] has a stage to add. Bodies without stages take a shorter path.
    fn wraps_body(&self, message: &Message, usage: BodyUse) -> bool {
        false
    }

    fn wrap_body(&self, message: &Message, body: Body, usage: BodyUse) -> Body {
        body
    }

    fn got_body(&self, message: &Message) {}

    /// The method and URI are the next attempt's, and the response is still the last one's.
    fn restarted(&self, message: &Message) {}

    /// Called once for each [`Self::queued`], however the message ended.
    fn unqueued(&self, session: &Session, message: &Message) {}
}
