//! Parsing the head of an HTTP/1 message, as tolerantly as libsoup does.
//!
//! A head is a start line and its field lines. The empty line that ends it is optional.
//! Malformed field lines are skipped, and folded ones joined.
//!
//! ```
//! use bisque::{MessageHeaders, MessageHeadersType, Method, head};
//!
//! let headers = MessageHeaders::new(MessageHeadersType::Request);
//! let line = head::parse_request(b"GET /a?b HTTP/1.1\r\nHost: example.com\r\n", &headers)?;
//! assert_eq!((line.method, line.target), (Method::GET, &b"/a?b"[..]));
//! assert_eq!(headers.one("host").unwrap(), "example.com");
//! # Ok::<(), head::ParseError>(())
//! ```

use std::{error::Error, fmt};

use super::{
    Expectation, Fields, HttpVersion, MessageHeaders, Method, Status,
    syntax::{self, is_blank, skip_blanks, split_while},
};

/// Who reads the fields. All skip a line that is no field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// The server. What a proxy in front may have framed or routed differently is an error.
    Strict,
    /// The public functions, which mend what libsoup's mend.
    Lenient,
    /// The client, which mends as much. It compares lengths only if they frame the body.
    Client,
}

/// What is wrong with a message.
///
/// ```
/// use bisque::{MessageHeaders, MessageHeadersType, Status, head};
///
/// let headers = MessageHeaders::new(MessageHeadersType::Request);
/// let error = head::parse_request(b"GET / HTTP/1.2\r\n", &headers).unwrap_err();
/// assert_eq!(error.status(), Status::HTTP_VERSION_NOT_SUPPORTED);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParseError {
    status: Status,
    reason: &'static str,
}

impl ParseError {
    pub(crate) const HEAD_TOO_LARGE: Self = Self::new(
        Status::REQUEST_HEADER_FIELDS_TOO_LARGE,
        "the headers are too large",
    );

    pub(crate) const NOT_HTTP: Self = Self::malformed("the message is not HTTP");

    pub(crate) const TWO_HOSTS: Self = Self::malformed("there are two Host headers");

    pub(crate) const LENGTHS_DIFFER: Self = Self::malformed("the Content-Length headers differ");

    pub(crate) const UNKNOWN_CODING: Self = Self::new(
        Status::NOT_IMPLEMENTED,
        "the transfer coding is not supported",
    );

    pub(crate) const fn new(status: Status, reason: &'static str) -> Self {
        Self { status, reason }
    }

    pub(crate) const fn malformed(reason: &'static str) -> Self {
        Self::new(Status::BAD_REQUEST, reason)
    }

    /// The status with which a server answers such a request.
    pub fn status(&self) -> Status {
        self.status
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.reason)
    }
}

impl Error for ParseError {}

/// The first line of a request. See the [module](self) for an example.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RequestLine<'a> {
    /// The method.
    pub method: Method,
    /// The target as it was sent: usually a path and a query.
    pub target: &'a [u8],
    /// HTTP/1.0 or HTTP/1.1.
    pub version: HttpVersion,
}

/// The first line of a response.
///
/// ```
/// let line = bisque::head::parse_status_line(b"HTTP/1.1 429 Slow down").unwrap();
/// assert_eq!((line.status.code(), line.reason), (429, &b"Slow down"[..]));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StatusLine<'a> {
    /// HTTP/1.0 or HTTP/1.1.
    pub version: HttpVersion,
    /// The status, from 100 to 999.
    pub status: Status,
    /// The reason phrase, which may be empty.
    pub reason: &'a [u8],
}

impl<'a> StatusLine<'a> {
    /// `rest` is what follows the code.
    pub(crate) fn new(version: HttpVersion, status: Status, rest: &'a [u8]) -> Self {
        let (reason, _) = split_while(rest, |byte| !matches!(byte, b'\r' | b'\n' | 0));
        Self {
            version,
            status,
            reason: syntax::trim_blanks(reason),
        }
    }
}

/// Adds the fields of `head` to `headers`. The first line is skipped, whatever it is.
pub fn parse_fields(head: &[u8], headers: &MessageHeaders) -> Result<(), ParseError> {
    let (_, lines) = split_line(head)?;
    headers.lock().parse(lines, Mode::Lenient)
}

/// Parses the head of a request, and adds its fields to `headers`.
pub fn parse_request<'a>(
    head: &'a [u8],
    headers: &MessageHeaders,
) -> Result<RequestLine<'a>, ParseError> {
    let fields = &mut headers.lock();
    let line = read_request(head, fields, Mode::Lenient)?;
    drop_hop_fields(fields, line.version);
    Ok(line)
}

pub(crate) fn read_request<'a>(
    head: &'a [u8],
    fields: &mut Fields,
    mode: Mode,
) -> Result<RequestLine<'a>, ParseError> {
    let (line, lines) = split_line(skip_empty_lines(head))?;
    let line = parse_request_line(line)?;
    fields.parse(lines, mode)?;
    if fields.expectations().contains(Expectation::UNRECOGNIZED) {
        return Err(ParseError::new(
            Status::EXPECTATION_FAILED,
            "the expectation is unknown",
        ));
    }
    Ok(line)
}

/// Parses the head of a response, and adds its fields to `headers`.
pub fn parse_response<'a>(
    head: &'a [u8],
    headers: &MessageHeaders,
) -> Result<StatusLine<'a>, ParseError> {
    let (line, lines) = split_line(skip_empty_lines(head))?;
    let line = parse_status_line(line)?;
    let fields = &mut headers.lock();
    fields.parse(lines, Mode::Lenient)?;
    drop_hop_fields(fields, line.version);
    Ok(line)
}

/// An HTTP/1.0 proxy passes on the fields that were meant for it alone (RFC 2616, section 14.10).
pub(crate) fn drop_hop_fields(fields: &mut Fields, version: HttpVersion) {
    if version == HttpVersion::Http10 {
        fields.clean_connection_headers();
    }
}

/// Parses a status line, with or without its end. SHOUTcast's `ICY` counts as HTTP/1.0.
pub fn parse_status_line(line: &[u8]) -> Result<StatusLine<'_>, ParseError> {
    let (version, rest) = match line.strip_prefix(b"ICY") {
        Some(rest) => (HttpVersion::Http10, rest),
        None => parse_version(line)?,
    };
    parse_status(version, rest)
}

/// Parses what follows the version in a status line.
pub(crate) fn parse_status(
    version: HttpVersion,
    rest: &[u8],
) -> Result<StatusLine<'_>, ParseError> {
    let (digits, rest) = split_while(skip_blanks(rest), |byte| byte.is_ascii_digit());
    let Some(code @ 100..=999) = syntax::decimal(digits).filter(|_| digits.len() == 3) else {
        return Err(ParseError::malformed("the status code is malformed"));
    };
    Ok(StatusLine::new(version, Status::new(code as u16), rest))
}

fn parse_request_line(line: &[u8]) -> Result<RequestLine<'_>, ParseError> {
    const MALFORMED: ParseError = ParseError::malformed("the request line is malformed");
    let (method, rest) = split_while(line, |byte| !is_blank(byte));
    let rest = skip_blanks(rest);
    let (target, rest) = rest.split_at(memchr::memchr3(b' ', b'\t', b'\r', rest).ok_or(MALFORMED)?);
    let method = Method::new(method).ok_or(MALFORMED)?;
    let (version, rest) = parse_version(skip_blanks(rest))?;
    match skip_blanks(rest) {
        b"" | b"\r" => Ok(RequestLine {
            method,
            target,
            version,
        }),
        _ => Err(MALFORMED),
    }
}

/// The version at the start of `text`, and what follows it.
fn parse_version(text: &[u8]) -> Result<(HttpVersion, &[u8]), ParseError> {
    fn number(text: &[u8]) -> Option<(i64, &[u8])> {
        let (digits, rest) = split_while(text, |byte| byte.is_ascii_digit());
        Some((syntax::decimal(digits)?, rest))
    }
    if let Some(rest @ ([] | [b'\r' | b' ', ..])) = text.strip_prefix(b"HTTP/1.1") {
        return Ok((HttpVersion::Http11, rest));
    }
    let numbers = || {
        let (major, rest) = number(text.strip_prefix(b"HTTP/")?)?;
        Some((major, number(rest.strip_prefix(b".")?)?))
    };
    match numbers() {
        Some((1, (1, rest))) => Ok((HttpVersion::Http11, rest)),
        Some((1, (0, rest))) => Ok((HttpVersion::Http10, rest)),
        Some(_) => Err(ParseError::new(
            Status::HTTP_VERSION_NOT_SUPPORTED,
            "the HTTP version is not supported",
        )),
        None => Err(ParseError::malformed("the HTTP version is malformed")),
    }
}

fn skip_empty_lines(head: &[u8]) -> &[u8] {
    split_while(head, |byte| matches!(byte, b'\r' | b'\n')).1
}

/// The first line without its LF, and the lines after it.
pub(crate) fn split_line(head: &[u8]) -> Result<(&[u8], &[u8]), ParseError> {
    match memchr::memchr2(b'\n', 0, head) {
        Some(end) if head[end] == b'\n' => Ok((&head[..end], &head[end + 1..])),
        _ => Err(ParseError::malformed(
            "the first line holds a NUL, or has no end",
        )),
    }
}
