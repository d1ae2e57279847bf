//! Bytes in, events out: the wire formats, without I/O.

mod buffer;
pub(crate) mod client_hello;
pub(crate) mod event_decoder;
pub(crate) mod http1;
pub(crate) mod http2;
#[cfg(feature = "http3")]
pub(crate) mod http3;
pub(crate) mod multipart;
mod rate;
pub(crate) mod websocket;

pub(crate) use self::{buffer::ReadBuffer, rate::RateLimit};
