//! The HTTP server.
//!
//! `listener` accepts a `connection`, which `tls` may secure. `proto` reads a request's head, and
//! `target` checks what it asks for. Then `exchange` runs the auth domains and the handlers in
//! `routes`, and writes the response.

#[cfg(feature = "http3")]
mod alt_svc;
mod async_handler;
mod bind;
mod connection;
mod connection_set;
mod exchange;
mod files;
mod handler_error;
mod listener;
mod message;
mod methods;
mod object;
mod options;
mod paths;
mod peer;
mod proto;
#[cfg(feature = "http3")]
mod quic_listener;
mod retained;
mod routes;
mod settings;
mod shared;
mod shutdown;
mod target;
mod tls;
mod websocket;

/// How a server listens.
///
/// - `HTTPS`: speak TLS, with the server's certificate.
/// - `IPV4_ONLY`, `IPV6_ONLY`: leave out the other family.
/// - `REUSE_PORT`: share the port with other servers that set this. The kernel spreads connections over them.
///
/// ```
/// use bisque::{Server, ServerListenOptions, prelude::*};
///
/// let server = Server::new();
/// server.listen_local(0, ServerListenOptions::IPV4_ONLY)?;
/// assert_eq!(server.uris()[0].host().unwrap(), "127.0.0.1");
/// # Ok::<(), bisque::glib::Error>(())
/// ```
pub use self::options::ServerListenOptions;
pub use self::{
    handler_error::HandlerError,
    message::ServerMessage,
    object::{Server, ServerBuilder},
};

pub(crate) use self::paths::PathMap;
#[cfg(feature = "capi")]
pub(crate) use self::{
    bind::{check_listening, invalid},
    message::signals::Condition,
    routes::{Handler, Stage},
};

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::{object::ServerExt, websocket::ServerWebsocketExt};
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::object::class::{ServerImpl, ServerImplExt};
}
