//! The HTTP client.

#[cfg(feature = "capi")]
mod body_streams;
mod connect;
mod error;
mod exchange;
pub(crate) mod feature;
mod message;
mod metrics;
mod pool;
mod proto;
pub(crate) mod session;
mod websocket;

#[cfg(feature = "capi")]
pub(crate) use self::exchange::Call;
pub use self::{
    error::SessionError,
    feature::SessionFeature,
    message::{Message, MessageFlags, MessagePriority},
    metrics::MessageMetrics,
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
