//! Reading and writing the values of header fields.
//!
//! Bytes that are not UTF-8 are read as Latin-1. For parameter lists, see [`Params`](crate::Params).

use std::cmp::Reverse;

use super::{percent, syntax};

/// The items of a comma-separated list. Quoted strings stay whole, with their quotes.
///
/// ```
/// assert_eq!(bisque::header::parse_list(r#"a, ,"b,c""#), ["a", r#""b,c""#]);
/// ```
pub fn parse_list(value: impl AsRef<[u8]>) -> Vec<String> {
    let items = syntax::items(value.as_ref(), b',');
    items.map(|item| syntax::text(item).into()).collect()
}

/// Whether a comma-separated list has `token`, in any case.
///
/// ```
/// assert!(bisque::header::contains("keep-alive, Upgrade", "upgrade"));
/// ```
pub fn contains(value: impl AsRef<[u8]>, token: impl AsRef<[u8]>) -> bool {
    let (value, token) = (value.as_ref(), token.as_ref());
    // The usual value is one token.
    if syntax::is_token(value) {
        return value.eq_ignore_ascii_case(token);
    }
    syntax::items(value, b',').any(|item| item.eq_ignore_ascii_case(token))
}

/// Like [`contains`], but case matters.
pub fn contains_case_sensitive(value: impl AsRef<[u8]>, token: impl AsRef<[u8]>) -> bool {
    syntax::items(value.as_ref(), b',').any(|item| item == token.as_ref())
}

/// The items of a list with `q` weights, such as `Accept`, without their weights.
///
/// ```
/// let list = bisque::header::parse_quality_list("da;q=0.5, en, *;q=0");
/// assert_eq!(list.acceptable, ["en", "da"]);
/// assert_eq!(list.unacceptable, ["*"]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct QualityList {
    /// The best first. Equal items keep their order.
    pub acceptable: Vec<String>,
    /// The items of weight 0.
    pub unacceptable: Vec<String>,
}

/// Sorts a list by its `q` weights.
pub fn parse_quality_list(value: impl AsRef<[u8]>) -> QualityList {
    let mut weighed: Vec<_> = syntax::items(value.as_ref(), b',').map(weigh).collect();
    weighed.sort_by_key(|&(_, weight)| Reverse(weight));
    let mut list = QualityList::default();
    for (item, weight) in weighed {
        let side = match weight {
            0 => &mut list.unacceptable,
            _ => &mut list.acceptable,
        };
        side.push(syntax::text(item).into());
    }
    list
}

/// An item up to its weight, and that weight in thousandths.
pub(crate) fn weigh(item: &[u8]) -> (&[u8], u32) {
    memchr::memchr_iter(b';', item)
        .find_map(|at| Some((&item[..at], weight(&item[at + 1..])?)))
        .unwrap_or((item, 1000))
}

fn weight(parameter: &[u8]) -> Option<u32> {
    let number = parameter.trim_ascii_start().strip_prefix(b"q")?;
    let number = number.trim_ascii_start().strip_prefix(b"=")?;
    match number.trim_ascii_start() {
        [b'1', ..] => Some(1000),
        [b'0', b'.', fraction @ ..] => {
            let digits = fraction
                .iter()
                .map_while(|&byte| char::from(byte).to_digit(10));
            Some(
                digits
                    .zip([100, 10, 1])
                    .map(|(digit, scale)| digit * scale)
                    .sum(),
            )
        }
        [b'0', ..] => Some(0),
        _ => None,
    }
}

/// Appends `name=value`, or `name` alone.
///
/// A value that is no token is quoted. One with line breaks or
/// characters beyond ASCII is encoded as RFC 8187 describes.
///
/// ```
/// let mut value = String::from("attachment; ");
/// bisque::header::append_param(&mut value, "filename", Some("é.txt"));
/// assert_eq!(value, "attachment; filename*=UTF-8''%C3%A9.txt");
/// ```
pub fn append_param(out: &mut String, name: &str, value: Option<&str>) {
    let Some(value) = value else {
        return out.push_str(name);
    };
    let mut param = Vec::new();
    write_param(
        &mut param,
        name.as_bytes(),
        value.as_bytes(),
        Quoting::WhenNeeded,
    );
    out.push_str(&syntax::text(&param));
}

/// Whether a value that is a token gets quotes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quoting {
    WhenNeeded,
    Always,
}

/// Like [`append_param`], for any bytes. A value in another encoding than UTF-8 is quoted as it is.
pub(crate) fn write_param(out: &mut Vec<u8>, name: &[u8], value: &[u8], quoting: Quoting) {
    out.extend_from_slice(name);
    if quoting == Quoting::WhenNeeded && syntax::is_token(value) {
        out.push(b'=');
        out.extend_from_slice(value);
    } else if syntax::is_one_line(value) && (value.is_ascii() || str::from_utf8(value).is_err()) {
        out.extend_from_slice(b"=\"");
        for &byte in value {
            if matches!(byte, b'"' | b'\\') {
                out.push(b'\\');
            }
            out.push(byte);
        }
        out.push(b'"');
    } else {
        let mut encoded = String::from("*=UTF-8''");
        percent::encode(&mut encoded, syntax::text(value).as_bytes(), |byte| {
            syntax::is_token_byte(byte) && !b"*'%".contains(&byte)
        });
        out.extend_from_slice(encoded.as_bytes());
    }
}

/// Appends `name="value"`. CR, LF and NUL, which no quoted string can hold, become spaces.
///
/// ```
/// let mut value = String::from("Basic ");
/// bisque::header::append_param_quoted(&mut value, "realm", r#"the "shed""#);
/// assert_eq!(value, r#"Basic realm="the \"shed\"""#);
/// ```
pub fn append_param_quoted(out: &mut String, name: &str, value: &str) {
    out.extend([name, "=\""]);
    for character in value.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            '\r' | '\n' | '\0' => out.push(' '),
            _ => out.push(character),
        }
    }
    out.push('"');
}
