//! The exports of the features that work on a response's content.

mod decoder;
mod dictionary;
mod events;
mod logger;
mod multipart_stream;
mod multipart_upload;
mod sniffer;
