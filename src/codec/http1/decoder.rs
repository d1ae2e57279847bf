//! Picking a body out of the bytes that follow its head.

use super::{Framing, HeadFinder, ParseError};
use crate::{
    MessageHeaders, MessageHeadersType, Status,
    http::{head::Mode, syntax},
    limits,
};

/// Decodes one body. The data it returns are slices of its input.
#[derive(Debug)]
pub(crate) struct BodyDecoder {
    state: State,
    mode: Mode,
    trailer_limit: usize,
    trailers: Option<MessageHeaders>,
}

/// ```text
/// Sized ──────────────────────────────────────────┐
/// ChunkSize ─┬─> ChunkData ─> ChunkEnd ─> ChunkSize ├─> Done
///            └─> Trailers ────────────────────────┘
/// ```
#[derive(Debug)]
enum State {
    Sized { left: u64 },
    UntilClose,
    ChunkSize { scanned: usize },
    ChunkData { left: u64 },
    ChunkEnd { padding: usize },
    Trailers { finder: HeadFinder, is_empty: bool },
    Done,
}

/// The result of one step.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Decoded<'a> {
    /// The bytes of input to drop, which include `data`.
    pub(crate) consumed: usize,
    /// The next part of the body. If it is empty, the body is done or more input is needed.
    pub(crate) data: &'a [u8],
}

impl BodyDecoder {
    /// A strict decoder. `trailer_limit` is the server's limit on a head.
    pub(crate) fn for_request(framing: Framing, trailer_limit: usize) -> Self {
        Self::new(framing, Mode::Strict, trailer_limit)
    }

    /// A decoder that also accepts bare LF, text around a chunk's size, and padding after its data.
    pub(crate) fn for_response(framing: Framing) -> Self {
        Self::new(framing, Mode::Client, limits::RESPONSE_HEAD_SIZE)
    }

    fn new(framing: Framing, mode: Mode, trailer_limit: usize) -> Self {
        let state = match framing {
            Framing::Length(0) => State::Done,
            Framing::Length(left) => State::Sized { left },
            Framing::Chunked => State::ChunkSize { scanned: 0 },
            Framing::UntilClose => State::UntilClose,
        };
        Self {
            state,
            mode,
            trailer_limit,
            trailers: None,
        }
    }

    /// Whether the whole body has been consumed.
    pub(crate) fn is_done(&self) -> bool {
        matches!(self.state, State::Done)
    }

    /// Takes note that the input has ended, and tells whether the body is whole.
    pub(crate) fn close(&mut self) -> bool {
        match self.state {
            State::UntilClose => self.state = State::Done,
            // The last chunk has said that the body is whole.
            State::Trailers { is_empty: true, .. } if self.mode != Mode::Strict => {
                self.state = State::Done;
            }
            _ => {}
        }
        self.is_done()
    }

    /// The fields that followed the last chunk, if there were any.
    pub(crate) fn take_trailers(&mut self) -> Option<MessageHeaders> {
        self.trailers.take()
    }

    /// How many of the next bytes are plain data, which may be read straight into a caller's buffer.
    pub(crate) fn data_ahead(&self) -> u64 {
        match self.state {
            State::Sized { left } | State::ChunkData { left } => left,
            State::UntilClose => u64::MAX,
            _ => 0,
        }
    }

    /// Takes note of `count` bytes of data, at most [`Self::data_ahead`].
    pub(crate) fn skip_data(&mut self, count: usize) {
        if let State::Sized { left } | State::ChunkData { left } = &mut self.state {
            *left = left.saturating_sub(count as u64);
        }
        match self.state {
            State::Sized { left: 0 } => self.state = State::Done,
            State::ChunkData { left: 0 } => self.state = State::ChunkEnd { padding: 0 },
            _ => {}
        }
    }

    /// Consumes framing up to the next data, and at most `max_data` bytes of that.
    ///
    /// The next call passes the input that was not consumed, and perhaps more.
    pub(crate) fn decode<'a>(
        &mut self,
        input: &'a [u8],
        max_data: usize,
    ) -> Result<Decoded<'a>, ParseError> {
        let mut consumed = 0;
        while let Some(length) = self.read_framing(&input[consumed..])? {
            consumed += length;
        }
        let ahead = usize::try_from(self.data_ahead()).unwrap_or(usize::MAX);
        let rest = &input[consumed..];
        let data = &rest[..rest.len().min(ahead).min(max_data)];
        self.skip_data(data.len());
        Ok(Decoded {
            consumed: consumed + data.len(),
            data,
        })
    }

    /// Reads one line or the trailers, if that is what comes next and it is whole.
    fn read_framing(&mut self, input: &[u8]) -> Result<Option<usize>, ParseError> {
        let (length, next) = match &mut self.state {
            State::ChunkSize { scanned } => {
                let window = &input[..input.len().min(limits::CHUNK_LINE_SIZE)];
                let Some(at) = memchr::memchr(b'\n', window.get(*scanned..).unwrap_or_default())
                else {
                    *scanned = window.len();
                    return match window.len() {
                        limits::CHUNK_LINE_SIZE => {
                            Err(ParseError::malformed("a chunk's size line is too long"))
                        }
                        _ => Ok(None),
                    };
                };
                let end = *scanned + at;
                let next = match chunk_size(&input[..end], self.mode)? {
                    0 => State::Trailers {
                        finder: HeadFinder::for_fields(),
                        is_empty: true,
                    },
                    left => State::ChunkData { left },
                };
                (end + 1, next)
            }
            State::ChunkEnd { padding } => match (input, self.mode == Mode::Strict) {
                ([], _) | ([b'\r'], true) => return Ok(None),
                ([b'\r', b'\n', ..], true) => (2, State::ChunkSize { scanned: 0 }),
                ([b'\n', ..], false) => (1, State::ChunkSize { scanned: 0 }),
                // Any other byte is data that the size left out.
                ([b'\r' | b' ' | b'\t' | 0, ..], false) if *padding < limits::CHUNK_LINE_SIZE => (
                    1,
                    State::ChunkEnd {
                        padding: *padding + 1,
                    },
                ),
                _ => {
                    return Err(ParseError::malformed(
                        "a chunk does not end where its size says",
                    ));
                }
            },
            State::Trailers { finder, is_empty } => {
                *is_empty = matches!(input, [] | [b'\r']);
                let found = (finder.find(input, self.trailer_limit))
                    .map_err(|_| ParseError::malformed("the trailers are too large"))?;
                let Some(length) = found else {
                    return Ok(None);
                };
                self.trailers = parse_trailers(&input[..length], self.mode)?;
                (length, State::Done)
            }
            _ => return Ok(None),
        };
        self.state = next;
        Ok(Some(length))
    }
}

/// Reads a size line without its LF.
fn chunk_size(line: &[u8], mode: Mode) -> Result<u64, ParseError> {
    const MALFORMED: ParseError = ParseError::malformed("a chunk's size is malformed");
    const TOO_LARGE: ParseError =
        ParseError::new(Status::REQUEST_ENTITY_TOO_LARGE, "a chunk is too large");
    let line = match (mode, line.trim_ascii_start()) {
        (Mode::Strict, _) => line.strip_suffix(b"\r").ok_or(MALFORMED)?,
        (_, [b'0', b'x' | b'X', line @ ..]) | (_, line) => line,
    };
    let (digits, rest) = syntax::split_while(line, |byte| byte.is_ascii_hexdigit());
    let digits = (str::from_utf8(digits).ok()).filter(|digits| !digits.is_empty());
    let size = i64::from_str_radix(digits.ok_or(MALFORMED)?, 16).map_err(|_| TOO_LARGE)?;
    let is_valid = match (mode, syntax::skip_blanks(rest)) {
        (_, []) => true,
        (Mode::Strict, [b';', extensions @ ..]) => syntax::is_one_line(extensions),
        (Mode::Strict, _) => false,
        // A word that starts with a zero must not pass for the last chunk.
        _ => size > 0 || !rest[0].is_ascii_alphabetic(),
    };
    is_valid.then_some(size.unsigned_abs()).ok_or(MALFORMED)
}

/// A response's body is whole without its trailers, so malformed ones are only left out.
fn parse_trailers(lines: &[u8], mode: Mode) -> Result<Option<MessageHeaders>, ParseError> {
    let has_bare_lf = || memchr::memchr_iter(b'\n', lines).any(|at| !lines[..at].ends_with(b"\r"));
    let kind = match mode {
        Mode::Strict if has_bare_lf() => {
            return Err(ParseError::malformed("a trailer ends in a bare LF"));
        }
        Mode::Strict => MessageHeadersType::Request,
        _ => MessageHeadersType::Response,
    };
    if lines.len() <= 2 {
        return Ok(None);
    }
    let trailers = MessageHeaders::new(kind);
    let parsed = trailers.lock().parse(lines, mode);
    match parsed {
        Err(_) if mode == Mode::Strict => Err(ParseError::malformed("the trailers are malformed")),
        parsed => Ok(parsed.ok().map(|()| trailers)),
    }
}
