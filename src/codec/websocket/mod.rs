//! WebSocket frames (RFC 6455) and their compression (RFC 7692).

pub(crate) mod close;
mod decoder;
pub(crate) mod deflate;
mod frame;
mod queue;

pub(crate) use self::{
    decoder::{Decoder, Event, Hold, Limits},
    frame::{Head, Key, Opcode},
    queue::Queue,
};

/// Something that the peer must not send. It ends the connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Violation {
    /// What was received, to follow "The peer sent".
    Protocol(&'static str),
    BadData(&'static str),
    /// A close frame that is malformed, though it has this code.
    BadClose(u16, &'static str),
    FrameTooBig,
    MessageTooBig,
}
