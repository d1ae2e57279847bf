//! Finding the end of a head in bytes that are still arriving.

use super::{ParseError, response::is_padding};
use crate::Status;

/// Finds the empty line that ends a head, and looks at each byte once.
#[derive(Debug, Default)]
pub(crate) struct HeadFinder {
    scanned: usize,
    progress: Progress,
    is_response: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Progress {
    /// Empty lines may come before a message.
    #[default]
    Before,
    StartLine,
    Fields,
}

impl HeadFinder {
    /// A finder for trailers, which have no start line.
    pub(crate) fn for_fields() -> Self {
        Self {
            progress: Progress::Fields,
            ..Self::default()
        }
    }

    /// A finder that also takes padding before the head, and lines that end in CR CR LF.
    pub(crate) fn for_response() -> Self {
        Self {
            is_response: true,
            ..Self::default()
        }
    }

    /// Whether more than padding has come.
    pub(crate) fn has_begun(&self) -> bool {
        self.progress != Progress::Before
    }

    /// Whether the first line has come whole.
    pub(crate) fn has_start_line(&self) -> bool {
        self.progress == Progress::Fields
    }

    /// The length of the head at the start of `input`, with its empty line, once it is whole.
    ///
    /// Each call passes the input of the last one, and perhaps more. After a
    /// head, the finder is ready for the next. A `limit` of 0 is none.
    pub(crate) fn find(&mut self, input: &[u8], limit: usize) -> Result<Option<usize>, ParseError> {
        let is_full = limit != 0 && input.len() >= limit;
        let input = if is_full { &input[..limit] } else { input };

        while self.progress == Progress::Before {
            match input.get(self.scanned) {
                None => break,
                Some(b'\r' | b'\n') => self.scanned += 1,
                Some(&byte) if self.is_response && is_padding(byte) => self.scanned += 1,
                Some(byte) if byte.is_ascii_graphic() => self.progress = Progress::StartLine,
                // Refused at once, or a TLS client on a plain port would wait until it timed out.
                Some(_) => return Err(ParseError::NOT_HTTP),
            }
        }
        for at in memchr::memchr_iter(b'\n', input.get(self.scanned..).unwrap_or_default()) {
            let (before, end) = (&input[..self.scanned + at], self.scanned + at + 1);
            if matches!(before, [] | [b'\r'] | [.., b'\n'] | [.., b'\n', b'\r'])
                || (self.is_response && before.ends_with(b"\r\r\n\r\r"))
            {
                (self.scanned, self.progress) = (0, Progress::Before);
                return Ok(Some(end));
            }
            self.progress = Progress::Fields;
        }
        self.scanned = input.len();

        match self.progress {
            _ if !is_full => Ok(None),
            Progress::StartLine => Err(ParseError::new(
                Status::REQUEST_URI_TOO_LONG,
                "the first line is too long",
            )),
            _ => Err(ParseError::HEAD_TOO_LARGE),
        }
    }
}
