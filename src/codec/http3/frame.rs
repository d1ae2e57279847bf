//! Cutting a stream into frames, and writing them (RFC 9114, section 7).

use bytes::{Buf, Bytes};

use super::{Code, FieldSection, Violation};

const DATA: u64 = 0;
pub(super) const HEADERS: u64 = 1;
pub(super) const CANCEL_PUSH: u64 = 3;
pub(super) const SETTINGS: u64 = 4;
const PUSH_PROMISE: u64 = 5;
pub(super) const GOAWAY: u64 = 7;
pub(super) const MAX_PUSH_ID: u64 = 0xd;

pub(super) const UNEXPECTED: Violation =
    Violation::new(Code::FRAME_UNEXPECTED, "a frame is out of place");

#[derive(Debug, PartialEq)]
pub(super) enum Frame {
    /// Some of a `DATA` frame's payload. It is empty only if the frame is.
    Data(Bytes),
    /// Another frame that HTTP/3 defines, with its type.
    Whole(u64, Bytes),
    /// The start of such a frame that is past the limit. Its payload is skipped.
    TooLarge(u64),
}

#[derive(Clone, Copy, Default)]
enum Step {
    #[default]
    Type,
    Length(u64),
    /// The bytes of the payload that are still to come.
    Data(u64),
    Gather(u64, usize),
    Skip(u64),
}

#[derive(Default)]
pub(super) struct FrameDecoder {
    step: Step,
    number: VarintDecoder,
    payload: Vec<u8>,
}

impl FrameDecoder {
    /// Consumes `input` up to the end of the next frame or piece of data. Unknown frames are skipped.
    pub(super) fn decode(
        &mut self,
        input: &mut Bytes,
        limit: usize,
    ) -> Result<Option<Frame>, Violation> {
        loop {
            match self.step {
                Step::Type | Step::Length(_) => {
                    let Some(number) = self.number.decode(input) else {
                        return Ok(None);
                    };
                    let Step::Length(kind) = self.step else {
                        self.step = Step::Length(number);
                        continue;
                    };
                    if let Some(frame) = self.begin(kind, number, limit)? {
                        return Ok(Some(frame));
                    }
                }
                Step::Gather(kind, left) if left <= input.len() => {
                    let mut payload = input.split_to(left);
                    if !self.payload.is_empty() {
                        self.payload.extend_from_slice(&payload);
                        payload = std::mem::take(&mut self.payload).into();
                    }
                    self.step = Step::Type;
                    return Ok(Some(Frame::Whole(kind, payload)));
                }
                Step::Skip(0) => self.step = Step::Type,
                _ if input.is_empty() => return Ok(None),
                Step::Gather(kind, left) => {
                    self.step = Step::Gather(kind, left - input.len());
                    self.payload.extend_from_slice(&std::mem::take(input));
                }
                Step::Skip(left) => self.step = Step::Skip(take(input, left).1),
                Step::Data(left) => {
                    let (data, left) = take(input, left);
                    self.step = match left {
                        0 => Step::Type,
                        left => Step::Data(left),
                    };
                    return Ok(Some(Frame::Data(data)));
                }
            }
        }
    }

    fn begin(&mut self, kind: u64, length: u64, limit: usize) -> Result<Option<Frame>, Violation> {
        let frame;
        (self.step, frame) = match kind {
            DATA if length == 0 => (Step::Type, Some(Frame::Data(Bytes::new()))),
            DATA => (Step::Data(length), None),
            // We neither push nor allow it. The numbers are those of HTTP/2's other frames.
            PUSH_PROMISE | 2 | 6 | 8 | 9 => return Err(UNEXPECTED),
            HEADERS | CANCEL_PUSH | SETTINGS | GOAWAY | MAX_PUSH_ID => match length.try_into() {
                Ok(length) if length <= limit => (Step::Gather(kind, length), None),
                _ => (Step::Skip(length), Some(Frame::TooLarge(kind))),
            },
            _ => (Step::Skip(length), None),
        };
        Ok(frame)
    }

    pub(super) fn is_between_frames(&self) -> bool {
        matches!(self.step, Step::Type | Step::Skip(0)) && self.number.left == 0
    }
}

/// Takes up to `wanted` bytes, and tells how many are then still wanted.
fn take(input: &mut Bytes, wanted: u64) -> (Bytes, u64) {
    let count = wanted.min(input.len() as u64);
    (input.split_to(count as usize), wanted - count)
}

/// Reads QUIC's integers, which may be cut anywhere (RFC 9000, section 16).
#[derive(Default)]
pub(super) struct VarintDecoder {
    value: u64,
    /// The bytes that the number still lacks.
    left: u8,
}

impl VarintDecoder {
    pub(super) fn decode(&mut self, input: &mut Bytes) -> Option<u64> {
        loop {
            let byte = input.try_get_u8().ok()?;
            (self.value, self.left) = match self.left {
                0 => ((byte & 0x3f).into(), (1 << (byte >> 6)) - 1),
                left => (self.value << 8 | u64::from(byte), left - 1),
            };
            if self.left == 0 {
                return Some(self.value);
            }
        }
    }
}

/// `number` is below 2⁶².
pub(super) fn write_varint(out: &mut Vec<u8>, number: u64) {
    match number {
        ..0x40 => out.push(number as u8),
        0x40..0x4000 => out.extend((number as u16 | 0x4000).to_be_bytes()),
        0x4000..0x4000_0000 => out.extend((number as u32 | 0x8000_0000).to_be_bytes()),
        _ => out.extend((number | 0xc0 << 56).to_be_bytes()),
    }
}

pub(super) fn write_frame(out: &mut Vec<u8>, kind: u64, payload: &[u8]) {
    out.reserve(payload.len() + 9);
    write_varint(out, kind);
    write_varint(out, payload.len() as u64);
    out.extend_from_slice(payload);
}

pub(crate) fn write_data(out: &mut Vec<u8>, data: &[u8]) {
    write_frame(out, DATA, data);
}

pub(crate) fn write_headers(out: &mut Vec<u8>, section: &FieldSection) {
    write_frame(out, HEADERS, section.bytes());
}
