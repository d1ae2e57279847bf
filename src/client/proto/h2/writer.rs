//! Writing an HTTP/2 request.

use std::task::{Context, Poll, ready};

use bytes::Bytes;
use h2::SendStream;
use http::{HeaderMap, HeaderValue, header};

use super::Http2;
use crate::{
    MessageHeaders, Method,
    client::{
        Message,
        proto::{Failure, Sent, unexpected_eof, upload::Upload, urgency},
    },
    codec::http2::{HEADER_SIZE, is_plain_target, write_fields},
    uri,
};

/// With a longer one, the target might not be in a head's first frame, where it is replaced.
const AUTHORITY_SIZE: usize = 4096;

/// Writes the body of a request, and its trailers.
pub(super) struct Writer {
    pub(super) upload: Upload,
    stream: SendStream<Bytes>,
    /// What is left of the piece that is being sent.
    piece: Bytes,
    is_done: bool,
}

impl Writer {
    /// `is_done` if the head has ended the stream.
    pub(super) fn new(upload: Upload, stream: SendStream<Bytes>, is_done: bool) -> Self {
        Self {
            upload,
            stream,
            piece: Bytes::new(),
            is_done,
        }
    }

    pub(super) fn is_done(&self) -> bool {
        self.is_done
    }

    pub(super) fn awaits_body_stream(&self) -> bool {
        self.piece.is_empty() && !self.is_done
    }

    /// [`Failure::Stale`] if the stream takes no more. The response then says why.
    pub(super) fn poll(
        &mut self,
        cx: &mut Context<'_>,
        connection: &Http2,
        message: &Message,
    ) -> Poll<Result<Sent, Failure>> {
        let closed = || Failure::Stale(unexpected_eof());
        if self.is_done {
            return Poll::Ready(Ok(Sent::Whole));
        }
        if self.piece.is_empty() {
            if self.stream.poll_reset(cx).is_ready() {
                return Poll::Ready(Err(closed()));
            }
            // The program's stream may block this thread, and what h2 holds would wait as long.
            if self.upload.is_stream() && message.is_blocking() {
                let _ = connection.pump();
            }
            self.piece = ready!(self.upload.poll_piece(cx, message))?;
        }
        if self.piece.is_empty() {
            let ended = match message.trailers_to_send() {
                Some(trailers) => self.stream.send_trailers(fields_of(trailers)),
                None => self.stream.send_data(Bytes::new(), true),
            };
            ended.map_err(|_| closed())?;
            self.is_done = true;
            return Poll::Ready(Ok(Sent::Whole));
        }

        self.stream.reserve_capacity(self.piece.len());
        while self.stream.capacity() == 0 {
            let room = ready!(self.stream.poll_capacity(cx));
            room.and_then(Result::ok).ok_or_else(closed)?;
        }
        let data = (self.piece).split_to(self.stream.capacity().min(self.piece.len()));
        let is_last =
            self.piece.is_empty() && self.upload.is_done() && message.trailers_to_send().is_none();
        (self.stream.send_data(data.clone(), is_last)).map_err(|_| closed())?;
        self.is_done = is_last;
        let framing = HEADER_SIZE;
        Poll::Ready(Ok(Sent::Data { data, framing }))
    }
}

/// The head for h2, and the target if that must be put in afterwards.
pub(super) fn request_of(
    message: &Message,
) -> Result<(http::Request<()>, Option<String>), glib::Error> {
    let (uri, headers, method) = (message.uri(), message.request_headers(), message.method());
    let (target, raw_target) = match uri::path_and_query(&uri) {
        _ if message.is_options_ping() => ("*".to_owned(), None),
        target if is_plain_target(target.as_bytes()) => (target, None),
        target => (
            "/".to_owned(),
            Some(target).filter(|_| method != Method::CONNECT),
        ),
    };
    let authority = headers
        .one_bytes("Host")
        .unwrap_or_else(|| uri::authority(&uri).into());
    if raw_target.is_some() && authority.len() > AUTHORITY_SIZE {
        return Err(unsendable("the host is too long"));
    }
    let uri = http::Uri::builder()
        .scheme("https")
        .authority(authority)
        .path_and_query(target);
    let request = http::Request::builder()
        .method(method.as_str())
        .version(http::Version::HTTP_2);
    let mut request = uri
        .build()
        .and_then(|uri| request.uri(uri).body(()))
        .map_err(unsendable)?;
    *request.headers_mut() = fields_of(headers);

    let Some(urgency) = urgency(message) else {
        return Ok((request, raw_target));
    };
    let entry = request
        .headers_mut()
        .try_entry("priority")
        .map_err(unsendable)?;
    entry
        .or_try_insert(HeaderValue::from_static(urgency))
        .map_err(unsendable)?;
    Ok((request, raw_target))
}

fn fields_of(headers: &MessageHeaders) -> HeaderMap {
    let mut map = write_fields(&headers.lock());
    map.remove(header::HOST);
    // Kept out of the compression table, where their length could be probed.
    for name in [header::AUTHORIZATION, header::PROXY_AUTHORIZATION] {
        map.get_mut(name)
            .into_iter()
            .for_each(|value| value.set_sensitive(true));
    }
    map
}

fn unsendable(fault: impl std::fmt::Display) -> glib::Error {
    glib::Error::new(
        gio::IOErrorEnum::InvalidArgument,
        &format!("HTTP/2 cannot carry the request: {fault}"),
    )
}
