//! Writing the response that the handlers left in the message.
//!
//! A `wrote-*` signal promises that its bytes have been sent. When those signals have no handlers,
//! head and body go out together, in one write.

use std::future::poll_fn;

use gio::prelude::*;
use smallvec::SmallVec;

use super::{
    Exchange, Head, ResponseBodyInfo, Wire,
    compression::{self, Coding},
    ranges::{self, Segment},
};
use crate::{
    Encoding, HttpVersion, Method, Status,
    codec::http1::Framing,
    gobject::{Confined, has_any_handler},
    http::{Chunk, Name},
    runtime,
    server::{
        message::{Aborted, signals},
        object::class::REQUEST_FINISHED,
    },
    transport::{self, Reader},
};

/// What is read from a response's stream at once, and written between two reports of progress.
const STEP: usize = 256 * 1024;

/// The most of a file that one system call sends.
const FILE_STEP: usize = 2 * 1024 * 1024;

/// The most that one `wrote-body-data` can count.
const LARGEST_STEP: usize = 1 << 30;

/// A response's stream, which is closed when the response is over.
pub(super) struct Stream(Confined<gio::InputStream>);

impl Drop for Stream {
    fn drop(&mut self) {
        if let Ok(stream) = self.0.get() {
            runtime::close_input_later(&stream);
        }
    }
}

/// A stream, what to send of it, and the length of that.
type StreamedBody = (Stream, Vec<Segment>, Option<u64>);

/// Where the bytes of a body come from.
pub(super) enum BodySource {
    Nothing,
    /// The message's body, up to a length, or else until it is complete.
    Body(Option<u64>),
    Stream(Stream, Vec<Segment>),
}

impl<W: Wire> Exchange<'_, W> {
    pub(super) async fn respond(&mut self) -> Result<(), Aborted> {
        let message = self.message;
        self.wait_while_paused().await?;
        if message.status().is_informational() {
            Box::pin(self.send_interim_responses(|_| true)).await?;
        }

        let stream = match message.take_response_stream() {
            Some((stream, length)) => Box::pin(self.claim_stream(Stream(stream), length)).await?,
            None => None,
        };
        let (source, coding) = self.queue_head(stream)?;
        if has_any_handler(message) && signals::WROTE_HEADERS.has_handlers(message) {
            self.flush().await?;
        }
        signals::WROTE_HEADERS.emit(message);
        self.wait_while_paused().await?;

        match coding {
            None => self.send_source(source).await?,
            Some(coding) => Box::pin(self.send_compressed(source, coding)).await?,
        }

        self.wire.queue_end(message.nonempty_trailers());
        if !self.wire.can_batch() || self.is_end_awaited() {
            self.flush().await?;
        }
        if W::SENDS_LATER && self.is_end_awaited() {
            let _guard = message.enter_handler();
            runtime::yield_now().await;
        }
        // The response is out, so neither a pause nor a closed connection undoes it now.
        signals::WROTE_BODY.emit(message);
        Ok(())
    }

    pub(super) async fn send_source(&mut self, source: BodySource) -> Result<(), Aborted> {
        match source {
            BodySource::Nothing => Ok(()),
            BodySource::Body(length) => self.send_body(length).await,
            BodySource::Stream(stream, segments) => {
                let sending = async { Ok(self.send_stream(&stream.0.get()?, segments).await) };
                Box::pin(stream.0.guard(sending)).await.map_err(failed)?
            }
        }
    }

    /// Whether the program has a handler for the end of the response. It might exit there.
    fn is_end_awaited(&self) -> bool {
        has_any_handler(self.message)
            && (signals::WROTE_BODY.has_handlers(self.message)
                || signals::FINISHED.has_handlers(self.message))
            || self
                .connection
                .core
                .server
                .upgrade()
                .is_some_and(|server| REQUEST_FINISHED.has_handlers(&server))
    }

    /// Writes the message as a 1xx response, for as long as it has such a status that is `due`.
    pub(super) async fn send_interim_responses(
        &mut self,
        due: impl Fn(Status) -> bool,
    ) -> Result<(), Aborted> {
        let message = self.message;
        loop {
            let (version, status, reason) = message.status_line();
            if !status.is_informational() || !due(status) {
                return Ok(());
            }
            if status == Status::SWITCHING_PROTOCOLS {
                message.begin_response();
            }
            let fields = message.response_headers();
            self.wire.queue_interim(Head {
                version,
                status,
                reason: reason.as_deref(),
                fields: &mut fields.lock(),
            })?;
            if self.wrote_interim(status).await? {
                self.reset_headers();
            }
            self.wait_while_paused().await?;
            if status == Status::SWITCHING_PROTOCOLS {
                // Nobody took the connection, and it no longer speaks HTTP.
                return Err(Aborted);
            }
        }
    }

    /// Sends a queued 1xx response, and clears its status unless a handler has set the next.
    /// Returns whether it cleared the status.
    pub(super) async fn wrote_interim(&mut self, status: Status) -> Result<bool, Aborted> {
        self.flush().await?;
        self.message.ensure_active()?;
        signals::WROTE_INFORMATIONAL.emit(self.message);
        self.message.ensure_active()?;
        let is_unchanged = self.message.status() == status;
        if is_unchanged {
            self.message.set_status(Status::NONE, None);
        }
        Ok(is_unchanged)
    }

    /// Takes a response's stream over from the thread that set it, and settles its ranges.
    async fn claim_stream(
        &mut self,
        stream: Stream,
        length: Option<u64>,
    ) -> Result<Option<StreamedBody>, Aborted> {
        let claimed = transport::take_over(&stream.0).await;
        self.message.ensure_active()?;
        Ok(match claimed {
            Ok(claimed) => {
                let (segments, length) = ranges::of_stream(self.message, &claimed, length);
                Some((stream, segments, length))
            }
            Err(error) => {
                critical!("cannot send a response's stream: {error}");
                self.refuse(Status::INTERNAL_SERVER_ERROR);
                None
            }
        })
    }

    /// Settles the status, the coding and the framing, and queues the head.
    fn queue_head(
        &mut self,
        stream: Option<StreamedBody>,
    ) -> Result<(BodySource, Option<Coding>), Aborted> {
        let message = self.message;
        message.begin_response();
        if message.status() == Status::NONE {
            message.set_status(Status::INTERNAL_SERVER_ERROR, None);
        }
        if stream.is_none() {
            ranges::of_body(message);
        }

        let (version, status, reason) = message.status_line();
        let method = message.known_method();
        let has_trailers = message.nonempty_trailers().is_some();
        let buffered = message.response_body().len();
        let accepted =
            (self.settings.compression_enabled).then(|| compression::Accepted::of(message));
        let mut fields = message.response_headers().lock();

        let is_tunnel = method == Some(&Method::CONNECT) && status.is_successful();
        let may_have_body = !status.forbids_body() && !is_tunnel;
        // A length of 0 is what libsoup's default reads as, so it too means "whatever the body has".
        let source_length = match (&stream, fields.encoding()) {
            (Some((.., length)), _) => *length,
            (None, Encoding::ContentLength) => Some(
                fields
                    .content_length()
                    .filter(|&length| length > 0)
                    .unwrap_or(buffered),
            ),
            (None, Encoding::None) => Some(0),
            (None, _) => None,
        };
        let coding = (accepted.filter(|_| !is_tunnel))
            .and_then(|it| compression::negotiate(&it, &mut fields, status, source_length));
        let length = source_length.filter(|_| coding.is_none());
        let can_chunk = version != HttpVersion::Http10;
        let framing = match (length, fields.encoding()) {
            _ if !may_have_body => Framing::Length(0),
            (None, Encoding::Eof | Encoding::Unrecognized) => Framing::UntilClose,
            // The program wants no length in the head, as when it will steal the connection.
            (_, Encoding::None) if stream.is_none() => Framing::UntilClose,
            (None, _) if !can_chunk => Framing::UntilClose,
            (Some(length), _) if !can_chunk || !(has_trailers || fields.has(Name::Trailer)) => {
                Framing::Length(length)
            }
            _ => Framing::Chunked,
        };
        match framing {
            _ if status == Status::NOT_MODIFIED => {}
            _ if !may_have_body => fields.set_encoding(Encoding::None),
            Framing::Length(length) if fields.content_length() != Some(length) => {
                fields.set_content_length(length)
            }
            Framing::Chunked if fields.encoding() != Encoding::Chunked => {
                fields.set_encoding(Encoding::Chunked)
            }
            Framing::UntilClose
                if length.is_none() && fields.encoding() != Encoding::Unrecognized =>
            {
                fields.set_encoding(Encoding::Eof)
            }
            _ => {}
        }

        let has_body = may_have_body && method != Some(&Method::HEAD);
        let body_info = ResponseBodyInfo {
            framing: if has_body {
                framing
            } else {
                Framing::Length(0)
            },
        };
        self.wire.queue_head(
            Head {
                version,
                status,
                reason: reason.as_deref(),
                fields: &mut fields,
            },
            body_info,
        )?;
        drop(fields);
        Ok(match stream {
            _ if !has_body => (BodySource::Nothing, None),
            Some((stream, segments, _)) => (BodySource::Stream(stream, segments), coding),
            None => (BodySource::Body(source_length), coding),
        })
    }

    async fn send_body(&mut self, length: Option<u64>) -> Result<(), Aborted> {
        let (message, body) = (self.message, self.message.response_body());
        let mut offset = 0;
        while length != Some(offset) {
            let mut next = SmallVec::<[Chunk; 1]>::new();
            let state = body.pending(offset, 1, &mut next);
            let Some(chunk) = next.pop() else {
                if state.is_complete {
                    // Only the end of the connection can tell a client that the promised bytes will not come.
                    return if length.is_none() {
                        Ok(())
                    } else {
                        self.flush().await.and(Err(Aborted))
                    };
                }
                self.flush().await?;
                if message.is_event_stream() {
                    Box::pin(self.wait_for_event()).await?;
                } else {
                    self.wait_for_program(|cx| message.poll_resumed(cx))
                        .await??;
                }
                continue;
            };
            let wanted = length.map_or(u64::MAX, |length| length - offset);
            let chunk = truncated(chunk, wanted.try_into().unwrap_or(usize::MAX));
            offset += chunk.len() as u64;
            if !state.accumulates {
                body.wrote_up_to(offset);
            }
            self.send_chunk(chunk).await?;
        }
        Ok(())
    }

    async fn send_chunk(&mut self, mut chunk: Chunk) -> Result<(), Aborted> {
        let message = self.message;
        let is_watched = has_any_handler(message);
        let reports_progress = is_watched && signals::WROTE_BODY_DATA.has_handlers(message);
        let has_handlers =
            reports_progress || is_watched && signals::WROTE_CHUNK.has_handlers(message);
        let step = if reports_progress { STEP } else { LARGEST_STEP };
        loop {
            let rest = (chunk.len() > step).then(|| chunk.skip(step));
            let piece = truncated(chunk, step);
            let count = piece.len() as u32;
            if self.wire.queue_data(piece) || has_handlers {
                self.flush().await?;
                self.wait_while_paused().await?;
            }
            signals::WROTE_BODY_DATA.emit_count(message, count);
            message.ensure_active()?;
            let Some(rest) = rest else { break };
            chunk = rest;
        }
        signals::WROTE_CHUNK.emit(message);
        self.wait_while_paused().await
    }

    async fn send_stream(
        &mut self,
        stream: &gio::InputStream,
        segments: Vec<Segment>,
    ) -> Result<(), Aborted> {
        let mut reader = Reader::new(stream.clone());
        for segment in segments {
            match segment {
                Segment::Text(text) => self.send_chunk(text.into()).await?,
                Segment::Span { start, length } => {
                    if let (Some(start), Some(seekable)) =
                        (start, stream.dynamic_cast_ref::<gio::Seekable>())
                    {
                        seekable
                            .seek(
                                start.cast_signed(),
                                glib::SeekType::Set,
                                gio::Cancellable::NONE,
                            )
                            .map_err(failed)?;
                    }
                    self.send_span(&mut reader, length).await?;
                }
            }
        }
        Ok(())
    }

    /// Sends `length` bytes of the stream, or all of it. Nothing is read while the client is behind.
    async fn send_span(
        &mut self,
        reader: &mut Reader,
        mut length: Option<u64>,
    ) -> Result<(), Aborted> {
        while length != Some(0) {
            self.flush().await?;
            if let Some(count) = self.send_from_file(reader, length).await? {
                length = length.map(|length| length - count as u64);
                continue;
            }
            let limit = length
                .and_then(|length| usize::try_from(length).ok())
                .map_or(STEP, |length| length.min(STEP));
            let read = |cx: &mut std::task::Context<'_>| {
                // Made for each attempt, so that a silent stream holds no buffer.
                let mut data = Vec::new();
                reader.poll_append(cx, &mut data, limit).map_ok(|_| data)
            };
            let data = self.wait_for_program(read).await?.map_err(failed)?;
            self.wait_while_paused().await?;
            match (data.len(), &mut length) {
                (0, None) => break,
                (0, Some(missing)) => {
                    return Err(failed(format_args!("it ended {missing} bytes early")));
                }
                (count, Some(length)) => *length -= count as u64,
                (_, None) => {}
            }
            self.send_chunk(glib::Bytes::from_owned(data).into())
                .await?;
        }
        Ok(())
    }

    /// Has the kernel send some of the next `length` bytes, and reports them as a chunk. `None` if
    /// the stream or the connection does not allow that.
    async fn send_from_file(
        &mut self,
        reader: &mut Reader,
        length: Option<u64>,
    ) -> Result<Option<usize>, Aborted> {
        let message = self.message;
        let (Some(file), Some(transport)) =
            (reader.sendable_file(), self.wire.unframed_transport())
        else {
            return Ok(None);
        };
        let reports_progress = signals::WROTE_BODY_DATA.has_handlers(message);
        let step = if reports_progress { STEP } else { FILE_STEP };
        let limit = length.map_or(step, |length| length.min(step as u64) as usize);
        let sending = poll_fn(|cx| transport.poll_send_file(cx, file, limit));
        let sent = self.timer.limit(self.settings.send_time(), sending).await;
        let Some(count) = sent.ok_or(Aborted)? else {
            return Ok(None);
        };
        self.wait_while_paused().await?;
        signals::WROTE_BODY_DATA.emit_count(message, count as u32);
        message.ensure_active()?;
        signals::WROTE_CHUNK.emit(message);
        self.wait_while_paused().await?;
        Ok(Some(count))
    }
}

#[inline]
fn truncated(chunk: Chunk, length: usize) -> Chunk {
    if chunk.len() <= length {
        chunk
    } else {
        glib::Bytes::from_bytes(&chunk.into_bytes(), ..length).into()
    }
}

/// Logs a failure of the response's stream. The head is sent, so the client sees only a cut body.
fn failed(reason: impl std::fmt::Display) -> Aborted {
    glib::g_message!(
        crate::gobject::LOG_DOMAIN,
        "cannot read a response's stream: {reason}"
    );
    Aborted
}
