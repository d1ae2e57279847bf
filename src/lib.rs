//! An HTTP client and server library for GLib programs, with libsoup 3's API.
//!
//! [`Server`] answers requests, and [`Session`] sends [`Message`]s. Both are GObjects that work
//! on the thread's GLib main context, so they need no other runtime. Import the [`prelude`] for
//! their methods.
//!
//! ```
//! use bisque::{Message, Method, Server, ServerListenOptions, Session, Status, glib, prelude::*};
//!
//! let server = Server::new();
//! server.add_handler(None, |_server, message, path, _query| {
//!     message.set_response(Some("text/plain"), format!("You asked for {path}"));
//!     message.set_status(Status::OK, None);
//! });
//! server.listen_local(0, ServerListenOptions::IPV4_ONLY)?;
//!
//! let message = Message::from_uri(Method::GET, &server.uris()[0])?;
//! let body = glib::MainContext::default().block_on(Session::new().send_and_read_future(&message))?;
//! assert_eq!(&body[..], b"You asked for /");
//! # Ok::<(), glib::Error>(())
//! ```
//!
//! | Cargo feature | Adds |
//! | --- | --- |
//! | `gssapi` | Negotiate authentication, through the system's GSSAPI |
//! | `http` | Conversions to and from the types of the `http` crate |
//! | `http3` | HTTP/3 in the server and the client. It turns `rustls` on |
//! | `rustls` (on by default) | The server's TLS through rustls. Without it, gio's TLS serves every connection |

#[macro_use]
mod gobject;

mod auth;
mod client;
mod codec;
mod content;
#[cfg(feature = "http")]
mod convert;
#[cfg(fuzzing)]
pub mod fuzzing;
mod http;
mod limits;
mod retry;
mod runtime;
mod server;
mod storage;
mod transport;
mod websocket;

#[cfg(feature = "capi")]
mod capi;

pub use gio;
pub use glib;

pub use self::{
    auth::*, client::*, content::*, gobject::SharedStr, http::*, retry::*, server::*, storage::*,
    websocket::*,
};

/// The traits that give the classes their methods, with those of gio and glib.
pub mod prelude {
    #[doc(no_inline)]
    pub use gio::prelude::*;

    pub use crate::{
        auth::ext::*, client::ext::*, server::ext::*, storage::ext::*, websocket::ext::*,
    };
}

/// What a subclass written in Rust implements.
pub mod subclass {
    /// The `*Impl` traits, with those of gio and glib.
    pub mod prelude {
        #[doc(no_inline)]
        pub use gio::subclass::prelude::*;

        pub use crate::{
            auth::impls::*, client::impls::*, server::impls::*, storage::impls::*,
            websocket::impls::*,
        };
    }
}
