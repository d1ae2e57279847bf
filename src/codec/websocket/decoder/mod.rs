//! Bytes in, messages out.
//!
//! A payload goes straight into the message that it belongs to, and is unmasked
//! and checked there as it arrives. Only a frame that an extension must see is
//! held apart: it leaves as [`Event::Held`], and comes back through [`Decoder::accept`].

#[cfg(test)]
mod tests;

use std::mem;

use super::{
    Head, Key, Opcode, Violation, close,
    frame::{self, Header, SHORT_PAYLOAD},
};

/// From this many missing bytes on, reading into place saves more than the extra read costs.
const DIRECT: usize = 16 * 1024;

/// Memory is reserved for at most this many times the bytes received, whatever length a frame
/// declares.
const RESERVE_FACTOR: usize = 32;

const NOT_UTF8: Violation = Violation::BadData("text that is not UTF-8");

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Event {
    Text(Vec<u8>),
    Binary(Vec<u8>),
    Ping(Vec<u8>),
    Pong(Vec<u8>),
    Close(u16, String),
    /// A frame for the extensions.
    Held(Head, Vec<u8>),
}

/// Which frames the extensions must see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hold {
    Nothing,
    Compressed,
    Everything,
}

/// The largest payloads, in bytes: a frame's on the wire, and a message's as the extensions leave it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) frame: u64,
    pub(crate) message: u64,
}

type Outcome = Result<Option<Event>, Violation>;

pub(crate) struct Decoder {
    masked: bool,
    hold: Hold,
    frame: Option<Frame>,
    message: Message,
}

/// A frame whose payload is arriving.
struct Frame {
    head: Head,
    key: Option<Key>,
    missing: usize,
    destination: Destination,
}

enum Destination {
    Message,
    Control(Vec<u8>),
    Held(Vec<u8>),
}

#[derive(Default)]
struct Message {
    /// `None` between messages.
    opcode: Option<Opcode>,
    compressed: bool,
    data: Vec<u8>,
    /// How much of a text is known to be whole characters.
    checked: usize,
}

impl Decoder {
    /// `masked` says whether the peer is a client.
    pub(crate) fn new(masked: bool, hold: Hold) -> Self {
        Self {
            masked,
            hold,
            frame: None,
            message: Message::default(),
        }
    }

    /// Takes bytes off `input` up to the next event. Without one, at most part of a header is left.
    pub(crate) fn decode(&mut self, input: &mut &[u8], limits: Limits) -> Outcome {
        loop {
            let frame = match &mut self.frame {
                Some(frame) => frame,
                None => match Header::parse(input, self.masked)? {
                    Some(header) => {
                        let frame = self.begin(header, limits)?;
                        self.frame.insert(frame)
                    }
                    None => return Ok(None),
                },
            };
            let (bytes, rest) = input.split_at(frame.missing.min(input.len()));
            *input = rest;
            (frame.reserve(&mut self.message, bytes.len())?).extend_from_slice(bytes);
            let event = self.advance(bytes.len())?;
            if event.is_some() || input.is_empty() {
                return Ok(event);
            }
        }
    }

    /// A buffer to read a long payload into, and how much of it is missing. The caller reports what
    /// it appends with [`Self::advance`].
    pub(crate) fn direct(&mut self) -> Result<Option<(&mut Vec<u8>, usize)>, Violation> {
        match &mut self.frame {
            Some(frame) if frame.missing >= DIRECT => {
                let missing = frame.missing;
                Ok(Some((frame.reserve(&mut self.message, DIRECT)?, missing)))
            }
            _ => Ok(None),
        }
    }

    /// Takes in the last `count` bytes of the current frame's buffer.
    pub(crate) fn advance(&mut self, count: usize) -> Outcome {
        let Some(frame) = &mut self.frame else {
            return Ok(None);
        };
        frame.missing -= count;
        if let Some(key) = &mut frame.key {
            let buffer = frame.destination.buffer(&mut self.message);
            let start = buffer.len() - count;
            frame::mask(&mut buffer[start..], key);
        }
        if matches!(frame.destination, Destination::Message) {
            self.message.check_text()?;
        }
        let Some(frame) = self.frame.take_if(|frame| frame.missing == 0) else {
            return Ok(None);
        };
        match frame.destination {
            Destination::Message => self.message.end_frame(frame.head),
            Destination::Control(payload) => control(frame.head, payload),
            Destination::Held(payload) => Ok(Some(Event::Held(frame.head, payload))),
        }
    }

    /// The most that the extensions may make of a held frame.
    pub(crate) fn room(&self, limits: Limits) -> u64 {
        (limits.message).saturating_sub(self.message.data.len() as u64)
    }

    /// Takes back a held frame, as the extensions left it.
    pub(crate) fn accept(&mut self, head: Head, payload: Vec<u8>, limits: Limits) -> Outcome {
        self.admit(head, payload.len() as u64, limits)?;
        if head.is_control() {
            return control(head, payload);
        }
        if self.message.data.is_empty() {
            self.message.data = payload;
        } else {
            self.message.data.extend_from_slice(&payload);
        }
        self.message.check_text()?;
        self.message.end_frame(head)
    }

    fn begin(&mut self, header: Header, limits: Limits) -> Result<Frame, Violation> {
        let Header { head, length, key } = header;
        if length > limits.frame && !head.is_control() {
            return Err(Violation::FrameTooBig);
        }
        let Ok(missing) = isize::try_from(length).map(isize::unsigned_abs) else {
            return Err(Violation::FrameTooBig);
        };
        let destination = if self.holds(head) {
            // Data that does not compress grows a little.
            let room = self.room(limits);
            if length > room.saturating_add(room / 4 + SHORT_PAYLOAD as u64) {
                return Err(Violation::MessageTooBig);
            }
            self.message.compressed |= !head.is_control();
            Destination::Held(Vec::new())
        } else {
            self.admit(head, length, limits)?;
            match head.is_control() {
                true => Destination::Control(Vec::new()),
                false => Destination::Message,
            }
        };
        Ok(Frame {
            head,
            key,
            missing,
            destination,
        })
    }

    fn holds(&self, head: Head) -> bool {
        match (self.hold, head.opcode()) {
            (Hold::Everything, _) => true,
            (Hold::Compressed, Some(Opcode::Continuation)) => self.message.compressed,
            (Hold::Compressed, Some(Opcode::Text | Opcode::Binary)) => {
                head.reserved_bits() == Head::COMPRESSED
            }
            _ => false,
        }
    }

    /// Checks that such a frame may come now, and opens the message that it starts.
    fn admit(&mut self, head: Head, length: u64, limits: Limits) -> Result<(), Violation> {
        let room = self.room(limits);
        let fault = match (head.opcode(), self.message.opcode) {
            _ if head.reserved_bits() != 0 => "a frame with a reserved bit set",
            (None, _) => "a frame with a reserved opcode",
            _ if head.is_control() && !head.is_final() => "a fragmented control frame",
            _ if head.is_control() && length > SHORT_PAYLOAD as u64 => "too long a control frame",
            _ if head.is_control() => return Ok(()),
            (Some(Opcode::Continuation), None) => "the continuation of no message",
            (Some(Opcode::Text | Opcode::Binary), Some(_)) => "a message inside another",
            _ if length > room => return Err(Violation::MessageTooBig),
            (opcode, open) => {
                self.message.opcode = open.or(opcode);
                return Ok(());
            }
        };
        Err(Violation::Protocol(fault))
    }
}

impl Frame {
    /// The frame's buffer, with room for `count` bytes and for the NUL that follows a message.
    fn reserve<'a>(
        &'a mut self,
        message: &'a mut Message,
        count: usize,
    ) -> Result<&'a mut Vec<u8>, Violation> {
        let buffer = self.destination.buffer(message);
        if buffer.capacity() - buffer.len() <= count {
            let trusted = (buffer.len() + count).saturating_mul(RESERVE_FACTOR);
            (buffer.try_reserve(self.missing.min(trusted) + 1))
                .map_err(|_| Violation::MessageTooBig)?;
        }
        Ok(buffer)
    }
}

impl Destination {
    fn buffer<'a>(&'a mut self, message: &'a mut Message) -> &'a mut Vec<u8> {
        match self {
            Self::Message => &mut message.data,
            Self::Control(buffer) | Self::Held(buffer) => buffer,
        }
    }
}

impl Message {
    /// Fails at the first byte that no valid text could hold.
    fn check_text(&mut self) -> Result<(), Violation> {
        if self.opcode == Some(Opcode::Text) {
            self.checked += match simdutf8::compat::from_utf8(&self.data[self.checked..]) {
                Ok(text) => text.len(),
                Err(error) if error.error_len().is_none() => error.valid_up_to(),
                Err(_) => return Err(NOT_UTF8),
            };
        }
        Ok(())
    }

    fn end_frame(&mut self, head: Head) -> Outcome {
        if !head.is_final() {
            return Ok(None);
        }
        let message = mem::take(self);
        match message.opcode {
            Some(Opcode::Text) if message.checked < message.data.len() => Err(NOT_UTF8),
            Some(Opcode::Text) => Ok(Some(Event::Text(message.data))),
            _ => Ok(Some(Event::Binary(message.data))),
        }
    }
}

fn control(head: Head, payload: Vec<u8>) -> Outcome {
    Ok(Some(match head.opcode() {
        Some(Opcode::Ping) => Event::Ping(payload),
        Some(Opcode::Pong) => Event::Pong(payload),
        _ => close::parse(&payload).map(|(code, reason)| Event::Close(code, reason))?,
    }))
}
