//! The HTTP client.
//!
//! Each of these modules imports only those before it: `message`, `pool`, `proto`, `connect`,
//! `session`. To follow a request, start in `session/exchange/mod.rs`.

mod connect;
mod error;
mod message;
mod pool;
mod proto;
mod session;
mod websocket;

pub(crate) use self::message::{RequestRead, RequestSource};
#[cfg(feature = "capi")]
pub(crate) use self::session::exchange::Call;
pub(crate) use self::session::feature;
pub use self::{
    error::SessionError,
    feature::SessionFeature,
    message::{Message, MessageFlags, MessageMetrics, MessagePriority},
    session::{Session, SessionBuilder},
    websocket::WebsocketExtensionManager,
};

/// The features of a new session.
fn default_features() -> [glib::Type; 2] {
    use glib::prelude::*;

    [
        crate::AuthManager::static_type(),
        crate::ContentDecoder::static_type(),
    ]
}

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::{session::SessionExt, websocket::SessionWebsocketExt};
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::session::{SessionImpl, SessionImplExt};
}
