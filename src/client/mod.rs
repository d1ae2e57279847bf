//! The HTTP client.

mod auth;
mod cache;
mod cookies;
mod decoder;
mod hsts;
mod logger;
mod multipart_stream;
mod sniffer;
mod websocket;

pub use self::{
    auth::*, cache::*, cookies::*, decoder::*, hsts::*, logger::*, multipart_stream::*, sniffer::*,
    websocket::*,
};

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::{auth::ext::*, cookies::ext::*, hsts::ext::*};
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::{auth::impls::*, cookies::impls::*, hsts::impls::*};
}
