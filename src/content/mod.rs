//! What works on a response's body: decoding, sniffing, logging and splitting into parts.

pub(crate) mod decoder;

mod logger;
mod multipart_stream;
mod sniffer;

pub use self::{decoder::*, logger::*, multipart_stream::*, sniffer::*};
