//! Finding what separates the parts of a multipart body.

use memchr::memmem::Finder;

/// The blank space that may lie between a part's length and the delimiter.
const PADDING: usize = 64;

/// Two dashes and the boundary, in each spelling that the server may use.
pub(super) struct Delimiter(Vec<Finder<'static>>);

/// What lies at the start of the input.
pub(super) enum Ahead {
    Data(usize),
    /// A delimiter, after a line end of this length.
    Delimiter(usize),
    Unknown,
}

impl Delimiter {
    pub(super) fn new(boundary: &str) -> Self {
        // Many cameras count the two dashes as part of the boundary.
        let bare = (boundary.len() > 2 && boundary.starts_with("--")).then_some(boundary);
        let usual = format!("--{boundary}");
        let spellings = [&*usual].into_iter().chain(bare);
        Self(spellings.map(|it| Finder::new(it).into_owned()).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0[0].needle().len()
    }

    /// Makes the spelling at the start of `input` the only one from here on.
    pub(super) fn settle(&mut self, input: &[u8]) {
        if let Some(used) = self.0.iter().position(|it| input.starts_with(it.needle())) {
            self.0.swap(0, used);
            self.0.truncate(1);
        }
    }

    /// Whether `input` is blank up to a delimiter. `None` if it is too short to tell.
    pub(super) fn is_next(&self, input: &[u8]) -> Option<bool> {
        let padding = (input.iter().take(PADDING)).take_while(|byte| byte.is_ascii_whitespace());
        let (rest, delimiter) = (&input[padding.count()..], self.0[0].needle());
        let is_there = rest.starts_with(delimiter);
        (is_there || !delimiter.starts_with(rest)).then_some(is_there)
    }

    /// `at_start` says that `input` begins a line, and `has_ended` that nothing follows it.
    pub(super) fn find(&self, input: &[u8], at_start: bool, has_ended: bool) -> Ahead {
        let candidates = (self.0.iter()).map(|it| first_candidate(it, input, at_start, has_ended));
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
) -> (usize, bool) {
    let delimiter = finder.needle();
    for start in finder.find_iter(input) {
        let begins_line = input[..start]
            .last()
            .map_or(at_start, |&byte| byte == b'\n');
        match &input[start + delimiter.len()..] {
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
