//! Finding what separates the parts of a multipart body.
//!
//! One search serves two rules. An uploaded form, or any body in memory, is split only at a
//! line that holds nothing but the delimiter, or a file could pose as several parts. A streamed
//! response is split wherever cameras put the delimiter.

use memchr::memmem::Finder;

use crate::http::syntax;

/// The blank space that may lie between a part's length and the delimiter.
const PADDING: usize = 64;

/// Two dashes and the boundary, in each spelling that the server may use.
pub(crate) struct Delimiter {
    spellings: Vec<Finder<'static>>,
    /// It counts only on a line of its own, as in [`lines`].
    is_strict: bool,
}

/// What lies at the start of the input.
pub(crate) enum Ahead {
    Data(usize),
    /// A delimiter, after a line end of this length.
    Delimiter(usize),
    Unknown,
}

impl Delimiter {
    pub(crate) fn new(boundary: &str) -> Self {
        // Many cameras count the two dashes as part of the boundary.
        let bare = (boundary.len() > 2 && boundary.starts_with("--")).then_some(boundary);
        let usual = format!("--{boundary}");
        let spellings = [&*usual].into_iter().chain(bare);
        Self {
            spellings: spellings.map(|it| Finder::new(it).into_owned()).collect(),
            is_strict: false,
        }
    }

    pub(crate) fn strict(boundary: &str) -> Self {
        Self {
            spellings: vec![Finder::new(&format!("--{boundary}")).into_owned()],
            is_strict: true,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.spellings[0].needle().len()
    }

    /// Makes the spelling at the start of `input` the only one from here on.
    pub(crate) fn settle(&mut self, input: &[u8]) {
        if let Some(used) = self
            .spellings
            .iter()
            .position(|it| input.starts_with(it.needle()))
        {
            self.spellings.swap(0, used);
            self.spellings.truncate(1);
        }
    }

    /// Whether `input` is blank up to a delimiter. `None` if it is too short to tell.
    pub(crate) fn is_next(&self, input: &[u8]) -> Option<bool> {
        let padding = (input.iter().take(PADDING)).take_while(|byte| byte.is_ascii_whitespace());
        let (rest, delimiter) = (&input[padding.count()..], self.spellings[0].needle());
        let is_there = rest.starts_with(delimiter);
        (is_there || !delimiter.starts_with(rest)).then_some(is_there)
    }

    /// `at_start` says that `input` begins a line, and `has_ended` that nothing follows it.
    pub(crate) fn find(&self, input: &[u8], at_start: bool, has_ended: bool) -> Ahead {
        let candidates = (self.spellings.iter())
            .map(|it| first_candidate(it, input, at_start, has_ended, self.is_strict));
        let (start, is_certain) = candidates.min().unwrap_or((input.len(), false));
        match &input[..start] {
            [] | [b'\n'] | [b'\r', b'\n'] if is_certain => Ahead::Delimiter(start),
            [_, ..] if has_ended && !is_certain => Ahead::Data(start),
            [] | [b'\n'] | [b'\r', b'\n'] => Ahead::Unknown,
            [b'\r'] if start == input.len() => Ahead::Unknown,
            [data @ .., b'\r'] if start == input.len() => Ahead::Data(data.len()),
            [data @ .., b'\r', b'\n'] | [data @ .., b'\n'] | data => Ahead::Data(data.len()),
        }
    }
}

/// Where a delimiter may start, and whether it certainly does.
///
/// Cameras leave out the line end before it. There it counts only if it ends its line, or the body.
fn first_candidate(
    finder: &Finder,
    input: &[u8],
    at_start: bool,
    has_ended: bool,
    is_strict: bool,
) -> (usize, bool) {
    let delimiter = finder.needle();
    for (start, begins_line, rest) in occurrences(finder, input, at_start) {
        match rest {
            _ if is_strict => match begins_line.then(|| ends_delimiter_line(rest)) {
                Some(Some(true)) => return (start, true),
                Some(None) => return (start, has_ended),
                Some(Some(false)) | None => {}
            },
            _ if begins_line => return (start, true),
            [b'\r' | b'\n', ..] | [b'-', b'-', ..] => return (start, true),
            [] | [b'-'] => return (start, has_ended),
            _ => {}
        }
    }
    let tail = input.len().saturating_sub(delimiter.len() - 1);
    let mut starts = (tail..input.len()).filter(|_| !has_ended);
    let start = starts.find(|&start| delimiter.starts_with(&input[start..]));
    (start.unwrap_or(input.len()), false)
}

/// Whether `rest` makes what it follows a delimiter. `None` if it is too short to tell.
fn ends_delimiter_line(rest: &[u8]) -> Option<bool> {
    let rest = &rest[..rest.len().min(PADDING)];
    match syntax::skip_blanks(rest) {
        _ if rest.starts_with(b"--") => Some(true),
        [b'\r', b'\n', ..] | [b'\n', ..] => Some(true),
        [] | [b'\r' | b'-'] if rest.len() < PADDING => None,
        _ => Some(false),
    }
}

/// A line that holds only the delimiter.
pub(super) struct DelimiterLine {
    pub(super) start: usize,
    /// After the end of the line.
    pub(super) end: usize,
    pub(super) is_last: bool,
}

/// The delimiters of a whole body, by the rule of RFC 2046, section 5.1.1.
pub(super) fn lines<'a>(finder: &'a Finder, body: &'a [u8]) -> impl Iterator<Item = DelimiterLine> {
    occurrences(finder, body, true).filter_map(|(start, begins_line, rest)| {
        let (rest, is_last) = match begins_line.then(|| syntax::skip_blanks(rest))? {
            _ if rest.starts_with(b"--") => (rest, true),
            [b'\r', b'\n', rest @ ..] | [b'\n', rest @ ..] => (rest, false),
            _ => return None,
        };
        let end = body.len() - rest.len();
        Some(DelimiterLine {
            start,
            end,
            is_last,
        })
    })
}

/// Where each occurrence of a delimiter starts, whether it begins a line, and what follows it.
fn occurrences<'a>(
    finder: &'a Finder,
    input: &'a [u8],
    at_start: bool,
) -> impl Iterator<Item = (usize, bool, &'a [u8])> {
    finder.find_iter(input).map(move |start| {
        let before = input[..start].last();
        let begins_line = before.map_or(at_start, |&byte| byte == b'\n');
        (start, begins_line, &input[start + finder.needle().len()..])
    })
}
