//! The stage of a response body that undoes one coding.

use std::task::{Context, Poll, ready};

use gio::IOErrorEnum;
use glib::Bytes;
use sha2::{Digest, Sha256};

use super::coding::{Coding, Decompressor, Format};
use crate::{
    client::feature::Body,
    codec::ReadBuffer,
    transport::{Attempt, ByteSource},
};

/// Steps without output before the main loop gets a turn. Stacked codings can
/// expand a few bytes into gigabytes that the last of them reads as nothing.
const IDLE_STEPS: usize = 32;

/// A body that has given no output after this many bytes is not taken for mislabelled.
const TRIAL_SIZE: usize = 1024;

pub(super) struct Decode {
    source: Body,
    coding: Coding,
    dictionary: Option<Bytes>,
    input: ReadBuffer,
    state: State,
}

/// ```text
/// Header ─> Start ─┬─> Running <─> Ended ─> Junk
///                  ├─> Trying ─> Running
///                  │     v
///                  └─> Plain
/// ```
enum State {
    /// Before these magic bytes and the hash of the dictionary.
    Header(&'static [u8]),
    Start,
    /// The data may not be compressed at all. So the input stays, this much of it read, until it gives output.
    Trying(Decompressor, usize),
    Running(Decompressor),
    /// A stream has ended, and another may follow.
    /// Zstandard's decompressor reads that too, and so need not copy its dictionary again.
    Ended(Option<Decompressor>),
    /// What follows the end is dropped. Reading it lets the connection be used again.
    Trailing,
    /// The server named a coding that it did not apply.
    Plain,
    Failed(glib::Error),
}

enum Progress {
    Wrote(usize),
    Again,
    NeedsInput,
}

fn corrupt(reason: String) -> glib::Error {
    let text = tr!(
        "The compressed response is corrupt: {reason}",
        reason = reason
    );
    glib::Error::new(IOErrorEnum::InvalidData, &text)
}

impl Decode {
    pub(super) fn new(source: Body, coding: Coding, dictionary: Option<&Bytes>) -> Self {
        let magic = coding.dictionary_magic();
        Self {
            source,
            coding,
            dictionary: magic.and(dictionary.cloned()),
            input: ReadBuffer::default(),
            state: magic.map_or(State::Start, State::Header),
        }
    }

    fn dictionary(&self) -> &[u8] {
        self.dictionary.as_deref().unwrap_or_default()
    }

    fn advance(&mut self, output: &mut [u8]) -> Result<Progress, glib::Error> {
        let (input, at_end) = (self.input.bytes(), self.input.has_ended());
        match &mut self.state {
            &mut State::Header(magic) => match input.get(..magic.len() + Sha256::output_size()) {
                Some(header) => {
                    self.check_header(header.strip_prefix(magic))?;
                    self.input.consume(header.len());
                    self.state = State::Start;
                }
                None if at_end => self.state = State::Trailing,
                None => return Ok(Progress::NeedsInput),
            },
            State::Start | State::Ended(_) => {
                if input.len() < self.coding.signature_length() && !at_end {
                    return Ok(Progress::NeedsInput);
                }
                self.state = self.begin().map_err(corrupt)?;
            }
            State::Trying(decompressor, read) => match decompressor.step(&input[*read..], output) {
                Ok(step) if step.written > 0 || step.is_last || *read > TRIAL_SIZE => {
                    self.input.consume(*read + step.read);
                    self.state = match std::mem::replace(&mut self.state, State::Trailing) {
                        State::Trying(decompressor, _) if !step.is_last => {
                            State::Running(decompressor)
                        }
                        _ => State::Ended(None),
                    };
                    return Ok(Progress::after(step.written));
                }
                Ok(step) if !at_end => {
                    *read += step.read;
                    return Ok(Progress::NeedsInput);
                }
                _ => self.state = State::Plain,
            },
            State::Running(decompressor) => {
                let step = decompressor.step(input, output).map_err(corrupt)?;
                self.input.consume(step.read);
                match (step.is_last, step.read + step.written) {
                    (true, _) => self.end_stream(),
                    // Had the body itself been cut, its source would have failed. Servers
                    // leave out the trailer, and a range holds only the start.
                    (false, 0) if at_end => self.state = State::Trailing,
                    (false, 0) => return Ok(Progress::NeedsInput),
                    (false, _) => {}
                }
                return Ok(Progress::after(step.written));
            }
            State::Trailing => {
                self.input.consume(input.len());
                return Ok(if at_end {
                    Progress::Wrote(0)
                } else {
                    Progress::NeedsInput
                });
            }
            State::Plain if input.is_empty() && !at_end => return Ok(Progress::NeedsInput),
            State::Plain => return Ok(Progress::Wrote(self.input.move_to(output))),
            State::Failed(error) => return Err(error.clone()),
        }
        Ok(Progress::Again)
    }

    fn end_stream(&mut self) {
        self.state = match std::mem::replace(&mut self.state, State::Trailing) {
            State::Running(zstd @ Decompressor::Zstd(_)) => State::Ended(Some(zstd)),
            _ => State::Ended(None),
        };
    }

    fn check_header(&self, hash: Option<&[u8]>) -> Result<(), glib::Error> {
        let hash = hash.ok_or_else(|| corrupt("it does not name its dictionary".into()))?;
        if *hash != *Sha256::digest(self.dictionary()) {
            let text = "The response was compressed with another dictionary than the one given";
            return Err(glib::Error::new(IOErrorEnum::Failed, text));
        }
        Ok(())
    }

    /// Decides what the bytes at the start of the input are.
    fn begin(&mut self) -> Result<State, String> {
        let (coding, start) = (self.coding, self.input.bytes());
        let (format, kept, otherwise) = match &mut self.state {
            State::Ended(kept) => (coding.next_format(start), kept.take(), State::Trailing),
            _ => (coding.format(start), None, State::Plain),
        };
        let Some(format) = format else {
            return Ok(otherwise);
        };
        let decompressor = kept.map_or_else(|| Decompressor::new(format, self.dictionary()), Ok)?;
        Ok(match (coding, format) {
            // Raw deflate has no signature, and some text begins with that of zlib.
            (_, Format::RawDeflate) | (Coding::Gzip, Format::Zlib) => {
                State::Trying(decompressor, 0)
            }
            _ => State::Running(decompressor),
        })
    }
}

impl Progress {
    fn after(written: usize) -> Self {
        match written {
            0 => Self::Again,
            count => Self::Wrote(count),
        }
    }
}

impl ByteSource for Decode {
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        for _ in 0..IDLE_STEPS {
            match self.advance(buffer) {
                Ok(Progress::Wrote(count)) => return Poll::Ready(Ok(count)),
                Ok(Progress::Again) => {}
                Ok(Progress::NeedsInput) => {
                    ready!(self.input.poll_fill(|room| self.source.poll_read(cx, room)))?;
                }
                Err(error) => {
                    self.state = State::Failed(error.clone());
                    return Poll::Ready(Err(error));
                }
            }
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }
}
