//! WebSocket connections, their handshake and their extensions.

mod connection;
mod enums;
mod extension;
pub(crate) mod handshake;

pub(crate) use self::{connection::Upgraded, extension::ExtensionTypes};
pub use self::{
    connection::{
        WebsocketConnection, WebsocketConnectionBuilder, WebsocketMessage, WebsocketStream,
    },
    enums::{
        WebsocketCloseCode, WebsocketConnectionType, WebsocketDataType, WebsocketError,
        WebsocketState,
    },
    extension::{WebsocketExtension, WebsocketExtensionDeflate},
};

/// Refuses a message of ours that is past [`limits::LARGEST_WEBSOCKET_MESSAGE`].
fn check_size(size: usize) -> Result<(), glib::Error> {
    if size as u64 > crate::limits::LARGEST_WEBSOCKET_MESSAGE {
        let text = format!("A WebSocket message of {size} bytes is too large to send");
        return Err(glib::Error::new(WebsocketCloseCode::TooBig, &text));
    }
    Ok(())
}

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::extension::WebsocketExtensionExt;
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::extension::WebsocketExtensionImpl;
}
