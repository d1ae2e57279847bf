//! The parser of field lines, for heads, trailers and the parts of a multipart body.

use memchr::{memchr, memchr2};

use super::{
    Fields, Key, MessageHeadersType, Name, arena,
    fields::{is_name, is_same_length},
};
use crate::{
    Status,
    http::{
        head::{Mode, ParseError},
        syntax,
    },
    limits,
};

const UNTERMINATED: ParseError = ParseError::malformed("a header line has no end");

impl Fields {
    /// Adds the fields in `lines`, up to its end or an empty line. The text is copied once.
    pub(crate) fn parse(&mut self, lines: &[u8], mode: Mode) -> Result<(), ParseError> {
        if matches!(lines, b"" | b"\n" | b"\r\n") {
            return Ok(());
        }
        if lines.len() >= arena::MAX_SIZE {
            return Err(ParseError::HEAD_TOO_LARGE);
        }
        if memchr(0, lines).is_some() {
            return Err(ParseError::malformed("a header holds a NUL"));
        }
        // A usual line has a few dozen bytes.
        self.table.reserve((lines.len() / 32).min(32));
        let block = self.arena.store_head(lines);
        let result = self.parse_lines(lines, block, mode);
        self.arena.release_block(block);
        result
    }

    fn parse_lines(&mut self, lines: &[u8], block: usize, mode: Mode) -> Result<(), ParseError> {
        let (mut start, mut length) = (0, None);
        while !matches!(lines[start..], [] | [b'\n', ..] | [b'\r', b'\n', ..]) {
            let line = Line::read(&lines[start..], mode)?;
            let line_start = start;
            start += line.length;

            let Some((key, value)) = line.split(mode) else {
                if mode == Mode::Strict && line.may_frame() {
                    return Err(ParseError::malformed(
                        "a header that frames the request is malformed",
                    ));
                }
                continue;
            };
            if mode == Mode::Strict && self.len() >= limits::REQUEST_HEAD_FIELDS {
                let status = Status::REQUEST_HEADER_FIELDS_TOO_LARGE;
                return Err(ParseError::new(status, "there are too many headers"));
            }

            let name_end = line_start + key.text.len();
            let unfolded;
            let (value_start, value) = if line.is_plain {
                let blanks = value.len() - syntax::skip_blanks(value).len();
                (name_end + 1 + blanks, syntax::trim_blanks(value))
            } else {
                unfolded = unfold(key, value, mode)?;
                self.arena.patch(block, name_end + 1, &unfolded);
                (name_end + 1, unfolded.as_slice())
            };
            if self.admits(key, value, mode, &mut length)? {
                let value = (value_start, value_start + value.len());
                let span = self.arena.claim(block, (line_start, name_end), value);
                self.push(key, span);
            }
        }
        Ok(())
    }

    /// Whether to store a field. Those that decide where a message goes or ends must agree.
    ///
    /// `length` keeps the first `Content-Length`, so that its repeats need not search for it.
    #[inline]
    fn admits(
        &self,
        key: Key<'_>,
        value: &[u8],
        mode: Mode,
        length: &mut Option<Vec<u8>>,
    ) -> Result<bool, ParseError> {
        match key.id {
            Some(Name::ContentLength) if mode != Mode::Client && self.has(key) => {
                let first = length.get_or_insert_with(|| self.one(key).unwrap_or_default().into());
                match first == value {
                    true => Ok(true),
                    false if mode == Mode::Strict && is_same_length(first, value) => Ok(false),
                    false => Err(ParseError::LENGTHS_DIFFER),
                }
            }
            Some(Name::Host) if self.kind == MessageHeadersType::Request && self.has(key) => {
                Err(ParseError::TWO_HOSTS)
            }
            _ => Ok(true),
        }
    }
}

/// A field line, with its continuation lines.
struct Line<'a> {
    /// Without the last line's end.
    text: &'a [u8],
    /// With it.
    length: usize,
    /// Whether `text` is free of CR and LF.
    is_plain: bool,
}

impl<'a> Line<'a> {
    #[inline]
    fn read(input: &'a [u8], mode: Mode) -> Result<Self, ParseError> {
        let mut from = 0;
        loop {
            let end = from + memchr2(b'\r', b'\n', &input[from..]).ok_or(UNTERMINATED)?;
            let length = match input[end..] {
                [b'\r', b'\n', ..] => end + 2,
                [b'\n', ..] => end + 1,
                _ if mode == Mode::Strict => {
                    return Err(ParseError::malformed("a header holds a bare CR"));
                }
                _ => {
                    from = end + 1;
                    continue;
                }
            };
            if !input.get(length).copied().is_some_and(syntax::is_blank) {
                return Ok(Self {
                    text: &input[..end],
                    length,
                    is_plain: from == 0,
                });
            }
            from = length;
        }
    }

    /// The name, and all that follows the colon.
    #[inline]
    fn split(&self, mode: Mode) -> Option<(Key<'a>, &'a [u8])> {
        let (name, value) = syntax::split_once(self.text, b':')?;
        let key = Key::from(name);
        let is_valid = match mode {
            _ if key.id.is_some() => true,
            Mode::Strict => syntax::is_token(name),
            Mode::Lenient | Mode::Client => is_name(name),
        };
        is_valid.then_some((key, value))
    }

    /// Whether a laxer parser could find in it a field that frames or routes the request.
    #[cold]
    fn may_frame(&self) -> bool {
        self.text.split(|&byte| byte == b'\n').any(|line| {
            let name = syntax::split_while(line, |byte| byte != b':').0;
            let mut letters = Vec::new();
            name.split(|byte| !byte.is_ascii_alphanumeric())
                .any(|word| {
                    letters.extend(word.iter().map(u8::to_ascii_lowercase));
                    matches!(
                        &letters[..],
                        b"contentlength" | b"transferencoding" | b"host"
                    )
                })
        })
    }
}

/// Joins continuation lines with one space each, and turns a bare CR into a space.
#[cold]
fn unfold(key: Key<'_>, value: &[u8], mode: Mode) -> Result<Vec<u8>, ParseError> {
    // A proxy in front may not unfold, and would then see other messages than we do.
    let frames = matches!(
        key.id,
        Some(Name::ContentLength | Name::TransferEncoding | Name::Host)
    );
    if frames && mode == Mode::Strict {
        return Err(ParseError::malformed(
            "a header that frames the request is folded",
        ));
    }
    let lines = value.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let mut joined = lines
        .filter(|line| !line.is_empty())
        .collect::<Vec<_>>()
        .join(&b' ');
    for byte in joined.iter_mut().filter(|byte| **byte == b'\r') {
        *byte = b' ';
    }
    Ok(joined)
}
