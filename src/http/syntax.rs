//! The small pieces of HTTP's grammar that every parser here shares.

use std::{borrow::Cow, iter};

/// A set of bytes, with a test that is one load.
pub(crate) struct ByteSet([bool; 256]);

impl ByteSet {
    /// The bytes from `first` to `last`.
    pub(crate) const fn range(first: u8, last: u8) -> Self {
        let (mut members, mut byte) = ([false; 256], first as usize);
        while byte <= last as usize {
            members[byte] = true;
            byte += 1;
        }
        Self(members)
    }

    pub(crate) const fn without(mut self, mut bytes: &[u8]) -> Self {
        while let [byte, rest @ ..] = bytes {
            self.0[*byte as usize] = false;
            bytes = rest;
        }
        self
    }

    #[inline]
    pub(crate) fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte)]
    }
}

/// RFC 9110, section 5.6.2.
pub(crate) const TOKEN_BYTES: ByteSet = ByteSet::range(b'!', b'~').without(b"\"(),/:;<=>?@[\\]{}");

#[inline]
pub(crate) fn is_token_byte(byte: u8) -> bool {
    TOKEN_BYTES.contains(byte)
}

pub(crate) fn is_token(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().copied().all(is_token_byte)
}

/// A space or a tab.
pub(crate) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

/// Whether `text` has no CR, LF or NUL, and so cannot leave its line of a head.
pub(crate) fn is_one_line(text: &[u8]) -> bool {
    // Without an early exit the loop is vectorised, and has no call to pay for on a short value.
    !text.iter().fold(false, |found, byte| {
        found | matches!(byte, b'\r' | b'\n' | 0)
    })
}

/// Splits `text` after its longest prefix of bytes that pass `test`.
pub(crate) fn split_while(text: &[u8], test: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    let end = text.iter().position(|&byte| !test(byte));
    text.split_at(end.unwrap_or(text.len()))
}

/// The parts before and after the first `separator`.
pub(crate) fn split_once(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    memchr::memchr(separator, text).map(|at| (&text[..at], &text[at + 1..]))
}

pub(crate) fn skip_blanks(text: &[u8]) -> &[u8] {
    split_while(text, is_blank).1
}

pub(crate) fn trim_blanks(text: &[u8]) -> &[u8] {
    let mut text = skip_blanks(text);
    while let [rest @ .., b' ' | b'\t'] = text {
        text = rest;
    }
    text
}

/// A number of decimal digits alone, which fits in a `goffset`.
pub(crate) fn decimal(digits: &[u8]) -> Option<i64> {
    if digits.is_empty() {
        return None;
    }
    digits.iter().try_fold(0i64, |number, &byte| {
        let digit = char::from(byte).to_digit(10)?;
        number.checked_mul(10)?.checked_add(digit.into())
    })
}

/// Reads UTF-8, or else Latin-1, which was HTTP's first character set.
pub(crate) fn text(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| latin1(bytes).into(), Cow::Borrowed)
}

/// `bytes` with U+FFFD for each that is no part of a UTF-8 character, as `g_utf8_make_valid` has it.
pub(crate) fn repaired(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let pieces = bytes.utf8_chunks().flat_map(|chunk| {
        iter::once(chunk.valid()).chain(iter::repeat_n("\u{fffd}", chunk.invalid().len()))
    });
    pieces.collect::<String>().into()
}

pub(crate) fn latin1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

/// The trimmed, non-empty items of a list. A separator within quotes does not count.
pub(crate) fn items(mut list: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    iter::from_fn(move || {
        list = split_while(list, |byte| byte == separator || byte.is_ascii_whitespace()).1;
        let (mut end, mut quoted) = (0, false);
        while let Some(&byte) = list.get(end) {
            match byte {
                b'"' => quoted = !quoted,
                b'\\' if quoted => end += 1,
                _ if byte == separator && !quoted => break,
                _ => {}
            }
            end += 1;
        }
        let (item, rest) = list.split_at(end.min(list.len()));
        list = rest;
        (!item.is_empty()).then(|| item.trim_ascii_end())
    })
}
