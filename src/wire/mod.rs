//! Bytes in, events out: the wire formats, without I/O.

pub(crate) mod http1;
pub(crate) mod http2;
pub(crate) mod websocket;
