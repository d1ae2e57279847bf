//! The C exports: one file for each type, and no logic.
//!
//! An export takes the wrappers of [`argument`], checks them with `args!`,
//! calls the Rust API, and converts the result to a wrapper of [`result`]:
//!
//! ```text
//! #[unsafe(no_mangle)]
//! extern "C" fn soup_server_get_tls_database(server: Obj<Server>) -> Lent<gio::TlsDatabase> {
//!     args!(server);
//!     server.tls_database().into()
//! }
//! ```

#![allow(unsafe_code)]

#[macro_use]
mod argument;
mod result;

mod auth;
mod client;
mod content;
mod http;
mod server;
mod storage;
mod websocket;

/// What every file of exports uses.
mod prelude {
    pub(super) use glib::{
        ffi::{GDestroyNotify, GType, gpointer},
        translate::*,
    };

    pub(super) use super::{
        argument::*,
        result::{SList, *},
    };
    pub(super) use crate::prelude::*;
}
