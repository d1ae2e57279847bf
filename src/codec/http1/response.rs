//! Reading a response's head, as tolerantly as libsoup, curl or a browser reads it.

use super::{Framing, ParseError, framing::transfer_codings};
use crate::{
    Encoding, HttpVersion, MessageHeaders, Method, Status,
    head::{self, Mode, StatusLine},
    http::{Fields, Name, syntax},
};

/// Whether `byte` may come before a status line: a blank, a byte of a BOM, or the end of a C string.
pub(super) fn is_padding(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, 0 | 0xef | 0xbb | 0xbf)
}

/// Whether the bytes so far could be the start of a response.
pub(crate) fn may_be_response(input: &[u8]) -> bool {
    let text = syntax::split_while(input, is_padding).1;
    let agrees = |name: &[u8]| {
        text.iter()
            .zip(name)
            .all(|(a, b)| a.eq_ignore_ascii_case(b))
    };
    agrees(b"HTTP") || agrees(b"ICY")
}

/// Parses the head of a response, and adds its fields to `headers`.
pub(crate) fn parse_response<'a>(
    head: &'a [u8],
    headers: &MessageHeaders,
) -> Result<StatusLine<'a>, ParseError> {
    let (line, lines) = head::split_line(syntax::split_while(head, is_padding).1)?;
    let line = head::parse_status_line(line).or_else(|_| parse_odd_status_line(line))?;
    let fields = &mut headers.lock();
    fields.parse(lines, Mode::Client)?;
    head::drop_hop_fields(fields, line.version);
    Ok(line)
}

/// Takes any spelling of any version. As in browsers, a line without a code is a 200.
fn parse_odd_status_line(line: &[u8]) -> Result<StatusLine<'_>, ParseError> {
    let number = match line.split_at_checked(4) {
        Some((name, rest)) if name.eq_ignore_ascii_case(b"HTTP") => rest,
        _ => return Err(ParseError::NOT_HTTP),
    };
    let (number, rest) = syntax::split_while(number, |byte| !byte.is_ascii_whitespace());
    let version = match number {
        [] | [b'/', _] | [b'/', b'0', b'.', _] | b"/1.0" => HttpVersion::Http10,
        [b'/', b'1'..=b'9', b'.', b'0'..=b'9'] => HttpVersion::Http11,
        _ => return Err(ParseError::malformed("the HTTP version is malformed")),
    };
    match rest.iter().any(u8::is_ascii_digit) {
        true => head::parse_status(version, rest),
        false => Ok(StatusLine::new(version, Status::OK, rest)),
    }
}

/// What a response's head says of its body (RFC 9112, section 6.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ResponseFraming {
    pub(crate) framing: Framing,
    /// The server or a proxy may see the end elsewhere, so no request may follow on the connection.
    pub(crate) is_doubtful: bool,
}

fn is_bodiless(method: &Method, status: Status) -> bool {
    let is_tunnel = *method == Method::CONNECT && status.is_successful();
    *method == Method::HEAD || status.forbids_body() || is_tunnel
}

/// The framing of a response to `method`, once [`settle_framing`] has seen it.
pub(crate) fn response_framing(
    method: &Method,
    status: Status,
    headers: &MessageHeaders,
) -> Result<Framing, ParseError> {
    let fields = headers.lock();
    match fields.encoding() {
        _ if is_bodiless(method, status) => Ok(Framing::Length(0)),
        Encoding::Chunked => Ok(Framing::Chunked),
        Encoding::Eof => Ok(Framing::UntilClose),
        Encoding::None | Encoding::ContentLength => {
            Ok(Framing::Length(fields.content_length().unwrap_or(0)))
        }
        _ => Err(ParseError::UNKNOWN_CODING),
    }
}

/// Decides how to read a response that has just come. Where its fields are odd, they record that.
pub(crate) fn settle_framing(
    method: &Method,
    status: Status,
    version: HttpVersion,
    headers: &MessageHeaders,
) -> Result<ResponseFraming, ParseError> {
    let fields = &mut *headers.lock();
    let has_codings = fields.has(Name::TransferEncoding);
    if is_bodiless(method, status) {
        // The others may describe a body that they do not have. A 204 that does may send it too.
        let has_body = || has_codings || fields.declared_length().is_some_and(|length| length > 0);
        return Ok(ResponseFraming {
            framing: Framing::Length(0),
            is_doubtful: status == Status::NO_CONTENT && has_body(),
        });
    }

    let is_chunked = has_codings && read_codings(fields)?;
    let has_length = fields.has(Name::ContentLength);
    let length = if is_chunked { None } else { length(fields)? };
    let is_blank = || fields.all(Name::ContentLength).all(<[u8]>::is_empty);
    let (framing, encoding) = match length {
        _ if is_chunked => (Framing::Chunked, Encoding::Chunked),
        Some(length) => (Framing::Length(length), Encoding::ContentLength),
        // libsoup reads it as 0, and on a connection that stays open no other end would come.
        None if has_length && is_blank() && fields.keeps_alive(version) => {
            (Framing::Length(0), Encoding::ContentLength)
        }
        None => (Framing::UntilClose, Encoding::Eof),
    };
    let is_odd = fields.encoding() != encoding;
    if is_odd {
        fields.assume_encoding(encoding);
    }
    Ok(ResponseFraming {
        framing,
        is_doubtful: is_odd || (has_codings && has_length),
    })
}

/// The number in `Content-Length`. `None` if there is none that could be true.
fn length(fields: &Fields) -> Result<Option<u64>, ParseError> {
    let mut numbers = (fields.all(Name::ContentLength))
        .flat_map(|value| value.split(|&byte| byte == b','))
        .map(syntax::trim_blanks)
        .map(|number| syntax::decimal(number.strip_prefix(b"+").unwrap_or(number)));
    let first = numbers.next().flatten();
    match numbers.all(|number| number == first) {
        true => Ok(first.map(i64::unsigned_abs)),
        false => Err(ParseError::LENGTHS_DIFFER),
    }
}

/// Whether the body is chunked, however often that is said. Names of no coding, such as `binary`
/// or `utf-8`, are ignored. A compression becomes the `Content-Encoding`, so that it is undone.
fn read_codings(fields: &mut Fields) -> Result<bool, ParseError> {
    const COMPRESSIONS: [&str; 6] = ["gzip", "x-gzip", "deflate", "compress", "br", "zstd"];
    let (mut is_chunked, mut compressions) = (false, Vec::new());
    for coding in transfer_codings(fields) {
        let coding = syntax::split_while(coding, syntax::is_token_byte).0;
        let is_named = |name: &&str| coding.eq_ignore_ascii_case(name.as_bytes());
        match COMPRESSIONS.into_iter().find(is_named) {
            Some(_) if is_chunked => return Err(ParseError::UNKNOWN_CODING),
            Some(name) => compressions.push(name),
            None => is_chunked |= is_named(&"chunked"),
        }
    }
    // A server that names it in both fields has compressed once.
    if !compressions.is_empty() && !fields.has(Name::ContentEncoding) {
        fields.append(Name::ContentEncoding, compressions.join(", "));
    }
    Ok(is_chunked)
}
