//! An HTTP/2 connection: one task moves its frames, and each stream has a task of its own.

mod heads;
mod stream;

use std::{
    future::poll_fn,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, Waker},
    time::Instant,
};

use bytes::Bytes;
use h2::{Reason, server::SendResponse};
use parking_lot::Mutex;

use self::heads::{Heads, UnfinishedHead};
use super::{
    ServerMessage,
    connection::{Connection, Phase},
    http1,
    settings::Settings,
};
use crate::{
    limits,
    net::{Driver, H2Io, Timer},
    wire::{Rate, RateLimit, http2::FrameReader},
};

// LIMIT
/// HTTP/2 streams that a client resets before they are answered. Each frees a place among
/// the concurrent streams at no cost to the client. A page cancels all of its own at once.
const CANCELLED_STREAMS: Rate = Rate {
    burst: 10 * limits::HTTP2_STREAMS as usize,
    per_second: limits::HTTP2_STREAMS,
};

// LIMIT
/// Those of them that wait for the server's first look. Each holds its head meanwhile.
const UNSEEN_CANCELLED_STREAMS: usize = 3 * limits::HTTP2_STREAMS as usize;

/// Counts the streams that a client cancels.
struct Cancellations {
    limit: RateLimit,
    is_flood: bool,
}

impl Cancellations {
    /// Whether the client has reset the unanswered stream of `responder`, which then counts.
    fn count(&mut self, responder: &mut SendResponse<Bytes>) -> bool {
        let reset = responder.poll_reset(&mut Context::from_waker(Waker::noop()));
        let is_cancelled = matches!(reset, Poll::Ready(Ok(_)));
        self.is_flood |= is_cancelled && !self.limit.admits(1);
        is_cancelled
    }
}

pub(super) async fn serve(connection: &Arc<Connection>, first: ServerMessage) {
    let settings = connection.core.settings();
    let (stream_window, connection_window) = limits::HTTP2_REQUEST_WINDOWS;
    let unread = std::mem::take(&mut connection.buffers.lock().input);
    connection.set_multiplexed();
    let unfinished_head = Arc::<Mutex<UnfinishedHead>>::default();
    let reader = FrameReader::for_server(Heads(unfinished_head.clone()), settings.head_size());
    let io = H2Io::new(connection.transport().clone(), unread, reader);
    let mut handshake = h2::server::Builder::new()
        .max_concurrent_streams(limits::HTTP2_STREAMS)
        .max_pending_accept_reset_streams(UNSEEN_CANCELLED_STREAMS)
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
            .poll_until(cx, connection.rest(since, true, deadline))
            .map(|()| None),
    });
    let Some(frames) = frames.await else { return };

    let mut pump = Pump {
        connection,
        settings,
        frames,
        timer,
        unfinished_head,
        cancellations: Arc::new(Mutex::new(Cancellations {
            limit: RateLimit::new(CANCELLED_STREAMS),
            is_flood: false,
        })),
        head_timer: Timer::default(),
        first: Some(first),
        activity: Activity::Idle(since),
        farewell: None,
    };
    poll_fn(|cx| pump.poll(cx)).await;
    // This fails the streams that are left.
    drop(pump);
    // A client acknowledges what it reads, so it is still sending while our last frames travel.
    if connection.phase() != Phase::Closed {
        http1::linger(connection, &mut Timer::default()).await;
    }
}

struct Pump<'a> {
    connection: &'a Arc<Connection>,
    settings: Arc<Settings>,
    frames: h2::server::Connection<H2Io<Heads>, Bytes>,
    timer: Timer,
    unfinished_head: Arc<Mutex<UnfinishedHead>>,
    cancellations: Arc<Mutex<Cancellations>>,
    head_timer: Timer,
    /// The message that started with the connection, until a stream takes it.
    first: Option<ServerMessage>,
    activity: Activity,
    /// When GOAWAY was queued.
    farewell: Option<Instant>,
}

#[derive(Clone, Copy)]
enum Activity {
    Busy,
    /// Every message is finished, and the client has yet to read the ends of their responses.
    Sending(Instant),
    Idle(Instant),
}

impl Pump<'_> {
    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        loop {
            if std::mem::take(&mut self.cancellations.lock().is_flood) {
                self.farewell.get_or_insert_with(Instant::now);
                self.frames.abrupt_shutdown(Reason::ENHANCE_YOUR_CALM);
            }
            match self.connection.phase() {
                Phase::Open => {}
                Phase::Draining => self.say_farewell(),
                Phase::Closed => return Poll::Ready(()),
            }
            match self.frames.poll_accept(cx) {
                Poll::Ready(Some(Ok((request, mut responder)))) => {
                    if self.cancellations.lock().count(&mut responder) {
                        continue;
                    }
                    self.activity = Activity::Busy;
                    self.connection.set_busy();
                    let stream = stream::serve(
                        self.connection.clone(),
                        self.cancellations.clone(),
                        self.first.take(),
                        request,
                        responder,
                    );
                    Driver::current().spawn(stream).detach();
                }
                Poll::Ready(_) => return Poll::Ready(()),
                Poll::Pending if self.poll_head_overdue(cx).is_ready() => self.say_farewell(),
                Poll::Pending => {
                    let deadline = self.deadline();
                    std::task::ready!(self.timer.poll_until(cx, deadline));
                    if self.farewell.is_some() || !matches!(self.activity, Activity::Idle(_)) {
                        return Poll::Ready(());
                    }
                    self.say_farewell();
                }
            }
        }
    }

    /// Ready when a head has been unfinished for too long, and the client is yet to be told.
    fn poll_head_overdue(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let since = self.unfinished_head.lock().since();
        let deadline = (since.zip(self.settings.header_time()))
            .filter(|_| self.farewell.is_none())
            .map(|(since, limit)| since + limit);
        self.head_timer.poll_until(cx, deadline)
    }

    /// Tells the client to open no more streams. Those that are on their way are still served.
    fn say_farewell(&mut self) {
        if self.farewell.is_none() {
            self.farewell = Some(Instant::now());
            self.frames.graceful_shutdown();
        }
    }

    /// When the connection has waited long enough for its client.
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
        match (self.activity, self.farewell) {
            (Activity::Busy, _) => None,
            (Activity::Sending(since), _) => self.settings.send_time().map(|limit| since + limit),
            (Activity::Idle(since), Some(farewell)) => Some(since.max(farewell) + limits::LINGER),
            (Activity::Idle(since), None) => {
                let limit = self
                    .settings
                    .header_time()
                    .filter(|_| is_first)
                    .or(self.settings.idle_time());
                self.connection
                    .rest(since, is_first, limit.map(|limit| since + limit))
            }
        }
    }
}
