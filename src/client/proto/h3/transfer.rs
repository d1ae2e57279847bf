//! The two bodies of an HTTP/3 exchange.

use std::{
    sync::Arc,
    task::{Context, Poll, Waker, ready},
    time::Duration,
};

use bytes::{Buf, Bytes};

use super::Http3;
use crate::{
    client::{
        Message,
        proto::{
            Failure, Sent,
            incoming::{Received, Transfer},
            unexpected_eof,
            upload::Upload,
        },
    },
    codec::http3::{Event, FieldSection, append_trailers},
    transport::http3::{Error, RequestStream},
};

/// Dropping it cancels an unfinished request.
pub(super) struct Http3Transfer {
    pub(super) frames: RequestStream,
    /// Dropped after `frames`.
    connection: FlushOnDrop,
    pub(super) upload: Upload,
    /// What is reported once QUIC has taken the queued frames.
    unreported: Option<Sent>,
    /// The length of the response's body, if its head tells it.
    pub(super) length: Option<u64>,
    /// The method or the status rules a body out, whatever `Content-Length` says.
    is_bodiless: bool,
    /// What is left of the last piece of the response.
    piece: Bytes,
    is_received: bool,
}

/// Sends the last acknowledgements, or the reset of an abandoned stream.
struct FlushOnDrop(Arc<Http3>);

impl Drop for FlushOnDrop {
    fn drop(&mut self) {
        self.0.quic.flush();
    }
}

impl Http3Transfer {
    /// The request's head is queued on `frames`.
    pub(super) fn new(connection: Arc<Http3>, frames: RequestStream, upload: Upload) -> Self {
        Self {
            frames,
            connection: FlushOnDrop(connection),
            upload,
            unreported: Some(Sent::Part),
            length: None,
            is_bodiless: false,
            piece: Bytes::new(),
            is_received: false,
        }
    }

    pub(super) fn connection(&self) -> &Arc<Http3> {
        &self.connection.0
    }

    pub(super) fn begin_body(&mut self, declared: Option<u64>, is_bodiless: bool) {
        self.frames.begin_body(declared.filter(|_| !is_bodiless));
        self.length = if is_bodiless { Some(0) } else { declared };
        self.is_bodiless = is_bodiless;
    }

    /// Like the stream's own, but it also moves the packets, since no main loop may be running.
    pub(super) fn poll_event(
        &mut self,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Option<Event>, Error>> {
        match self.frames.poll_event(cx) {
            Poll::Pending => self.connection().quic.pump_here(),
            ready => return ready,
        }
        self.frames.poll_event(cx)
    }

    /// Queues the next piece of the request's body, or its trailers.
    fn poll_queue(
        &mut self,
        cx: &mut Context<'_>,
        message: &Message,
    ) -> Poll<Result<Sent, Failure>> {
        // The program's stream may block this thread, and what QUIC holds would wait as long.
        if self.upload.is_stream() && message.is_blocking() {
            self.connection().quic.probe();
        }
        let data = ready!(self.upload.poll_piece(cx, message))?;
        if !data.is_empty() {
            let framing = self.frames.queue_data(&data);
            return Poll::Ready(Ok(Sent::Data { data, framing }));
        }
        if let Some(trailers) = message.trailers_to_send() {
            let mut section = FieldSection::default();
            section.extend(&trailers.lock());
            self.frames.queue_fields(&section);
        }
        Poll::Ready(Ok(Sent::Whole))
    }
}

impl Transfer for Http3Transfer {
    /// A server should stop a stream that it has done with, but some only stop granting credit.
    const UPLOAD_WAIT: Option<Duration> = Some(Duration::from_secs(3));

    fn poll_send(
        &mut self,
        cx: &mut Context<'_>,
        message: &Message,
    ) -> Poll<Result<Sent, Failure>> {
        let stopped = || Failure::Stale(unexpected_eof());
        if self.unreported.is_none() {
            if self.frames.quic.poll_stopped(cx).is_ready() {
                return Poll::Ready(Err(stopped()));
            }
            self.unreported = Some(ready!(self.poll_queue(cx, message))?);
        }
        let sent = self.frames.poll_send(cx);
        if sent.is_pending() {
            self.connection().quic.pump_here();
        }
        ready!(sent).map_err(|_| stopped())?;
        let sent = self.unreported.take_if(|_| self.frames.is_flushed());
        if let Some(Sent::Whole) = sent {
            self.frames.quic.finish();
        }
        Poll::Ready(Ok(sent.unwrap_or(Sent::Part)))
    }

    fn awaits_body_stream(&self) -> bool {
        self.unreported.is_none()
    }

    fn poll_receive(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
        message: &Message,
    ) -> Poll<Result<Received, glib::Error>> {
        if self.piece.is_empty() {
            let outcome = match ready!(self.poll_event(cx)) {
                Ok(Some(Event::Data(data))) if !self.is_bodiless => Ok(data),
                Ok(Some(Event::Fields(list))) => {
                    append_trailers(&list, &mut message.response_trailers().lock())
                        .map(|()| Bytes::new())
                        .map_err(|violation| self.frames.fail(violation))
                }
                Ok(_) => {
                    self.is_received = true;
                    Ok(Bytes::new())
                }
                Err(error) => Err(error),
            };
            // Any error within a body is reported as partial input.
            self.piece = outcome.map_err(|error| {
                let error = self.connection().report(&error);
                glib::Error::new(gio::IOErrorEnum::PartialInput, error.message())
            })?;
        }
        let data = self.piece.len().min(buffer.len());
        self.piece.copy_to_slice(&mut buffer[..data]);
        Poll::Ready(Ok(Received { data, framing: 0 }))
    }

    fn is_received(&self) -> bool {
        self.is_received
    }

    /// A stream that times out while no packet comes shows that the path has failed.
    fn retire_connection(&self) {
        let (connection, cx) = (self.connection(), &Context::from_waker(Waker::noop()));
        match connection.quic.silent_since(cx) {
            Some(_) => connection.fail(),
            None => connection.retire(),
        }
    }
}
