//! Turning a whole response into the partial one that the request asks for.

use gio::prelude::*;
use glib::Bytes;

use crate::{
    Encoding, MessageHeaders, MessageHeadersType, Method, Multipart, Range, ServerMessage, Status,
    http::{Name, RangeRequest},
};

/// Up to this size the pieces of a body become one chunk, as they do in libsoup.
const JOIN_LIMIT: u64 = 1024 * 1024;

/// A part of what is sent for a stream.
pub(super) enum Segment {
    Text(Bytes),
    /// Bytes of the stream: from where it stands unless `start` says, and to its end unless `length` does.
    Span {
        start: Option<u64>,
        length: Option<u64>,
    },
}

/// Whether the request has a `Range` that the handler left to us.
fn is_asked(message: &ServerMessage) -> bool {
    let validator = {
        let request = message.request_headers().lock();
        if !request.has(Name::Range) {
            return false;
        }
        request.one(Name::IfRange).map(<[u8]>::to_vec)
    };
    let is_plain = message.method() == Method::GET && message.status() == Status::OK;
    let response = message.response_headers().lock();
    // A client with an old copy must not be given pieces of the new one.
    let is_current = validator.is_none_or(|validator| {
        !validator.starts_with(b"W/")
            && [Name::Etag, Name::LastModified]
                .iter()
                .any(|&name| response.one(name) == Some(&validator))
    });
    is_plain && is_current && !response.has(Name::ContentRange)
}

/// Sets the status and headers for a body of `total` bytes, and returns what to send of it.
/// `None` is all of it.
fn select(message: &ServerMessage, total: u64) -> Option<Vec<Segment>> {
    let headers = message.response_headers();
    let request = message.request_headers().lock().range_request(total);
    let ranges = match request {
        RangeRequest::Absent | RangeRequest::Invalid => return None,
        RangeRequest::Satisfiable(ranges) => ranges,
        RangeRequest::Unsatisfiable => {
            message.set_status(Status::REQUESTED_RANGE_NOT_SATISFIABLE, None);
            headers.replace("Content-Range", format!("bytes */{total}"));
            return Some(Vec::new());
        }
    };
    message.set_status(Status::PARTIAL_CONTENT, None);
    let describe = |headers: &MessageHeaders, range: &Range| {
        let (start, end) = (range.start.cast_unsigned(), range.end.cast_unsigned());
        headers.set_content_range(start, end, Some(total));
        Segment::Span {
            start: Some(start),
            length: Some(end - start + 1),
        }
    };
    if let [range] = &ranges[..] {
        return Some(vec![describe(headers, range)]);
    }

    let mut multipart = Multipart::new("multipart/byteranges");
    let mut spans = Vec::new();
    for range in &ranges {
        let part = MessageHeaders::new(MessageHeadersType::Multipart);
        if let Some(content_type) = headers.one_bytes("Content-Type") {
            part.append("Content-Type", content_type);
        }
        spans.push(describe(&part, range));
        multipart.append_part(&part, &Bytes::from_static(b""));
    }
    // Each part's empty body marks the place of its span.
    let mut spans = spans.into_iter();
    let pieces = multipart.to_pieces(headers).into_iter();
    pieces
        .map(|piece| {
            if piece.is_empty() {
                spans.next()
            } else {
                Some(Segment::Text(piece))
            }
        })
        .collect()
}

/// Cuts down a body that is all there.
pub(super) fn of_body(message: &ServerMessage) {
    if !is_asked(message) {
        return;
    }
    let (headers, body) = (message.response_headers(), message.response_body());
    let is_whole = headers.encoding() == Encoding::ContentLength
        && headers
            .content_length()
            .is_none_or(|length| length == 0 || length == body.len())
        && body.accumulates()
        && !body.is_empty();
    let Some(segments) = is_whole.then(|| select(message, body.len())).flatten() else {
        return;
    };

    // Slices of the chunks, so that a range of a mapped file costs no more than its size.
    let mut pieces = Vec::new();
    for segment in segments {
        match segment {
            Segment::Text(text) => pieces.push(text),
            Segment::Span { start, length } => {
                let (mut offset, mut left) = (start.unwrap_or(0), length.unwrap_or(0) as usize);
                while let Some(chunk) = body
                    .chunk(offset)
                    .filter(|chunk| left > 0 && !chunk.is_empty())
                {
                    let count = chunk.len().min(left);
                    pieces.push(Bytes::from_bytes(&chunk, ..count));
                    (offset, left) = (offset + count as u64, left - count);
                }
            }
        }
    }
    body.truncate();
    pieces.iter().for_each(|piece| body.append_bytes(piece));
    if pieces.len() > 1 && body.len() <= JOIN_LIMIT {
        let joined = body.flatten();
        body.truncate();
        body.append_bytes(&joined);
    }
    headers.set_content_length(body.len());
}

/// What to send for a stream of `length` bytes, and the length of that.
pub(super) fn of_stream(
    message: &ServerMessage,
    stream: &gio::InputStream,
    length: Option<u64>,
) -> (Vec<Segment>, Option<u64>) {
    let whole = (
        vec![Segment::Span {
            start: None,
            length,
        }],
        length,
    );
    let Some(seekable) = stream
        .dynamic_cast_ref::<gio::Seekable>()
        .filter(|seekable| seekable.can_seek())
    else {
        return whole;
    };
    if message.status() == Status::OK && !message.response_headers().contains("Accept-Ranges") {
        message.response_headers().append("Accept-Ranges", "bytes");
    }
    if !is_asked(message) {
        return whole;
    }
    // The body begins where the stream stands.
    let base = seekable.tell().max(0).cast_unsigned();
    let total = length
        .or_else(|| measure(seekable, base))
        .filter(|&total| total > 0);
    let Some(mut segments) = total.and_then(|total| select(message, total)) else {
        return whole;
    };
    let mut sum = 0;
    for segment in &mut segments {
        sum += match segment {
            Segment::Text(text) => text.len() as u64,
            Segment::Span { start, length } => {
                *start = start.map(|start| start.saturating_add(base));
                length.unwrap_or(0)
            }
        };
    }
    (segments, Some(sum))
}

/// The bytes from `base`, where the stream stands, to its end.
fn measure(seekable: &gio::Seekable, base: u64) -> Option<u64> {
    seekable
        .seek(0, glib::SeekType::End, gio::Cancellable::NONE)
        .ok()?;
    let end = seekable.tell();
    seekable
        .seek(
            base.cast_signed(),
            glib::SeekType::Set,
            gio::Cancellable::NONE,
        )
        .ok()?;
    u64::try_from(end).ok()?.checked_sub(base)
}
