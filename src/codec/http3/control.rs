//! The unidirectional streams, of which only the control stream has news (RFC 9114, section 6.2).

use bytes::Bytes;

use super::{
    Code, Violation,
    frame::{
        CANCEL_PUSH, Frame, FrameDecoder, GOAWAY, MAX_PUSH_ID, SETTINGS, UNEXPECTED, VarintDecoder,
        write_frame, write_varint,
    },
};
use crate::limits;

const CONTROL_STREAM: u64 = 0;
const MAX_FIELD_SECTION_SIZE: u64 = 6;

const MALFORMED: Violation = Violation::new(Code::FRAME_ERROR, "a control frame is malformed");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StreamKind {
    Control,
    Push,
    /// Without a dynamic table, QPACK's two streams say nothing of use.
    Encoder,
    Decoder,
    Unknown,
}

#[derive(Debug, PartialEq)]
pub(crate) enum ControlEvent {
    Opened(StreamKind),
    /// From a server, the first request that it will not process.
    GoAway(u64),
}

/// Reads one of the peer's unidirectional streams.
#[derive(Default)]
pub(crate) struct ControlDecoder {
    number: VarintDecoder,
    kind: Option<StreamKind>,
    frames: FrameDecoder,
    has_settings: bool,
}

impl ControlDecoder {
    pub(crate) fn kind(&self) -> Option<StreamKind> {
        self.kind
    }

    /// Consumes `input` up to the end of the next event, or all of it.
    pub(crate) fn decode(&mut self, input: &mut Bytes) -> Result<Option<ControlEvent>, Violation> {
        match self.kind {
            Some(StreamKind::Control) => self.decode_frames(input),
            Some(_) => {
                input.clear();
                Ok(None)
            }
            None => {
                self.kind = self.number.decode(input).map(|number| match number {
                    CONTROL_STREAM => StreamKind::Control,
                    1 => StreamKind::Push,
                    2 => StreamKind::Encoder,
                    3 => StreamKind::Decoder,
                    _ => StreamKind::Unknown,
                });
                Ok(self.kind.map(ControlEvent::Opened))
            }
        }
    }

    fn decode_frames(&mut self, input: &mut Bytes) -> Result<Option<ControlEvent>, Violation> {
        while let Some(frame) = self.frames.decode(input, limits::HTTP3_SETTINGS_SIZE)? {
            match (frame, std::mem::replace(&mut self.has_settings, true)) {
                (Frame::Whole(SETTINGS, payload), false) => check_settings(payload)?,
                (Frame::TooLarge(SETTINGS), false) => {
                    let cause = "the settings are too large";
                    return Err(Violation::new(Code::EXCESSIVE_LOAD, cause));
                }
                (_, false) => {
                    let cause = "the control stream does not begin with the settings";
                    return Err(Violation::new(Code::MISSING_SETTINGS, cause));
                }
                (Frame::Whole(kind @ (GOAWAY | MAX_PUSH_ID | CANCEL_PUSH), mut payload), true) => {
                    let id = VarintDecoder::default().decode(&mut payload);
                    let id = id.filter(|_| payload.is_empty()).ok_or(MALFORMED)?;
                    if kind == GOAWAY {
                        return Ok(Some(ControlEvent::GoAway(id)));
                    }
                }
                (_, true) => return Err(UNEXPECTED),
            }
        }
        Ok(None)
    }
}

/// No setting changes what we send. A peer refuses a head that is too large for it by itself.
fn check_settings(mut payload: Bytes) -> Result<(), Violation> {
    while !payload.is_empty() {
        let mut number = || VarintDecoder::default().decode(&mut payload);
        if let (0 | 2..=5, _) = number().zip(number()).ok_or(MALFORMED)? {
            let cause = "a setting belongs to HTTP/2";
            return Err(Violation::new(Code::SETTINGS_ERROR, cause));
        }
    }
    Ok(())
}

/// Writes the start of our control stream, with the limit of a head if there is one.
pub(crate) fn write_control_start(out: &mut Vec<u8>, head_size: usize) {
    let mut settings = Vec::new();
    if head_size < usize::MAX {
        write_varint(&mut settings, MAX_FIELD_SECTION_SIZE);
        write_varint(&mut settings, head_size as u64);
    }
    write_varint(out, CONTROL_STREAM);
    write_frame(out, SETTINGS, &settings);
}

pub(crate) fn write_goaway(out: &mut Vec<u8>, first_refused: u64) {
    let mut payload = Vec::new();
    write_varint(&mut payload, first_refused);
    write_frame(out, GOAWAY, &payload);
}
