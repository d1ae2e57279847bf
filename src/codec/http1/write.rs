//! Writing heads and chunk framing.

use crate::{
    HttpVersion, MessageHeaders, Method, Status,
    http::{Fields, syntax},
};

/// What follows the data of a chunk.
pub(crate) const CHUNK_END: &[u8] = b"\r\n";

fn version_text(version: HttpVersion) -> &'static [u8; 8] {
    match version {
        HttpVersion::Http10 => b"HTTP/1.0",
        _ => b"HTTP/1.1",
    }
}

/// Appends a request's head. `target` is visible ASCII, as `uri::path_and_query` makes it.
pub(crate) fn write_request_head(
    out: &mut Vec<u8>,
    method: &Method,
    target: &str,
    version: HttpVersion,
    fields: &Fields,
) {
    for part in [
        method.as_str().as_bytes(),
        b" ",
        target.as_bytes(),
        b" ",
        version_text(version),
        b"\r\n",
    ] {
        out.extend_from_slice(part);
    }
    fields.write(out);
    out.extend_from_slice(b"\r\n");
}

/// Appends a response's head.
pub(crate) fn write_response_head(
    out: &mut Vec<u8>,
    version: HttpVersion,
    status: Status,
    reason: Option<&str>,
    fields: &Fields,
) {
    write_status_line(out, version, status, reason);
    fields.write(out);
    out.extend_from_slice(b"\r\n");
}

/// Appends a status line. The standard phrase stands in for one that is absent or would break the line.
pub(super) fn write_status_line(
    out: &mut Vec<u8>,
    version: HttpVersion,
    status: Status,
    reason: Option<&str>,
) {
    let reason = reason.filter(|reason| syntax::is_one_line(reason.as_bytes()));
    let digit = |scale: u16| b'0' + (status.code() / scale % 10) as u8;
    out.extend_from_slice(version_text(version));
    out.extend_from_slice(&[b' ', digit(100), digit(10), digit(1), b' ']);
    out.extend_from_slice(reason.unwrap_or_else(|| status.phrase()).as_bytes());
    out.extend_from_slice(b"\r\n");
}

/// Appends the size line of a chunk that is not empty. Its data and [`CHUNK_END`] follow.
pub(crate) fn write_chunk_start(out: &mut Vec<u8>, size: usize) {
    let digits = size.checked_ilog(16).unwrap_or(0) + 1;
    out.extend(
        (0..digits)
            .rev()
            .map(|place| b"0123456789abcdef"[size >> (4 * place) & 15]),
    );
    out.extend_from_slice(b"\r\n");
}

/// Appends the end of a chunked body.
pub(crate) fn write_last_chunk(out: &mut Vec<u8>, trailers: Option<&MessageHeaders>) {
    out.extend_from_slice(b"0\r\n");
    if let Some(trailers) = trailers {
        trailers.lock().write(out);
    }
    out.extend_from_slice(b"\r\n");
}
