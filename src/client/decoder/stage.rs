//! The stage of a response body that undoes one coding.

use std::task::{Context, Poll, ready};

use gio::IOErrorEnum;

use super::coding::{Coding, Decompressor};
use crate::client::{
    feature::{Body, BodyRead},
    window::Window,
};

/// Steps without output before the main loop gets a turn. Stacked codings can
/// expand a few bytes into gigabytes that the last of them reads as nothing.
const IDLE_STEPS: usize = 32;

/// A body that has given no output after this many bytes is not taken for mislabelled.
const PROBATION: usize = 1024;

pub(super) struct Decode {
    source: Body,
    coding: Coding,
    input: Window,
    state: State,
}

/// ```text
/// Start ─┬─> Running <─> Ended ─> Junk
///        ├─> Trying ─> Running
///        │     v
///        └─> Plain
/// ```
enum State {
    Start,
    /// Raw deflate has no signature, so the input stays, this much of it read, until it gives output.
    Trying(Decompressor, usize),
    Running(Decompressor),
    /// A stream has ended, and another may follow.
    Ended,
    /// What follows the end is dropped. Reading it lets the connection be used again.
    Junk,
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
    let text = format!("The compressed response is corrupt: {reason}");
    glib::Error::new(IOErrorEnum::InvalidData, &text)
}

impl Decode {
    pub(super) fn new(source: Body, coding: Coding) -> Self {
        Self {
            source,
            coding,
            input: Window::default(),
            state: State::Start,
        }
    }

    fn advance(&mut self, output: &mut [u8]) -> Result<Progress, glib::Error> {
        let (input, at_end) = (self.input.bytes(), self.input.has_ended());
        match &mut self.state {
            State::Start | State::Ended => {
                if input.len() < self.coding.signature_length() && !at_end {
                    return Ok(Progress::NeedsInput);
                }
                self.state = self.begin().map_err(corrupt)?;
            }
            State::Trying(decompressor, read) => match decompressor.step(&input[*read..], output) {
                Ok(step) if step.written > 0 || step.is_last || *read > PROBATION => {
                    self.input.consume(*read + step.read);
                    self.state = match std::mem::replace(&mut self.state, State::Ended) {
                        State::Trying(decompressor, _) if !step.is_last => {
                            State::Running(decompressor)
                        }
                        _ => State::Ended,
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
                    (true, _) => self.state = State::Ended,
                    (false, 0) if at_end => {
                        let text = "The compressed response ends early";
                        return Err(glib::Error::new(IOErrorEnum::PartialInput, text));
                    }
                    (false, 0) => return Ok(Progress::NeedsInput),
                    (false, _) => {}
                }
                return Ok(Progress::after(step.written));
            }
            State::Junk => {
                self.input.consume(input.len());
                return Ok(if at_end {
                    Progress::Wrote(0)
                } else {
                    Progress::NeedsInput
                });
            }
            State::Plain if input.is_empty() && !at_end => return Ok(Progress::NeedsInput),
            State::Plain => return Ok(Progress::Wrote(self.input.move_to(output, usize::MAX))),
            State::Failed(error) => return Err(error.clone()),
        }
        Ok(Progress::Again)
    }

    /// Decides what the bytes at the start of the input are.
    fn begin(&self) -> Result<State, String> {
        let (coding, start) = (self.coding, self.input.bytes());
        let is_signed = coding.has_signature(start);
        Ok(match (&self.state, coding) {
            (State::Ended, _) if !(is_signed && coding.concatenates()) => State::Junk,
            _ if start.is_empty() => State::Plain,
            (_, Coding::Gzip) if !is_signed => State::Plain,
            (_, Coding::Deflate) if !is_signed => State::Trying(coding.decompressor(start)?, 0),
            _ => State::Running(coding.decompressor(start)?),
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

impl BodyRead for Decode {
    fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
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
