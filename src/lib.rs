//! An HTTP client and server library for GLib programs, with libsoup 3's API.

#[macro_use]
mod object;

mod client;
#[cfg(feature = "http")]
mod convert;
#[cfg(fuzzing)]
pub mod fuzzing;
mod http;
mod limits;
mod net;
mod server;
mod websocket;
mod wire;

#[cfg(feature = "capi")]
mod capi;

pub use gio;
pub use glib;

pub use self::{client::*, http::*, object::SharedStr, server::*, websocket::*};

/// The traits that give the classes their methods, with those of gio and glib.
pub mod prelude {
    #[doc(no_inline)]
    pub use gio::prelude::*;

    pub use crate::{client::ext::*, server::ext::*, websocket::ext::*};
}

/// What a subclass written in Rust implements.
pub mod subclass {
    /// The `*Impl` traits, with those of gio and glib.
    pub mod prelude {
        #[doc(no_inline)]
        pub use gio::subclass::prelude::*;

        pub use crate::{client::impls::*, server::impls::*, websocket::impls::*};
    }
}
