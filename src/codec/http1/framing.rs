//! What a request's head says about the body that follows it (RFC 9112, section 6.3).

use super::ParseError;
use crate::{
    Expectation, HttpVersion, MessageHeaders, Method,
    http::{
        Fields, Name,
        head::{self, Mode},
        syntax,
    },
};

/// How the end of a body is found. No body is `Length(0)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    Length(u64),
    Chunked,
    UntilClose,
}

/// What a server needs to know of a request's head.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RequestHead<'a> {
    pub(crate) method: Method,
    /// Not empty, and as [`is_target`] wants it.
    pub(crate) target: &'a [u8],
    pub(crate) version: HttpVersion,
    /// Never [`Framing::UntilClose`].
    pub(crate) framing: Framing,
    /// Whether another request may follow: the client wants that, and the framing is beyond doubt.
    pub(crate) keep_alive: bool,
    pub(crate) expects_continue: bool,
}

/// Parses the head of a request strictly, and adds its fields to `headers`.
///
/// After an error the server answers with its status, and closes the connection.
pub(crate) fn parse_request<'a>(
    head: &'a [u8],
    headers: &MessageHeaders,
) -> Result<RequestHead<'a>, ParseError> {
    let fields = &mut *headers.lock();
    let line = head::read_request(head, fields, Mode::Strict)?;
    if !is_target(line.target) {
        return Err(ParseError::malformed(
            "the target holds a control character",
        ));
    }
    let is_http11 = line.version == HttpVersion::Http11;
    let names_host = || fields.has(Name::Host) || !matches!(line.target, [b'/' | b'*', ..]);
    if is_http11 && !names_host() {
        return Err(ParseError::malformed("there is no Host header"));
    }
    let framing = request_framing(fields)?;
    let is_doubtful =
        framing == Framing::Chunked && (!is_http11 || fields.has(Name::ContentLength));
    let request = RequestHead {
        method: line.method,
        target: line.target,
        version: line.version,
        framing,
        keep_alive: !is_doubtful && fields.keeps_alive(line.version),
        expects_continue: is_http11 && fields.expectations().contains(Expectation::CONTINUE),
    };
    // Only now, or `Connection: Content-Length` would turn a body into the next request.
    head::drop_hop_fields(fields, line.version);
    Ok(request)
}

fn request_framing(fields: &Fields) -> Result<Framing, ParseError> {
    let length = match fields.one(Name::ContentLength) {
        None => 0,
        Some(value) => (fields
            .declared_length()
            .filter(|_| !value.starts_with(b"+")))
        .ok_or(MALFORMED_LENGTH)?,
    };
    if !fields.has(Name::TransferEncoding) {
        return Ok(Framing::Length(length));
    }
    let mut codings =
        transfer_codings(fields).map(|coding| coding.eq_ignore_ascii_case(b"chunked"));
    match (codings.next(), codings.next()) {
        (Some(true), None) => Ok(Framing::Chunked),
        (Some(true), Some(true)) => Err(ParseError::malformed("the body is chunked twice")),
        _ => Err(ParseError::UNKNOWN_CODING),
    }
}

const MALFORMED_LENGTH: ParseError = ParseError::malformed("the Content-Length is malformed");

/// The items of every `Transfer-Encoding` field.
pub(super) fn transfer_codings(fields: &Fields) -> impl Iterator<Item = &[u8]> {
    (fields.all(Name::TransferEncoding))
        .flat_map(|value| value.split(|&byte| byte == b','))
        .map(syntax::trim_blanks)
}

/// Whether `target` is free of NUL, and of all that a proxy may take for a blank (RFC 9112, section 3).
pub(crate) fn is_target(target: &[u8]) -> bool {
    !(target.iter()).any(|byte| matches!(byte, 0 | b'\t'..=b'\r' | b' '))
}
