//! The order of the frames in a request or a response (RFC 9114, section 4.1).

use bytes::Bytes;

use super::{
    Code, Violation,
    frame::{Frame, FrameDecoder, HEADERS, UNEXPECTED},
    qpack,
};
use crate::codec::http2::FieldList;

pub(crate) enum Event {
    /// A head, or trailers. It may be too large.
    Fields(FieldList),
    Data(Bytes),
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Until the final head has been accepted.
    Heads,
    /// With what `Content-Length` still promises.
    Body(Option<u64>),
    AfterTrailers,
}

pub(crate) struct MessageDecoder {
    frames: FrameDecoder,
    phase: Phase,
    /// The most that a field section may decode to.
    limit: usize,
}

impl MessageDecoder {
    pub(crate) fn new(limit: usize) -> Self {
        Self {
            frames: FrameDecoder::default(),
            phase: Phase::Heads,
            limit,
        }
    }

    /// Takes the last head for the final one. Its body must have `length`, if there is one.
    pub(crate) fn begin_body(&mut self, length: Option<u64>) {
        self.phase = Phase::Body(length);
    }

    /// Consumes `input` up to the end of the next event, or all of it.
    pub(crate) fn decode(&mut self, input: &mut Bytes) -> Result<Option<Event>, Violation> {
        while let Some(frame) = self.frames.decode(input, self.limit)? {
            let fields = match (frame, &mut self.phase) {
                (_, Phase::AfterTrailers) => return Err(UNEXPECTED),
                (Frame::Data(data), Phase::Body(_)) if data.is_empty() => continue,
                (Frame::Data(data), Phase::Body(left)) => {
                    if let Some(left) = left {
                        *left = (left.checked_sub(data.len() as u64)).ok_or(TOO_LONG)?;
                    }
                    return Ok(Some(Event::Data(data)));
                }
                (Frame::Whole(HEADERS, section), _) => qpack::decode(&section, self.limit)?,
                (Frame::TooLarge(HEADERS), _) => FieldList::too_large(),
                _ => return Err(UNEXPECTED),
            };
            match self.phase {
                Phase::Body(Some(1..)) => return Err(TOO_SHORT),
                Phase::Body(_) => self.phase = Phase::AfterTrailers,
                Phase::Heads | Phase::AfterTrailers => {}
            }
            return Ok(Some(Event::Fields(fields)));
        }
        Ok(None)
    }

    /// Checks that the stream may end here.
    pub(crate) fn finish(&self) -> Result<(), Violation> {
        match self.phase {
            _ if !self.frames.is_between_frames() => Err(CUT_FRAME),
            Phase::Heads => Err(NO_HEAD),
            Phase::Body(Some(1..)) => Err(TOO_SHORT),
            Phase::Body(_) | Phase::AfterTrailers => Ok(()),
        }
    }
}

const CUT_FRAME: Violation = Violation::new(Code::FRAME_ERROR, "the stream ends within a frame");
const NO_HEAD: Violation =
    Violation::new(Code::REQUEST_INCOMPLETE, "the stream ends before its head");
const TOO_LONG: Violation = Violation::new(
    Code::MESSAGE_ERROR,
    "the body is longer than its Content-Length",
);
const TOO_SHORT: Violation = Violation::new(
    Code::MESSAGE_ERROR,
    "the body is shorter than its Content-Length",
);
