//! An HTTP/2 connection: one task moves its frames, and each stream has a task of its own.

mod abuse;
mod heads;
mod plain_heads;
mod request;
mod stream;

use std::{
    future::poll_fn,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Instant,
};

use bytes::Bytes;
use parking_lot::Mutex;

use self::{
    abuse::AbuseGuard, heads::RequestFilter, plain_heads::PlainHeads, request::RequestHead,
};
use super::h1;
use crate::{
    codec::http2::FrameReader,
    limits,
    runtime::{Driver, Timer},
    server::{
        ServerMessage,
        connection::{Connection, ConnectionState},
        settings::Settings,
    },
    transport::H2Io,
};

pub(in crate::server) async fn serve(connection: &Arc<Connection>, first: ServerMessage) {
    let settings = connection.core.settings();
    let (stream_window, connection_window) = limits::HTTP2_REQUEST_WINDOWS;
    let unread = std::mem::take(&mut connection.buffers.lock().input);
    connection.set_multiplexed();
    let abuse = Arc::<Mutex<AbuseGuard>>::default();
    let plain_heads = Arc::<Mutex<PlainHeads>>::default();
    let filter = RequestFilter {
        abuse: abuse.clone(),
        plain_heads: plain_heads.clone(),
    };
    let reader = FrameReader::for_server(filter, settings.head_size());
    let io = H2Io::new(connection.transport().clone(), unread, reader);
    let mut handshake = h2::server::Builder::new()
        .max_concurrent_streams(limits::HTTP2_STREAMS)
        .max_pending_accept_reset_streams(limits::UNSEEN_CANCELLED_STREAMS)
        .max_header_list_size(heads::decoding_limit(settings.head_size()))
        .initial_window_size(stream_window)
        .initial_connection_window_size(connection_window)
        .handshake::<_, Bytes>(io);

    let mut timer = Timer::default();
    let since = Instant::now();
    let deadline = settings.header_time().map(|limit| since + limit);
    let frames = poll_fn(|cx| match Pin::new(&mut handshake).poll(cx) {
        Poll::Ready(frames) => Poll::Ready(frames.ok()),
        Poll::Pending => timer
            .poll_until(cx, connection.mark_idle(since, true, deadline))
            .map(|()| None),
    });
    let Some(frames) = frames.await else { return };

    let mut http2 = Http2Connection {
        connection,
        settings,
        frames,
        timer,
        abuse,
        plain_heads,
        head_timer: Timer::default(),
        first: Some(first),
        activity: Activity::Idle(since),
        goaway_at: None,
    };
    poll_fn(|cx| http2.poll(cx)).await;
    // This fails the streams that are left.
    drop(http2);
    // A client acknowledges what it reads, so it is still sending while our last frames travel.
    if connection.state() != ConnectionState::Closed {
        h1::linger(connection, &mut Timer::default()).await;
    }
}

struct Http2Connection<'a> {
    connection: &'a Arc<Connection>,
    settings: Arc<Settings>,
    frames: h2::server::Connection<H2Io<RequestFilter>, Bytes>,
    timer: Timer,
    abuse: Arc<Mutex<AbuseGuard>>,
    plain_heads: Arc<Mutex<PlainHeads>>,
    head_timer: Timer,
    /// The message that started with the connection, until a stream takes it.
    first: Option<ServerMessage>,
    activity: Activity,
    /// When GOAWAY was queued.
    goaway_at: Option<Instant>,
}

#[derive(Clone, Copy)]
enum Activity {
    Busy,
    /// Every message is finished, and the client has yet to read the ends of their responses.
    Sending(Instant),
    Idle(Instant),
}

impl Http2Connection<'_> {
    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        loop {
            self.send_connection_error();
            match self.connection.state() {
                ConnectionState::Open => {}
                ConnectionState::Draining => self.send_goaway(),
                ConnectionState::Closed => return Poll::Ready(()),
            }
            match self.frames.poll_accept(cx) {
                Poll::Ready(Some(Ok((request, mut responder)))) => {
                    let plain_head = self.plain_heads.lock().take(responder.stream_id().into());
                    if abuse::is_cancelled(&mut responder) {
                        self.abuse.lock().count_cancellation();
                        continue;
                    }
                    self.activity = Activity::Busy;
                    self.connection.mark_busy();
                    let (head, body) = request.into_parts();
                    let head = match plain_head {
                        Some(plain_head) => RequestHead::Plain(plain_head),
                        None => RequestHead::Decoded(Box::new(head)),
                    };
                    let stream = stream::serve(
                        self.connection.clone(),
                        self.abuse.clone(),
                        self.first.take(),
                        head,
                        body,
                        responder,
                    );
                    Driver::current().spawn(stream).detach();
                }
                Poll::Ready(_) => return Poll::Ready(()),
                Poll::Pending if self.send_connection_error() => {}
                Poll::Pending if self.poll_head_overdue(cx).is_ready() => self.send_goaway(),
                Poll::Pending => {
                    let deadline = self.deadline();
                    std::task::ready!(self.timer.poll_until(cx, deadline));
                    if self.goaway_at.is_some() || !matches!(self.activity, Activity::Idle(_)) {
                        return Poll::Ready(());
                    }
                    self.send_goaway();
                }
            }
        }
    }

    /// Ready when a head has been unfinished for too long, unless GOAWAY is already queued.
    fn poll_head_overdue(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let since = self.abuse.lock().head.since();
        let deadline = (since.zip(self.settings.header_time()))
            .filter(|_| self.goaway_at.is_none())
            .map(|(since, limit)| since + limit);
        self.head_timer.poll_until(cx, deadline)
    }

    /// Queues GOAWAY with the error that [`AbuseGuard`] has recorded. Returns whether there was
    /// one.
    fn send_connection_error(&mut self) -> bool {
        let connection_error = self.abuse.lock().connection_error.take();
        if let Some(reason) = connection_error {
            self.goaway_at.get_or_insert_with(Instant::now);
            self.frames.abrupt_shutdown(reason);
        }
        connection_error.is_some()
    }

    /// Tells the client to open no more streams. Those that are on their way are still served.
    fn send_goaway(&mut self) {
        if self.goaway_at.is_none() {
            self.goaway_at = Some(Instant::now());
            self.frames.graceful_shutdown();
        }
    }

    /// When the connection times out, given what it is waiting for.
    fn deadline(&mut self) -> Option<Instant> {
        let is_first = self.first.is_some();
        self.activity = match (self.activity, self.frames.has_streams()) {
            _ if !is_first && self.connection.has_unfinished() => Activity::Busy,
            (unchanged @ Activity::Sending(_), true) | (unchanged @ Activity::Idle(_), false) => {
                unchanged
            }
            (_, true) => Activity::Sending(Instant::now()),
            (_, false) => Activity::Idle(Instant::now()),
        };
        match (self.activity, self.goaway_at) {
            (Activity::Busy, _) => None,
            (Activity::Sending(since), _) => self.settings.send_time().map(|limit| since + limit),
            (Activity::Idle(since), Some(goaway_at)) => Some(since.max(goaway_at) + limits::LINGER),
            (Activity::Idle(since), None) => {
                let limit = self
                    .settings
                    .header_time()
                    .filter(|_| is_first)
                    .or(self.settings.idle_time());
                self.connection
                    .mark_idle(since, is_first, limit.map(|limit| since + limit))
            }
        }
    }
}
