//! Splitting a multipart body as it arrives.

use std::task::{Poll, ready};

use gio::IOErrorEnum;

use crate::{
    MessageHeaders, MessageHeadersType, client::window::Window, head, limits,
    wire::http1::HeadFinder,
};

type Outcome<T> = Poll<Result<T, glib::Error>>;

/// RFC 2046 allows 70 bytes. Each read may compare all of them again.
const BOUNDARY_LENGTH: usize = 1024;

/// Finds the parts in the bytes that a `read` function gives. The preamble counts as the first.
pub(super) struct Splitter {
    /// What a line between two parts starts with. None if the body is not multipart.
    delimiters: Vec<Vec<u8>>,
    input: Window,
    state: State,
}

enum State {
    /// In a part whose `Content-Length` says how much is left. Its end is known before
    /// the next delimiter comes, which a camera sends only with the next frame.
    Counted(u64),
    /// In a part that ends at a delimiter. This many bytes of input are known to precede that.
    Open {
        clear: usize,
        at_start: bool,
    },
    /// At a delimiter.
    Between(HeadFinder),
    Finished,
}

const AT_START: State = State::Open {
    clear: 0,
    at_start: true,
};

/// What lies at the start of the input.
enum Ahead {
    Data(usize),
    /// A delimiter, after a line end of this length.
    Delimiter(usize),
    Unknown,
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
    pub(super) fn new(boundary: Option<&str>) -> Self {
        let boundary = boundary.filter(|boundary| boundary.len() <= BOUNDARY_LENGTH);
        // Many cameras count the two dashes as part of the boundary.
        let bare = boundary.filter(|boundary| boundary.len() > 2 && boundary.starts_with("--"));
        let delimiters = boundary
            .map(|boundary| format!("--{boundary}"))
            .into_iter()
            .chain(bare.map(String::from));
        Self {
            delimiters: delimiters.map(String::into_bytes).collect(),
            input: Window::default(),
            state: AT_START,
        }
    }

    /// Reads from the current part into `output`, which is not empty. 0 is the end of the part.
    pub(super) fn poll_read(
        &mut self,
        mut read: impl FnMut(&mut [u8]) -> Outcome<usize>,
        output: &mut [u8],
    ) -> Outcome<usize> {
        let available = ready!(self.poll_available(&mut read))?;
        let count = available.min(output.len());
        output[..count].copy_from_slice(&self.input.bytes()[..count]);
        self.pass(count);
        Poll::Ready(Ok(count))
    }

    /// Skips the rest of the current part, and returns the headers of the next.
    pub(super) fn poll_next(
        &mut self,
        mut read: impl FnMut(&mut [u8]) -> Outcome<usize>,
    ) -> Outcome<Option<MessageHeaders>> {
        if self.delimiters.is_empty() {
            let text = "The response is not multipart, or has no usable boundary";
            return Poll::Ready(Err(error(IOErrorEnum::InvalidData, text)));
        }
        loop {
            match &mut self.state {
                State::Finished => return Poll::Ready(Ok(None)),
                State::Counted(0) => self.state = AT_START,
                State::Counted(_) | State::Open { .. } => {
                    let available = ready!(self.poll_available(&mut read))?;
                    self.pass(available);
                }
                State::Between(finder) => {
                    let input = self.input.bytes();
                    let rest = input.get(self.delimiters[0].len()..).unwrap_or_default();
                    let found = finder.find(input, limits::RESPONSE_HEAD_SIZE);
                    match found {
                        _ if rest.starts_with(b"--") => self.state = State::Finished,
                        Ok(Some(length)) => return Poll::Ready(self.enter_part(length).map(Some)),
                        Ok(None) if !self.input.has_ended() => {
                            ready!(self.input.poll_fill(&mut read))?
                        }
                        Ok(None) if rest.trim_ascii().is_empty() => self.state = State::Finished,
                        Ok(None) => return Poll::Ready(Err(ends_early())),
                        Err(fault) => return Poll::Ready(Err(self.give_up(fault))),
                    }
                }
            }
        }
    }

    fn enter_part(&mut self, head_length: usize) -> Result<MessageHeaders, glib::Error> {
        let headers = MessageHeaders::new(MessageHeadersType::Multipart);
        head::parse_fields(&self.input.bytes()[..head_length], &headers)
            .map_err(|fault| self.give_up(fault))?;
        self.input.consume(head_length);
        self.state = headers.content_length().map_or(AT_START, State::Counted);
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
            let (length, has_ended) = (self.input.bytes().len(), self.input.has_ended());
            match self.state {
                State::Counted(0) | State::Between(_) | State::Finished => {
                    return Poll::Ready(Ok(0));
                }
                State::Counted(left) if length > 0 => {
                    return Poll::Ready(Ok(left.min(length as u64) as usize));
                }
                State::Counted(_) if has_ended => return Poll::Ready(Err(ends_early())),
                State::Counted(_) => ready!(self.input.poll_fill(&mut *read))?,
                State::Open {
                    clear: clear @ 1.., ..
                } => return Poll::Ready(Ok(clear)),
                State::Open { at_start, .. } => match self.look_ahead(at_start) {
                    Ahead::Data(clear) => {
                        self.state = State::Open {
                            clear,
                            at_start: false,
                        }
                    }
                    Ahead::Delimiter(line_end) => {
                        self.input.consume(line_end);
                        // The spelling that the server uses first is the only one from then on.
                        let input = self.input.bytes();
                        self.delimiters
                            .retain(|delimiter| input.starts_with(delimiter));
                        self.delimiters.truncate(1);
                        self.state = State::Between(HeadFinder::default());
                    }
                    Ahead::Unknown if !has_ended => ready!(self.input.poll_fill(&mut *read))?,
                    // A stream of frames has no last delimiter.
                    Ahead::Unknown if length == 0 => self.state = State::Finished,
                    Ahead::Unknown => {
                        self.state = State::Open {
                            clear: length,
                            at_start: false,
                        }
                    }
                },
            }
        }
    }

    /// Drops `count` of the bytes that [`Self::poll_available`] announced.
    fn pass(&mut self, count: usize) {
        self.input.consume(count);
        match &mut self.state {
            State::Counted(left) => *left -= count as u64,
            State::Open { clear, .. } => *clear -= count,
            _ => {}
        }
    }

    fn look_ahead(&self, at_start: bool) -> Ahead {
        let input = self.input.bytes();
        let later_lines = memchr::memchr_iter(b'\n', input).map(|at| at + 1);
        for start in at_start.then_some(0).into_iter().chain(later_lines) {
            let (before, line) = input.split_at(start);
            let is_delimiter = self
                .delimiters
                .iter()
                .any(|delimiter| line.starts_with(delimiter));
            if is_delimiter
                || self
                    .delimiters
                    .iter()
                    .any(|delimiter| delimiter.starts_with(line))
            {
                return match before {
                    [] | [b'\n'] | [b'\r', b'\n'] if is_delimiter => Ahead::Delimiter(start),
                    [] | [b'\n'] | [b'\r', b'\n'] => Ahead::Unknown,
                    [data @ .., b'\r', b'\n'] | [data @ .., _] => Ahead::Data(data.len()),
                };
            }
        }
        match input.strip_suffix(b"\r").unwrap_or(input) {
            [] => Ahead::Unknown,
            data => Ahead::Data(data.len()),
        }
    }
}

#[cfg(test)]
mod tests;
