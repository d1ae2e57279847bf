//! The exports of the features that work on a response's content.

mod decoder;
mod dictionary;
mod logger;
mod multipart_stream;
mod sniffer;
