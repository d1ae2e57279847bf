//! The HTTP server.

mod auth;
mod paths;
mod websocket;

pub use self::{auth::*, websocket::*};

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::auth::ext::*;
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::auth::impls::*;
}
