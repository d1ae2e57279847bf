//! Reading the body of an HTTP/2 response.

use std::{
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::{Buf, Bytes};
use h2::RecvStream;

use super::{FRAME_HEADER, Http2, check_size};
use crate::{
    Method,
    client::{
        Message,
        connection::patience::Patience,
        feature::{Body, BodyRead},
        pool::Lease,
    },
    wire::http2::read_fields,
};

pub(in crate::client) struct Arrival {
    /// Dropping it resets an unfinished stream, and returns its credit to the connection.
    stream: RecvStream,
    connection: Flushed,
    _lease: Option<Lease>,
    length: Option<u64>,
    /// The method or the status rules a body out, whatever `Content-Length` says.
    is_bodiless: bool,
    patience: Patience,
}

/// Sends the reset of an abandoned stream at once, since no pump may run for a while.
struct Flushed {
    connection: Arc<Http2>,
    is_needed: bool,
}

impl Drop for Flushed {
    fn drop(&mut self) {
        if self.is_needed {
            let _ = self.connection.pump();
        }
    }
}

impl Arrival {
    pub(super) fn new(
        stream: RecvStream,
        connection: Arc<Http2>,
        lease: Option<Lease>,
        message: &Message,
        patience: Patience,
    ) -> Self {
        let is_bodiless = message.method() == Method::HEAD || message.status().forbids_body();
        let length = if is_bodiless || stream.is_end_stream() {
            Some(0)
        } else {
            message.response_headers().content_length()
        };
        let connection = Flushed {
            connection,
            is_needed: !stream.is_end_stream(),
        };
        Self {
            stream,
            connection,
            _lease: lease,
            length,
            is_bodiless,
            patience,
        }
    }

    pub(in crate::client) fn length(&self) -> Option<u64> {
        self.length
    }

    pub(in crate::client) fn retire_connection(&self) {
        self.connection.connection.retire();
    }

    pub(in crate::client) fn into_body(self, message: &Message) -> Body {
        Box::new(Incoming {
            arrival: Some(self),
            frame: Bytes::new(),
            message: message.clone(),
        })
    }

    /// The next frame's data. `None` is the end, and the trailers are then on the message.
    fn poll_frame(
        &mut self,
        cx: &mut Context<'_>,
        message: &Message,
    ) -> Poll<Result<Option<Bytes>, glib::Error>> {
        let trailers = match ready!(self.stream.poll_data(cx)) {
            Some(Ok(data)) if self.is_bodiless && !data.is_empty() => return Poll::Ready(Ok(None)),
            Some(Ok(data)) => return Poll::Ready(Ok(Some(data))),
            // h2 excuses the length of a 204 or a 304 only if the head ends the stream.
            Some(Err(error)) if self.is_bodiless && error.is_reset() && error.is_library() => {
                return Poll::Ready(Ok(None));
            }
            Some(Err(error)) => Err(error),
            None => ready!(self.stream.poll_trailers(cx)),
        };
        // However it broke off, the body is not whole.
        let trailers = trailers.map_err(|error| {
            glib::Error::new(
                gio::IOErrorEnum::PartialInput,
                self.connection.connection.explain(&error).message(),
            )
        })?;
        self.connection.is_needed = false;
        if let Some(trailers) = trailers {
            check_size(&trailers, 0)?;
            // h2 has refused all that this would, but for repeated framing fields.
            let _ = read_fields(&trailers, &mut message.response_trailers().lock());
        }
        Poll::Ready(Ok(None))
    }

    fn poll_frame_pumping(
        &mut self,
        cx: &mut Context<'_>,
        message: &Message,
    ) -> Poll<Result<Option<Bytes>, glib::Error>> {
        let mut frame = self.poll_frame(cx, message);
        if frame.is_pending() {
            // A program that polls the stream may run no main loop at all.
            self.connection.connection.keep_pumping();
            let _ = self.connection.connection.pump();
            frame = self.poll_frame(cx, message);
        }
        self.patience.check(cx, frame).map_err(|error| {
            self.connection.connection.retire_if_silent(&error);
            error
        })
    }
}

struct Incoming {
    /// `None` once the body has ended.
    arrival: Option<Arrival>,
    /// What is left of the last frame.
    frame: Bytes,
    message: Message,
}

impl BodyRead for Incoming {
    fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
        let Some(arrival) = &mut self.arrival else {
            return Poll::Ready(Ok(0));
        };
        let mut framing = 0;
        while self.frame.is_empty() {
            let Some(frame) = ready!(arrival.poll_frame_pumping(cx, &self.message))? else {
                self.arrival = None;
                return Poll::Ready(Ok(0));
            };
            (self.frame, framing) = (frame, framing + FRAME_HEADER);
        }
        let count = self.frame.len().min(buffer.len());
        self.frame.copy_to_slice(&mut buffer[..count]);
        // The server gets credit only for what the program has read. This fails only on a closed stream.
        let _ = arrival.stream.flow_control().release_capacity(count);
        self.message.got_body_data(count, count + framing);
        Poll::Ready(Ok(count))
    }
}
