//! The parts of HTTP/2 that the h2 crate leaves to us.
//!
//! h2 judges fields while it decompresses them, so one bad byte ends the connection with all
//! its streams. It also drops oversized trailers without a word, and takes fewer request
//! targets than HTTP/1 does. So a [`FrameReader`] stands in front of it. That decodes each
//! field block, and a [`Role`] writes for h2 the block that it is to see instead. What the role
//! has to say of a block travels in it, as a [`Note`]. Other frames pass through uncopied.

mod fields;
mod frame;
mod hpack;
mod huffman;
mod reader;
#[cfg(test)]
mod tests;

#[cfg(feature = "http3")]
pub(super) use self::{
    fields::is_of_connection,
    hpack::{integer, prefixed_string, write_integer},
};
pub(crate) use self::{
    fields::{
        FieldFault, Note, append_fields, check_field, is_plain_target, read_fields, write_fields,
    },
    frame::{FrameHeader, HEADER_SIZE, Kind, PREFACE_SIZE, write_block},
    hpack::{FieldList, field_end, write_field},
    reader::{FrameReader, Role, Step, Violation},
};
