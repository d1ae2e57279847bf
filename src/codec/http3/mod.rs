//! The frames and fields of HTTP/3 (RFC 9114).
//!
//! These are not the `h3` crate's, which holds a frame of any size in memory until it is whole,
//! and refuses targets that HTTP/1 serves. Neither end allows the other a dynamic table, so
//! [`qpack`] has no state, and a bad field section fails only its own request.

mod control;
mod fields;
mod frame;
mod message;
mod qpack;
#[cfg(test)]
mod tests;
#[cfg(any(test, fuzzing))]
pub(crate) mod transcript;

pub(crate) use self::{
    control::{ControlDecoder, ControlEvent, StreamKind, write_control_start, write_goaway},
    fields::{Head, append_trailers},
    frame::{write_data, write_headers},
    message::{Event, MessageDecoder},
    qpack::FieldSection,
};

/// Why a stream or a connection ends (RFC 9114, section 8.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Code(pub(crate) u64);

impl Code {
    pub(crate) const NO_ERROR: Self = Self(0x100);
    pub(crate) const INTERNAL_ERROR: Self = Self(0x102);
    pub(crate) const STREAM_CREATION_ERROR: Self = Self(0x103);
    pub(crate) const CLOSED_CRITICAL_STREAM: Self = Self(0x104);
    pub(crate) const FRAME_UNEXPECTED: Self = Self(0x105);
    pub(crate) const FRAME_ERROR: Self = Self(0x106);
    pub(crate) const EXCESSIVE_LOAD: Self = Self(0x107);
    pub(crate) const ID_ERROR: Self = Self(0x108);
    pub(crate) const SETTINGS_ERROR: Self = Self(0x109);
    pub(crate) const MISSING_SETTINGS: Self = Self(0x10a);
    pub(crate) const REQUEST_REJECTED: Self = Self(0x10b);
    pub(crate) const REQUEST_CANCELLED: Self = Self(0x10c);
    pub(crate) const REQUEST_INCOMPLETE: Self = Self(0x10d);
    pub(crate) const MESSAGE_ERROR: Self = Self(0x10e);
    pub(crate) const VERSION_FALLBACK: Self = Self(0x110);
    pub(crate) const QPACK_DECOMPRESSION_FAILED: Self = Self(0x200);
}

/// A rule that the peer has broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Violation {
    pub(crate) code: Code,
    pub(crate) cause: &'static str,
}

impl Violation {
    pub(crate) const fn new(code: Code, cause: &'static str) -> Self {
        Self { code, cause }
    }

    /// Whether the whole connection must end, and not only the stream.
    pub(crate) fn is_of_connection(self) -> bool {
        !matches!(self.code, Code::MESSAGE_ERROR | Code::REQUEST_INCOMPLETE)
    }
}
