//! What works on a response's body: decoding, sniffing, logging and splitting into parts.

pub(crate) mod decoder;
pub(crate) mod filter_stream;
mod logger;
mod multipart_stream;
mod sniffer;
pub(crate) mod window;

pub use self::{decoder::*, logger::*, multipart_stream::*, sniffer::*};
