//! Reading a peer's frames before h2 does.

use std::mem;

use h2::Reason;

use super::{
    FieldList, FrameHeader, HEADER_SIZE, Kind, PREFACE_SIZE, frame::LEAST_FRAME_SIZE,
    hpack::Decoder, write_block,
};
use crate::{codec::RateLimit, limits};

/// The least that a frame counts towards the size of its block, so that empty ones add up too.
const FRAGMENT_WEIGHT: usize = 1024;

/// What a block of a few indexes may decode to, and each of its bytes beyond that, at no cost.
const USUAL_LIST_SIZE: usize = 8 * 1024;
const USUAL_EXPANSION: usize = 64;

/// The stream dependency and weight that may precede a block.
const PRIORITY_SIZE: usize = 5;

/// A rule of the connection that the peer has broken.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Violation {
    pub(crate) reason: Reason,
    pub(crate) cause: &'static str,
}

impl Violation {
    pub(super) const TOO_LARGE: Self = Self::excess("a field block is too large");

    const fn malformed(cause: &'static str) -> Self {
        let reason = Reason::PROTOCOL_ERROR;
        Self { reason, cause }
    }

    const fn excess(cause: &'static str) -> Self {
        let reason = Reason::ENHANCE_YOUR_CALM;
        Self { reason, cause }
    }
}

/// What a client or a server makes of its peer's frames.
pub(crate) trait Role {
    /// Appends to `block` what h2 is to see for `fields`. False withholds the block altogether.
    fn rewrite(&mut self, frame: FrameHeader, fields: &FieldList, block: &mut Vec<u8>) -> bool;

    /// May take `fields` for itself, before [`Self::rewrite`] is asked. It then appends to `block`
    /// what h2 is to see in their place, and returns true.
    fn divert(&mut self, _: FrameHeader, _fields: &mut FieldList, _block: &mut Vec<u8>) -> bool {
        false
    }

    /// Some bytes have come.
    fn on_input(&mut self) {}

    /// The first frame of a block has begun.
    fn on_block_start(&mut self) {}

    /// A `DATA` frame has begun. h2 sees before it any block that this returns.
    fn on_data(&mut self, _stream: u32) -> Option<Vec<u8>> {
        None
    }

    /// A ping or an empty frame has come.
    fn on_keepalive(&mut self) {}

    fn on_goaway(&mut self, _code: u32, _debug_data: &[u8]) {}

    /// The connection must end. h2 sees what this appends to `out`, and no more input.
    fn on_violation(&mut self, violation: Violation, out: &mut Vec<u8>);
}

/// What becomes of the next bytes of input. The count is never 0.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// They go to h2 as they are.
    Pass(usize),
    /// They are used up. What h2 gets for them is in the output, or will be.
    Took(usize),
}

enum State {
    /// Between frames, or within a header of which so much has come.
    Header([u8; HEADER_SIZE], usize),
    /// Within a payload that is h2's alone, of which so much is left.
    Passing(usize),
    /// Within a payload that is needed whole.
    Holding(FrameHeader, Vec<u8>),
    Failed,
}

impl State {
    const BETWEEN_FRAMES: Self = Self::Header([0; HEADER_SIZE], 0);

    fn passing(left: usize) -> Self {
        match left {
            0 => Self::BETWEEN_FRAMES,
            _ => Self::Passing(left),
        }
    }
}

/// A field block whose last frame is still to come.
struct Block {
    first: FrameHeader,
    priority: Option<[u8; PRIORITY_SIZE]>,
    fragments: Vec<u8>,
    weight: usize,
}

pub(crate) struct FrameReader<R> {
    role: R,
    state: State,
    block: Option<Block>,
    decoder: Decoder,
    list_limit: usize,
    frame_limit: usize,
    empty_frames: RateLimit,
    expansion: RateLimit,
}

impl<R: Role> FrameReader<R> {
    /// Reads a client's frames. A list of fields may have `list_limit` bytes.
    pub(crate) fn for_server(role: R, list_limit: usize) -> Self {
        Self {
            state: State::Passing(PREFACE_SIZE),
            ..Self::for_client(role, list_limit, LEAST_FRAME_SIZE)
        }
    }

    /// Reads a server's frames, which may have `frame_limit` bytes.
    pub(crate) fn for_client(role: R, list_limit: usize, frame_limit: usize) -> Self {
        Self {
            role,
            state: State::BETWEEN_FRAMES,
            block: None,
            decoder: Decoder::default(),
            list_limit,
            frame_limit,
            empty_frames: RateLimit::new(limits::HTTP2_EMPTY_FRAMES),
            expansion: RateLimit::new(limits::HTTP2_FIELD_EXPANSION),
        }
    }

    pub(crate) fn role(&mut self) -> &mut R {
        &mut self.role
    }

    /// Takes note of bytes that went to the peer.
    pub(crate) fn on_output(&mut self, count: usize) {
        self.empty_frames.refund(count / 1024);
    }

    /// Deals with the start of `input`, which is not empty.
    pub(crate) fn read(&mut self, input: &[u8], out: &mut Vec<u8>) -> Step {
        self.try_read(input, out).unwrap_or_else(|violation| {
            self.role.on_violation(violation, out);
            (self.state, self.block) = (State::Failed, None);
            Step::Took(input.len())
        })
    }

    fn try_read(&mut self, input: &[u8], out: &mut Vec<u8>) -> Result<Step, Violation> {
        match &mut self.state {
            State::Header(bytes, filled) => {
                let count = input.len().min(HEADER_SIZE - *filled);
                bytes[*filled..][..count].copy_from_slice(&input[..count]);
                *filled += count;
                if *filled < HEADER_SIZE {
                    return Ok(Step::Took(count));
                }
                let (header, before) = (FrameHeader::parse(bytes), out.len());
                if self.begin_frame(header, out)? {
                    self.state = State::passing(header.length);
                    if count == HEADER_SIZE && out.len() == before {
                        return Ok(Step::Pass(count));
                    }
                    header.write(out);
                }
                Ok(Step::Took(count))
            }
            State::Passing(left) => {
                let count = input.len().min(*left);
                self.state = State::passing(*left - count);
                Ok(Step::Pass(count))
            }
            State::Holding(header, held) => {
                let (header, count) = (*header, input.len().min(header.length - held.len()));
                if count == header.length {
                    self.end_frame(header, &input[..count], out)?;
                } else {
                    held.extend_from_slice(&input[..count]);
                    if held.len() == header.length {
                        let payload = mem::take(held);
                        self.end_frame(header, &payload, out)?;
                    }
                }
                Ok(Step::Took(count))
            }
            State::Failed => Ok(Step::Took(input.len())),
        }
    }

    /// True if the frame goes to h2 as it is.
    fn begin_frame(&mut self, header: FrameHeader, out: &mut Vec<u8>) -> Result<bool, Violation> {
        self.state = State::BETWEEN_FRAMES;
        match (&self.block, header.kind) {
            // h2 refuses it by its header.
            _ if header.length > self.frame_limit => return Ok(true),
            (Some(block), Kind::CONTINUATION) if block.first.stream == header.stream => {}
            (Some(_), _) => return Err(Violation::malformed("a frame interrupts a field block")),
            (None, Kind::HEADERS) => self.role.on_block_start(),
            (None, Kind::GOAWAY) => {}
            (None, Kind::PING) if !header.has(FrameHeader::ACK) => {
                self.count_empty_frame()?;
                return Ok(true);
            }
            (None, Kind::DATA) => return self.begin_data(header, out),
            (None, _) => return Ok(true),
        }
        match header.length {
            0 => self.end_frame(header, &[], out)?,
            _ => self.state = State::Holding(header, Vec::new()),
        }
        Ok(false)
    }

    fn begin_data(&mut self, header: FrameHeader, out: &mut Vec<u8>) -> Result<bool, Violation> {
        // These say nothing, and h2 would end the connection at its hundredth.
        if header.length == 0
            && header.stream != 0
            && !header.has(FrameHeader::END_STREAM | FrameHeader::PADDED)
        {
            self.count_empty_frame()?;
            return Ok(false);
        }
        self.empty_frames.refund(1);
        if let Some(block) = self.role.on_data(header.stream) {
            let flags = FrameHeader::END_HEADERS;
            write_block(out, FrameHeader { flags, ..header }, &block);
        }
        Ok(true)
    }

    fn count_empty_frame(&mut self) -> Result<(), Violation> {
        self.role.on_keepalive();
        (self.empty_frames.admits(1).then_some(()))
            .ok_or(Violation::excess("a flood of pings or empty frames"))
    }

    fn end_frame(
        &mut self,
        header: FrameHeader,
        payload: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Violation> {
        self.state = State::BETWEEN_FRAMES;
        if header.kind == Kind::GOAWAY {
            if let Some((code, debug_data)) = payload.get(4..).and_then(<[u8]>::split_first_chunk) {
                self.role.on_goaway(u32::from_be_bytes(*code), debug_data);
            }
            header.write(out);
            out.extend_from_slice(payload);
            return Ok(());
        }

        let (mut block, mut fragment) = match self.block.take() {
            Some(block) => (block, payload),
            None => Block::begin(header, payload)
                .ok_or(Violation::malformed("a HEADERS frame is malformed"))?,
        };
        // A block that is somewhat too large costs only its stream.
        block.weight = (block.weight).saturating_add(fragment.len().max(FRAGMENT_WEIGHT));
        if block.weight / 4 > self.list_limit.max(LEAST_FRAME_SIZE) {
            return Err(Violation::TOO_LARGE);
        }
        let is_last = header.has(FrameHeader::END_HEADERS);
        if !is_last || !block.fragments.is_empty() {
            block.fragments.extend_from_slice(fragment);
            fragment = &block.fragments;
        }
        if !is_last {
            self.block = Some(block);
            return Ok(());
        }

        let mut fields = self.decoder.decode(fragment, self.list_limit)?;
        let usual_size = USUAL_LIST_SIZE + USUAL_EXPANSION * fragment.len();
        if !self
            .expansion
            .admits(fields.size().saturating_sub(usual_size) / 1024)
        {
            return Err(Violation::excess("field blocks expand too much"));
        }
        let mut payload = Vec::with_capacity(fields.size().min(LEAST_FRAME_SIZE));
        payload.extend(block.priority.iter().flatten());
        if self.role.divert(block.first, &mut fields, &mut payload)
            || self.role.rewrite(block.first, &fields, &mut payload)
        {
            let flags = block.first.flags & !FrameHeader::PADDED | FrameHeader::END_HEADERS;
            write_block(out, FrameHeader { flags, ..header }, &payload);
        } else if !self.empty_frames.admits(1 + fields.size() / 256) {
            return Err(Violation::excess("a flood of informational responses"));
        }
        Ok(())
    }
}

impl Block {
    /// Also returns the first fragment (RFC 9113, section 6.2).
    fn begin(first: FrameHeader, mut payload: &[u8]) -> Option<(Self, &[u8])> {
        if first.has(FrameHeader::PADDED) {
            let padding = usize::from(*payload.split_off_first()?);
            payload = &payload[..payload.len().checked_sub(padding)?];
        }
        let priority = match first.has(FrameHeader::PRIORITY) {
            true => Some(payload.split_off(..PRIORITY_SIZE)?.try_into().ok()?),
            false => None,
        };
        let block = Self {
            first,
            priority,
            fragments: Vec::new(),
            weight: 0,
        };
        Some((block, payload))
    }
}
