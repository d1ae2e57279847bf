//! An HTTP/2 stream as the wire of one exchange.

use std::{
    collections::VecDeque,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use h2::{Reason, RecvStream, SendStream, server::SendResponse};
use parking_lot::Mutex;

use super::{
    abuse::{AbuseGuard, is_cancelled},
    request::{RequestHead, is_too_large},
};
use crate::{
    MessageHeaders, MessageHeadersType, ServerMessage, Status,
    codec::{http1::Framing, http2},
    http::Chunk,
    limits,
    runtime::Timer,
    server::{
        connection::{Connection, ConnectionState},
        exchange::{Exchange, Failure, Head, ResponseBodyInfo, Wire},
        message::Aborted,
    },
};

/// The most that a stream takes of the connection's window at once, and so holds in copies.
const SEND_STEP: usize = 64 * 1024;

pub(super) async fn serve(
    connection: Arc<Connection>,
    abuse: Arc<Mutex<AbuseGuard>>,
    first: Option<ServerMessage>,
    head: RequestHead,
    body: RecvStream,
    responder: SendResponse<Bytes>,
) {
    if connection.state() == ConnectionState::Closed {
        return;
    }
    let message = first.unwrap_or_else(|| ServerMessage::start(&connection));
    let settings = &*connection.core.settings();
    let head = head.parse(&body, &connection, settings, &message);

    let mut stream = Stream {
        body,
        trailers: None,
        responder,
        sender: None,
        queue: VecDeque::new(),
        sent: 0,
        end: End::Unknown,
        is_request_abandoned: false,
    };
    let (timer, wire) = (&mut Timer::default(), &mut stream);
    if !(Exchange {
        connection: &connection,
        settings,
        message: &message,
        timer,
        wire,
    })
    .run(head)
    .await
    {
        if stream.sender.is_none() && is_cancelled(&mut stream.responder) {
            abuse.lock().count_cancellation();
        }
        stream.responder.send_reset(Reason::INTERNAL_ERROR);
    } else if stream.is_request_abandoned && head.is_ok_and(|body| body.length.is_some()) {
        drop(message);
        timer
            .limit(Some(limits::HTTP2_LINGER), stream.request_end())
            .await;
    }
    match connection.state() {
        ConnectionState::Closed => connection.emit_disconnected(),
        // It may have been the last stream, and then the idle time begins.
        _ => connection.wake(),
    }
}

struct Stream {
    body: RecvStream,
    trailers: Option<MessageHeaders>,
    responder: SendResponse<Bytes>,
    sender: Option<SendStream<Bytes>>,
    queue: VecDeque<Chunk>,
    /// How much of the first chunk has gone.
    sent: usize,
    end: End,
    is_request_abandoned: bool,
}

impl Stream {
    /// Waits for the client to end or reset its request. It is given no more window.
    async fn request_end(&mut self) {
        while let Some(Ok(_)) = self.body.data().await {}
    }
}

/// What follows the queued data.
enum End {
    Unknown,
    Plain,
    Trailers(Box<http::HeaderMap>),
    Sent,
}

fn response(head: &Head<'_>) -> Result<http::Response<()>, Aborted> {
    let mut response = http::Response::new(());
    *response.status_mut() = http::StatusCode::from_u16(head.status.code()).map_err(|_| Aborted)?;
    *response.headers_mut() = http2::write_fields(head.fields);
    Ok(response)
}

impl Wire for Stream {
    const SENDS_LATER: bool = true;

    fn poll_body(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<glib::Bytes>, Failure>> {
        while let Some(data) = ready!(self.body.poll_data(cx))
            .transpose()
            .map_err(|_| Aborted)?
        {
            self.body
                .flow_control()
                .release_capacity(data.len())
                .map_err(|_| Aborted)?;
            if !data.is_empty() {
                return Poll::Ready(Ok(Some(glib::Bytes::from_owned(data))));
            }
        }
        if let Some(map) = ready!(self.body.poll_trailers(cx)).map_err(|_| Aborted)? {
            let trailers = MessageHeaders::new(MessageHeadersType::Multipart);
            if is_too_large(&map) || http2::read_fields(&map, &mut trailers.lock()).is_err() {
                return Poll::Ready(Err(Failure::Refused(Status::BAD_REQUEST)));
            }
            self.trailers = Some(trailers);
        }
        Poll::Ready(Ok(None))
    }

    fn take_trailers(&mut self) -> Option<MessageHeaders> {
        self.trailers.take()
    }

    /// When the stream is dropped, h2 resets it without an error.
    fn abandon_request(&mut self) {
        self.is_request_abandoned = true;
    }

    fn abandon_response(&mut self) {
        self.queue.clear();
    }

    fn queue_interim(&mut self, head: Head<'_>) -> Result<(), Aborted> {
        if head.status == Status::SWITCHING_PROTOCOLS {
            self.responder.send_reset(Reason::HTTP_1_1_REQUIRED);
            return Err(Aborted);
        }
        self.responder
            .send_informational(response(&head)?)
            .map_err(|_| Aborted)
    }

    fn queue_head(&mut self, head: Head<'_>, body: ResponseBodyInfo) -> Result<(), Aborted> {
        let is_last = body.framing == Framing::Length(0);
        self.sender = Some(
            self.responder
                .send_response(response(&head)?, is_last)
                .map_err(|_| Aborted)?,
        );
        if is_last {
            self.end = End::Sent;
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
                End::Trailers(http2::write_fields(&trailers.lock()).into())
            });
        }
    }

    fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<Result<bool, Aborted>> {
        let Some(sender) = &mut self.sender else {
            return Poll::Ready(Ok(true));
        };
        let Some(chunk) = self.queue.front() else {
            let outcome = match std::mem::replace(&mut self.end, End::Sent) {
                End::Plain => sender.send_data(Bytes::new(), true),
                End::Trailers(trailers) => sender.send_trailers(*trailers),
                unchanged @ (End::Unknown | End::Sent) => {
                    self.end = unchanged;
                    Ok(())
                }
            };
            return Poll::Ready(outcome.map(|()| true).map_err(|_| Aborted));
        };

        let rest = &chunk[self.sent..];
        sender.reserve_capacity(rest.len().min(SEND_STEP));
        while sender.capacity() == 0 {
            ready!(sender.poll_capacity(cx))
                .ok_or(Aborted)?
                .map_err(|_| Aborted)?;
        }
        // A copy, because the program may free its bytes on `finished`, when h2 still holds these.
        let piece = Bytes::copy_from_slice(&rest[..rest.len().min(sender.capacity())]);
        self.sent += piece.len();
        if self.sent == chunk.len() {
            self.queue.pop_front();
            self.sent = 0;
        }
        let is_last = self.queue.is_empty() && matches!(self.end, End::Plain);
        if is_last {
            self.end = End::Sent;
        }
        Poll::Ready(
            sender
                .send_data(piece, is_last)
                .map(|()| is_last)
                .map_err(|_| Aborted),
        )
    }

    fn can_batch(&self) -> bool {
        false
    }

    fn poll_disconnected(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        match &mut self.sender {
            Some(sender) => sender.poll_reset(cx).map(drop),
            None => self.responder.poll_reset(cx).map(drop),
        }
    }
}
