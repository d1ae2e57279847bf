//! Splitting a multipart body as it arrives.

use std::task::{Poll, ready};

use gio::IOErrorEnum;

use super::{ReadBuffer, http1::HeadFinder};
use crate::{
    MessageHeaders, MessageHeadersType, head,
    http::{Ahead, Delimiter},
    limits,
};

type Outcome<T> = Poll<Result<T, glib::Error>>;

/// RFC 2046 allows 70 bytes. Each read may compare all of them again.
const BOUNDARY_LENGTH: usize = 1024;

/// Finds the parts in the bytes that a `read` function gives. The preamble counts as the first.
pub(crate) struct Splitter {
    /// `None` if the body is not multipart.
    delimiter: Option<Delimiter>,
    input: ReadBuffer,
    state: State,
    /// No part has had a wrong `Content-Length`.
    trusts_lengths: bool,
    /// An error of the source that came just behind a whole part.
    fault: Option<glib::Error>,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// A response, which may come from a camera that bends the rules.
    Response,
    /// An uploaded form, in which a cut file must not pass for a whole one.
    Form { parts: usize },
}

enum State {
    Part(Part),
    /// After a part whose length has ended it. A camera sends the delimiter only with the next frame.
    Gap,
    /// At a delimiter.
    Between(HeadFinder),
    /// After a form's last delimiter. The rest is read, so that the request ends in order.
    Epilogue,
    Finished,
}

#[derive(Clone, Copy)]
struct Part {
    /// What is left of its `Content-Length`, while that is believed.
    left: Option<u64>,
    /// This many bytes of input are known to be its own.
    confirmed: usize,
    at_start: bool,
}

impl State {
    fn part(length: Option<u64>) -> Self {
        Self::Part(Part {
            left: length,
            confirmed: 0,
            at_start: true,
        })
    }
}

/// What the input says of a part.
enum Scan {
    Data(usize),
    /// A delimiter, after a line end of this length.
    Delimiter(usize),
    /// The part has had its length.
    Complete,
    WrongLength,
    /// Only more input can tell.
    Unknown,
    /// The rest of its length is there. More input could prove that wrong, but is not worth waiting for.
    Plausible(usize),
}

fn error(code: IOErrorEnum, text: &str) -> glib::Error {
    glib::Error::new(code, text)
}

fn ends_early() -> glib::Error {
    error(
        IOErrorEnum::PartialInput,
        "The multipart body ends within a part",
    )
}

impl Splitter {
    pub(crate) fn new(boundary: Option<&str>) -> Self {
        Self {
            delimiter: (boundary.filter(|it| it.len() <= BOUNDARY_LENGTH)).map(Delimiter::new),
            input: ReadBuffer::default(),
            state: State::part(None),
            trusts_lengths: true,
            fault: None,
            kind: Kind::Response,
        }
    }

    pub(crate) fn for_form(boundary: Option<&str>) -> Self {
        Self {
            delimiter: (boundary.filter(|it| it.len() <= BOUNDARY_LENGTH)).map(Delimiter::strict),
            trusts_lengths: false,
            kind: Kind::Form { parts: 0 },
            ..Self::new(None)
        }
    }

    pub(crate) fn is_form(&self) -> bool {
        self.kind != Kind::Response
    }

    /// Reads from the current part into `output`, which is not empty. 0 is the end of the part.
    pub(crate) fn poll_read(
        &mut self,
        mut read: impl FnMut(&mut [u8]) -> Outcome<usize>,
        output: &mut [u8],
    ) -> Outcome<usize> {
        let available = ready!(self.poll_available(&mut read))?;
        let count = available.min(output.len());
        output[..count].copy_from_slice(&self.input.bytes()[..count]);
        self.consume(count);
        Poll::Ready(Ok(count))
    }

    /// Skips the rest of the current part, and returns the headers of the next.
    pub(crate) fn poll_next(
        &mut self,
        mut read: impl FnMut(&mut [u8]) -> Outcome<usize>,
    ) -> Outcome<Option<MessageHeaders>> {
        let is_form = self.is_form();
        let head_size = match is_form {
            true => limits::REQUEST_HEAD_SIZE,
            false => limits::RESPONSE_HEAD_SIZE,
        };
        loop {
            let Some(delimiter) = &self.delimiter else {
                let text = "The body is not multipart, or has no usable boundary";
                return Poll::Ready(Err(error(IOErrorEnum::InvalidData, text)));
            };
            match &mut self.state {
                State::Finished => return Poll::Ready(Ok(None)),
                State::Epilogue if self.input.has_ended() => self.state = State::Finished,
                State::Epilogue => {
                    self.input.consume(self.input.bytes().len());
                    ready!(self.input.poll_fill(&mut read))?;
                }
                State::Gap => self.state = State::part(None),
                State::Part(_) => {
                    let available = ready!(self.poll_available(&mut read))?;
                    self.consume(available);
                }
                State::Between(finder) => {
                    let input = self.input.bytes();
                    let rest = input.get(delimiter.len()..).unwrap_or_default();
                    let found = finder.find(input, head_size);
                    match found {
                        _ if is_form && rest.starts_with(b"--") => self.state = State::Epilogue,
                        _ if rest.starts_with(b"--") => self.state = State::Finished,
                        Ok(Some(length)) => return Poll::Ready(self.enter_part(length).map(Some)),
                        Ok(None) if !self.input.has_ended() => {
                            ready!(self.input.poll_fill(&mut read))?
                        }
                        Ok(None) if !is_form && rest.trim_ascii().is_empty() => {
                            self.state = State::Finished
                        }
                        Ok(None) => return Poll::Ready(Err(ends_early())),
                        Err(fault) => return Poll::Ready(Err(self.give_up(fault))),
                    }
                }
            }
        }
    }

    fn enter_part(&mut self, head_length: usize) -> Result<MessageHeaders, glib::Error> {
        if let Kind::Form { parts } = &mut self.kind {
            if *parts == limits::FORM_FIELDS {
                return Err(error(
                    IOErrorEnum::InvalidData,
                    "The form has too many parts",
                ));
            }
            *parts += 1;
        }
        let headers = MessageHeaders::new(MessageHeadersType::Multipart);
        head::parse_fields(&self.input.bytes()[..head_length], &headers)
            .map_err(|fault| self.give_up(fault))?;
        self.input.consume(head_length);
        // Cameras write 0 for a length that they do not know.
        let is_credible = |length: &u64| self.trusts_lengths && *length > 0;
        self.state = State::part(headers.content_length().filter(is_credible));
        Ok(headers)
    }

    fn give_up(&mut self, fault: head::ParseError) -> glib::Error {
        self.state = State::Finished;
        error(
            IOErrorEnum::InvalidData,
            &format!("Could not read the headers of a part: {fault}"),
        )
    }

    /// How many bytes at the start of the input belong to the current part. 0 is its end.
    fn poll_available(
        &mut self,
        read: &mut impl FnMut(&mut [u8]) -> Outcome<usize>,
    ) -> Outcome<usize> {
        loop {
            let (State::Part(part), Some(delimiter)) = (&mut self.state, &mut self.delimiter)
            else {
                return Poll::Ready(Ok(0));
            };
            if part.confirmed > 0 {
                return Poll::Ready(Ok(part.confirmed));
            }
            let has_ended = self.input.has_ended();
            match part.scan(delimiter, &self.input) {
                Scan::Data(count) => (part.confirmed, part.at_start) = (count, false),
                Scan::Delimiter(line_end) => {
                    self.input.consume(line_end);
                    delimiter.settle(self.input.bytes());
                    self.state = State::Between(HeadFinder::default());
                }
                Scan::Complete => self.state = State::Gap,
                Scan::WrongLength => (part.left, self.trusts_lengths) = (None, false),
                Scan::Unknown if !has_ended => {
                    self.fault.take().map_or(Ok(()), Err)?;
                    ready!(self.input.poll_fill(&mut *read))?;
                }
                Scan::Unknown if part.left.is_some() || self.kind != Kind::Response => {
                    return Poll::Ready(Err(ends_early()));
                }
                // A stream of frames has no last delimiter.
                Scan::Unknown => self.state = State::Finished,
                Scan::Plausible(count) => {
                    if !has_ended && self.fault.is_none() {
                        match self.input.poll_fill(&mut *read) {
                            Poll::Ready(Ok(())) => continue,
                            Poll::Ready(Err(error)) => self.fault = Some(error),
                            Poll::Pending => {}
                        }
                    }
                    match count {
                        0 => self.state = State::Gap,
                        _ => part.confirmed = count,
                    }
                }
            }
        }
    }

    /// Drops `count` of the bytes that [`Self::poll_available`] announced.
    fn consume(&mut self, count: usize) {
        self.input.consume(count);
        if let State::Part(part) = &mut self.state {
            part.confirmed -= count;
            part.left = part.left.map(|left| left - count as u64);
        }
    }
}

impl Part {
    /// A length holds if a delimiter follows it, even when the part has others within it.
    fn scan(&self, delimiter: &Delimiter, input: &ReadBuffer) -> Scan {
        let (bytes, has_ended) = (input.bytes(), input.has_ended());
        let ahead = || delimiter.find(bytes, self.at_start, has_ended);
        let Some(left) = self.left else {
            return match ahead() {
                Ahead::Data(count) => Scan::Data(count),
                Ahead::Delimiter(line_end) => Scan::Delimiter(line_end),
                Ahead::Unknown => Scan::Unknown,
            };
        };
        let left = usize::try_from(left).unwrap_or(usize::MAX);
        if left > limits::PART_LOOK_AHEAD && !bytes.is_empty() {
            return Scan::Data(bytes.len().min(left - limits::PART_LOOK_AHEAD));
        }
        let has_delimiter = match ahead() {
            Ahead::Data(count) if left > 0 => return Scan::Data(count.min(left)),
            ahead => matches!(ahead, Ahead::Delimiter(_)),
        };
        match bytes.get(left..).map(|rest| delimiter.is_next(rest)) {
            Some(Some(true)) if left == 0 => Scan::Complete,
            Some(Some(true)) => Scan::Data(left),
            Some(Some(false)) => Scan::WrongLength,
            Some(None) => Scan::Plausible(left),
            None if has_ended && has_delimiter => Scan::WrongLength,
            None => Scan::Unknown,
        }
    }
}

#[cfg(test)]
mod tests;
