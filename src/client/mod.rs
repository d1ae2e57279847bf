//! The HTTP client.

mod auth;
mod backlog;
#[cfg(feature = "capi")]
mod body_streams;
mod cache;
mod clock;
mod connection;
mod cookies;
mod database;
mod decoder;
mod error;
mod exchange;
mod feature;
mod filter_stream;
mod hsts;
mod location;
mod logger;
mod message;
mod metrics;
mod multipart_stream;
mod pool;
mod punycode;
mod session;
mod slots;
mod sniffer;
mod websocket;
mod window;

pub use self::{
    auth::*,
    cache::{Cache, CacheType, Cacheability},
    cookies::*,
    decoder::*,
    hsts::*,
    logger::*,
    multipart_stream::*,
    sniffer::*,
    websocket::WebsocketExtensionManager,
};

#[cfg(feature = "capi")]
pub(crate) use self::exchange::Call;
pub use self::{
    error::SessionError,
    feature::SessionFeature,
    message::{Message, MessageFlags, MessagePriority},
    metrics::MessageMetrics,
    session::{Session, SessionBuilder},
};

/// The features of a new session.
fn default_features() -> [glib::Type; 2] {
    use glib::prelude::*;

    [AuthManager::static_type(), ContentDecoder::static_type()]
}

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::{
        auth::ext::*, cache::ext::*, cookies::ext::*, hsts::ext::*, session::SessionExt,
        websocket::SessionWebsocketExt,
    };
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::{
        auth::impls::*,
        cache::impls::*,
        cookies::impls::*,
        hsts::impls::*,
        session::{SessionImpl, SessionImplExt},
    };
}
