//! Percent-encoding.

use std::borrow::Cow;

/// Appends `bytes`, escaping all but the ASCII bytes that pass `keep`.
pub(crate) fn encode(out: &mut String, bytes: &[u8], keep: impl Fn(u8) -> bool) {
    let hex = |nibble: u8| char::from(b"0123456789ABCDEF"[usize::from(nibble)]);
    for &byte in bytes {
        if byte.is_ascii() && keep(byte) {
            out.push(byte.into());
        } else {
            out.extend(['%', hex(byte >> 4), hex(byte & 15)]);
        }
    }
}

/// `bytes` as text. What is not UTF-8 is escaped, which keeps its meaning in a URI.
pub(crate) fn escape_invalid(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        encode(&mut text, chunk.invalid(), |_| false);
    }
    text.into()
}

/// Undoes the escapes. `None` if a `%` lacks its two digits.
pub(crate) fn decode(mut text: &[u8]) -> Option<Cow<'_, [u8]>> {
    let mut out = Vec::new();
    while let Some(at) = memchr::memchr(b'%', text) {
        let digit = |index: usize| char::from(*text.get(index)?).to_digit(16);
        let byte = digit(at + 1)? << 4 | digit(at + 2)?;
        out.extend_from_slice(&text[..at]);
        out.push(byte as u8);
        text = &text[at + 3..];
    }
    if out.is_empty() {
        return Some(text.into());
    }
    out.extend_from_slice(text);
    Some(out.into())
}
