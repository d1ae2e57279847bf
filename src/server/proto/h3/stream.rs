//! An HTTP/3 stream as the wire of one exchange.

use std::{
    collections::VecDeque,
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, ready},
};

use super::Streams;
use crate::{
    HttpVersion, MessageHeaders, MessageHeadersType, ServerMessage, Status,
    codec::{
        http1::Framing,
        http2::FieldList,
        http3::{self, Code, Event, FieldSection},
    },
    http::Chunk,
    limits,
    runtime::Timer,
    server::{
        connection::{Connection, ConnectionState},
        exchange::{Exchange, Failure, Head, RequestBodyInfo, ResponseBodyInfo, Wire},
        message::Aborted,
        proto::request_line::RequestLine,
        settings::Settings,
    },
    transport::{
        http3::{Error, RequestStream},
        quic,
    },
};

/// The most of a body that is copied into one frame.
const SEND_STEP: usize = 64 * 1024;

pub(super) async fn serve(connection: Arc<Connection>, streams: Arc<Streams>, quic: quic::Stream) {
    let settings = &*connection.core.settings();
    let mut stream = Stream {
        frames: RequestStream::new(quic, settings.head_size()),
        trailers: None,
        queue: VecDeque::new(),
        sent: 0,
        end: End::Unknown,
        has_answered: false,
    };
    let timer = &mut Timer::default();
    let head = poll_fn(|cx| stream.frames.poll_event(cx));
    match timer.limit(settings.header_time(), head).await {
        _ if connection.state() == ConnectionState::Closed => {}
        Some(Ok(Some(Event::Fields(fields)))) => {
            stream.frames.quic.code = Code::INTERNAL_ERROR;
            let first = streams.first.lock().take();
            let message = &first.unwrap_or_else(|| ServerMessage::start(&connection));
            let head = stream.take_head(&fields, &connection, settings, message);
            drop(fields);
            let exchange = Exchange {
                connection: &connection,
                settings,
                message,
                timer,
                wire: &mut stream,
            };
            if exchange.run(head).await {
                // This asks the client to stop an upload that was answered early.
                stream.frames.quic.code = Code::NO_ERROR;
            }
        }
        Some(_) => {}
        // Or a client could keep its place for ever with heads that it never finishes.
        None => connection.drain(),
    }
    if !stream.has_answered && !streams.cancellations.lock().admits(1) {
        stream.frames.quic.connection().close(Code::EXCESSIVE_LOAD);
    }
    drop((stream, streams));
    match connection.state() {
        ConnectionState::Closed => connection.emit_disconnected(),
        // It may have been the last stream, and then the idle time begins.
        _ => connection.wake(),
    }
}

struct Stream {
    frames: RequestStream,
    trailers: Option<MessageHeaders>,
    queue: VecDeque<Chunk>,
    /// How much of the first chunk is in frames.
    sent: usize,
    end: End,
    has_answered: bool,
}

/// What follows the queued data.
enum End {
    Unknown,
    Trailers(FieldSection),
    Plain,
    Sent,
}

impl Stream {
    /// Puts the request into `message`.
    fn take_head(
        &mut self,
        list: &FieldList,
        connection: &Connection,
        settings: &Settings,
        message: &ServerMessage,
    ) -> Result<RequestBodyInfo, Status> {
        message.set_http_version(HttpVersion::Http30);
        const PSEUDO_HEADERS: [&str; 4] = [":method", ":scheme", ":authority", ":path"];
        if list.is_too_large() || list.len() > limits::REQUEST_HEAD_FIELDS + PSEUDO_HEADERS.len() {
            return Err(Status::REQUEST_HEADER_FIELDS_TOO_LARGE);
        }
        let fields = &mut message.request_headers().lock();
        let head = http3::Head::read(list, PSEUDO_HEADERS, fields).or(Err(Status::BAD_REQUEST))?;
        let [method, scheme, authority, path] = head.pseudo;
        let is_last = self.frames.has_ended();
        // Only `CONNECT` has neither a scheme nor a path.
        if scheme.is_some() != path.is_some() || is_last && head.content_length > Some(0) {
            return Err(Status::BAD_REQUEST);
        }
        self.frames.begin_body(head.content_length);
        let line = RequestLine {
            version: HttpVersion::Http30,
            method: method.ok_or(Status::BAD_REQUEST)?,
            authority,
            path,
            is_last,
        };
        line.apply(fields, connection, settings, message)
    }

    fn queue_status(&mut self, head: &Head<'_>) {
        let mut section = FieldSection::default();
        section.push(":status", itoa::Buffer::new().format(head.status.code()));
        section.extend(head.fields);
        self.frames.queue_fields(&section);
    }

    /// Puts the next piece of the body into a frame, or else the trailers.
    fn queue_frame(&mut self) {
        if let Some(chunk) = self.queue.front() {
            let rest = &chunk[self.sent..];
            let piece = &rest[..rest.len().min(SEND_STEP)];
            self.frames.queue_data(piece);
            self.sent += piece.len();
            if self.sent == chunk.len() {
                self.queue.pop_front();
                self.sent = 0;
            }
        } else if let End::Trailers(section) = &self.end {
            self.frames.queue_fields(section);
            self.end = End::Plain;
        }
    }
}

impl Wire for Stream {
    const SENDS_LATER: bool = true;

    fn poll_body(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<glib::Bytes>, Failure>> {
        let malformed = || Failure::Refused(Status::BAD_REQUEST);
        loop {
            match ready!(self.frames.poll_event(cx)) {
                Ok(None) => return Poll::Ready(Ok(None)),
                Ok(Some(Event::Data(data))) => {
                    return Poll::Ready(Ok(Some(glib::Bytes::from_owned(data))));
                }
                Ok(Some(Event::Fields(list))) => {
                    let trailers = MessageHeaders::new(MessageHeadersType::Multipart);
                    if list.len() > limits::REQUEST_HEAD_FIELDS
                        || http3::append_trailers(&list, &mut trailers.lock()).is_err()
                    {
                        return Poll::Ready(Err(malformed()));
                    }
                    self.trailers = Some(trailers);
                }
                Err(Error::Violation(violation)) if !violation.is_of_connection() => {
                    return Poll::Ready(Err(malformed()));
                }
                Err(_) => return Poll::Ready(Err(Failure::Aborted)),
            }
        }
    }

    fn take_trailers(&mut self) -> Option<MessageHeaders> {
        self.trailers.take()
    }

    /// The stream is stopped, without an error, once the response is out.
    fn abandon_request(&mut self) {}

    fn abandon_response(&mut self) {
        self.queue.clear();
    }

    fn queue_interim(&mut self, head: Head<'_>) -> Result<(), Aborted> {
        if head.status == Status::SWITCHING_PROTOCOLS {
            self.frames.quic.code = Code::VERSION_FALLBACK;
            return Err(Aborted);
        }
        self.queue_status(&head);
        Ok(())
    }

    fn queue_head(&mut self, head: Head<'_>, body: ResponseBodyInfo) -> Result<(), Aborted> {
        self.queue_status(&head);
        self.has_answered = true;
        if body.framing == Framing::Length(0) {
            self.end = End::Plain;
        }
        Ok(())
    }

    fn queue_data(&mut self, data: Chunk) -> bool {
        let is_full = !self.queue.is_empty() || data.len() > SEND_STEP;
        self.queue.push_back(data);
        is_full
    }

    fn queue_end(&mut self, trailers: Option<&MessageHeaders>) {
        if matches!(self.end, End::Unknown) {
            self.end = trailers.map_or(End::Plain, |trailers| {
                let mut section = FieldSection::default();
                section.extend(&trailers.lock());
                End::Trailers(section)
            });
        }
    }

    fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<Result<bool, Aborted>> {
        if !self.frames.is_sending() {
            self.queue_frame();
        }
        ready!(self.frames.poll_send(cx)).or(Err(Aborted))?;
        if !self.frames.is_flushed() || !self.queue.is_empty() {
            return Poll::Ready(Ok(false));
        }
        if let End::Plain = self.end {
            self.frames.quic.finish();
            self.end = End::Sent;
        }
        Poll::Ready(Ok(!matches!(self.end, End::Trailers(_))))
    }

    fn can_batch(&self) -> bool {
        false
    }

    fn poll_disconnected(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.frames.quic.poll_stopped(cx).map(drop)
    }
}
