//! The C exports: one file for each type, and no logic.
//!
//! An export takes the wrappers of [`argument`], checks them with `args!`,
//! calls the Rust API, and converts the result to a wrapper of [`result`]:
//!
//! ```text
//! #[unsafe(no_mangle)]
//! extern "C" fn soup_auth_get_authorization(auth: Obj<Auth>, msg: Obj<Message>) -> OwnedStr {
//!     args!(auth, msg);
//!     auth.authorization(&msg).into()
//! }
//! ```
//!
//! Those that only read a value from their one argument are listed in `getters!`.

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
