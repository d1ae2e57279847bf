//! Bytes in, events out: the wire formats, without I/O.

pub(crate) mod http1;
pub(crate) mod http2;
mod rate;
pub(crate) mod websocket;

pub(crate) use self::rate::RateLimit;
