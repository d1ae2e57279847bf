//! An HTTP/2 exchange after the final head.

use std::{
    sync::Arc,
    task::{Context, Poll, ready},
    time::{Duration, Instant},
};

use bytes::{Buf, Bytes};
use h2::{Reason, RecvStream};

use super::{
    Http2, http2_error,
    responses::{Fault, Severity},
    writer::Writer,
};
use crate::{
    Method,
    client::{
        Message,
        proto::{
            Failure, Sent,
            incoming::{Received, Transfer},
        },
    },
    codec::http2::{HEADER_SIZE, read_fields},
};

/// Dropping it resets an unfinished stream, and returns its credit to the connection.
pub(super) struct Http2Transfer {
    stream: RecvStream,
    writer: Writer,
    connection: FlushOnDrop,
    /// What is left of the last frame.
    frame: Bytes,
    left: Remaining,
}

/// What is still to come of the body.
#[derive(Clone, Copy, PartialEq)]
enum Remaining {
    Unknown,
    Declared(u64),
    /// The method or the status rules a body out, whatever `Content-Length` says.
    Bodiless,
    Ended,
}

/// Sends the reset of an abandoned stream at once, since no pump may run for a while.
struct FlushOnDrop {
    connection: Arc<Http2>,
    is_needed: bool,
}

impl Drop for FlushOnDrop {
    fn drop(&mut self) {
        if self.is_needed {
            let _ = self.connection.pump();
        }
    }
}

impl Http2Transfer {
    pub(super) fn new(
        stream: RecvStream,
        writer: Writer,
        connection: Arc<Http2>,
        message: &Message,
    ) -> Self {
        let left = match message.response_headers().content_length() {
            _ if message.method() == Method::HEAD || message.status().forbids_body() => {
                Remaining::Bodiless
            }
            Some(length) => Remaining::Declared(length),
            None if stream.is_end_stream() => Remaining::Declared(0),
            None => Remaining::Unknown,
        };
        let connection = FlushOnDrop {
            connection,
            is_needed: !stream.is_end_stream() || !writer.is_done(),
        };
        Self {
            stream,
            writer,
            connection,
            frame: Bytes::new(),
            left,
        }
    }

    /// The length of the body, before any of it is read.
    pub(super) fn length(&self) -> Option<u64> {
        match self.left {
            Remaining::Declared(length) => Some(length),
            Remaining::Bodiless | Remaining::Ended => Some(0),
            Remaining::Unknown => None,
        }
    }

    /// The next frame's data. `None` is the end, and the trailers are then on the message.
    fn poll_frame(
        &mut self,
        cx: &mut Context<'_>,
        message: &Message,
    ) -> Poll<Result<Option<Bytes>, glib::Error>> {
        let trailers = match (ready!(self.stream.poll_data(cx)), &mut self.left) {
            (Some(Ok(data)), Remaining::Bodiless) if !data.is_empty() => {
                return Poll::Ready(Ok(None));
            }
            (Some(Ok(data)), left) => {
                if let Remaining::Declared(left) = left {
                    let cause = "the body is longer than its Content-Length";
                    *left = (left.checked_sub(data.len() as u64))
                        .ok_or_else(|| length_mismatch(cause))?;
                }
                return Poll::Ready(Ok(Some(data)));
            }
            // h2 resets a stream that has data after HEAD.
            (Some(Err(error)), Remaining::Bodiless) if error.is_reset() => Ok(None),
            // Some servers end an early response with the reset alone (RFC 9113, section 8.1).
            (Some(Err(error)), Remaining::Declared(0))
                if error.is_reset() && error.reason() == Some(Reason::NO_ERROR) =>
            {
                Ok(None)
            }
            (Some(Err(error)), _) => Err(error),
            (None, Remaining::Declared(1..)) => {
                return Poll::Ready(Err(length_mismatch(
                    "the body is shorter than its Content-Length",
                )));
            }
            (None, _) => ready!(self.stream.poll_trailers(cx)),
        };
        let trailers =
            trailers.map_err(|error| partial(&self.connection.connection.stream_error(&error)))?;
        self.connection.is_needed = !self.writer.is_done();
        if let Some(trailers) = trailers {
            if let Some(fault) =
                Fault::noted_in(&trailers).filter(|it| it.severity > Severity::Repaired)
            {
                return Poll::Ready(Err(fault.error()));
            }
            // They have passed stricter checks than these.
            let _ = read_fields(&trailers, &mut message.response_trailers().lock());
        }
        Poll::Ready(Ok(None))
    }
}

/// Any error within a body is reported as partial input.
fn partial(error: &glib::Error) -> glib::Error {
    glib::Error::new(gio::IOErrorEnum::PartialInput, error.message())
}

fn length_mismatch(cause: &str) -> glib::Error {
    partial(&http2_error(Reason::PROTOCOL_ERROR, cause))
}

impl Transfer for Http2Transfer {
    /// A server should reset a stream that it has done with, but some only stop granting credit.
    const UPLOAD_WAIT: Option<Duration> = Some(Duration::from_secs(3));

    fn poll_send(
        &mut self,
        cx: &mut Context<'_>,
        message: &Message,
    ) -> Poll<Result<Sent, Failure>> {
        let sent = (self.writer).poll(cx, &self.connection.connection, message);
        if sent.is_pending() {
            self.connection.connection.pump_here();
        }
        sent
    }

    fn awaits_body_stream(&self) -> bool {
        self.writer.awaits_body_stream()
    }

    fn poll_receive(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
        message: &Message,
    ) -> Poll<Result<Received, glib::Error>> {
        let mut framing = 0;
        if self.frame.is_empty() {
            let mut frame = self.poll_frame(cx, message);
            if frame.is_pending() {
                self.connection.connection.pump_here();
                frame = self.poll_frame(cx, message);
            }
            match ready!(frame)? {
                Some(frame) => (self.frame, framing) = (frame, HEADER_SIZE),
                None => self.left = Remaining::Ended,
            }
        }
        let data = self.frame.len().min(buffer.len());
        if data > 0 {
            self.frame.copy_to_slice(&mut buffer[..data]);
            // The server gets credit only for what has been read. This fails only on a closed stream.
            let _ = self.stream.flow_control().release_capacity(data);
        }
        Poll::Ready(Ok(Received { data, framing }))
    }

    fn is_received(&self) -> bool {
        self.left == Remaining::Ended
    }

    fn last_keepalive(&self) -> Option<Instant> {
        self.connection.connection.state.lock().last_keepalive()
    }

    fn retire_connection(&self) {
        self.connection.connection.retire();
    }
}
