//! WebSocket connections, their handshake and their extensions.

mod connection;
mod enums;
mod extension;
pub(crate) mod handshake;

pub(crate) use self::{connection::Settled, extension::ExtensionTypes};
pub use self::{
    connection::{WebsocketConnection, WebsocketConnectionBuilder},
    enums::{
        WebsocketCloseCode, WebsocketConnectionType, WebsocketDataType, WebsocketError,
        WebsocketState,
    },
    extension::{WebsocketExtension, WebsocketExtensionDeflate},
};

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::extension::WebsocketExtensionExt;
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::extension::WebsocketExtensionImpl;
}
