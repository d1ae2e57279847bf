//! What works on a response's body: decoding, sniffing, logging and splitting into parts.

mod body_stream;
pub(crate) mod decoder;
mod event_reader;
mod multipart_upload;

mod logger;
mod multipart_stream;
mod sniffer;

pub use self::{
    body_stream::*, decoder::*, event_reader::*, logger::*, multipart_stream::*,
    multipart_upload::*, sniffer::*,
};
