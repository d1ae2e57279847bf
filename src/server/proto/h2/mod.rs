//! An HTTP/2 connection: one task moves its frames, and each stream has a task of its own.

mod conduct;
mod heads;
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

use self::{conduct::Conduct, heads::Heads};
use super::h1;
use crate::{
    codec::http2::FrameReader,
    limits,
    runtime::{Driver, Timer},
    server::{
        ServerMessage,
        connection::{Connection, Phase},
        settings::Settings,
    },
    transport::H2Io,
};

pub(in crate::server) async fn serve(connection: &Arc<Connection>, first: ServerMessage) {
    let settings = connection.core.settings();
    let (stream_window, connection_window) = limits::HTTP2_REQUEST_WINDOWS;
    let unread = std::mem::take(&mut connection.buffers.lock().input);
    connection.set_multiplexed();
    let conduct = Arc::<Mutex<Conduct>>::default();
    let reader = FrameReader::for_server(Heads(conduct.clone()), settings.head_size());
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
            .poll_until(cx, connection.rest(since, true, deadline))
            .map(|()| None),
    });
    let Some(frames) = frames.await else { return };

    let mut pump = Pump {
        connection,
        settings,
        frames,
        timer,
        conduct,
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
        h1::linger(connection, &mut Timer::default()).await;
    }
}

struct Pump<'a> {
    connection: &'a Arc<Connection>,
    settings: Arc<Settings>,
    frames: h2::server::Connection<H2Io<Heads>, Bytes>,
    timer: Timer,
    conduct: Arc<Mutex<Conduct>>,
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
            self.expel();
            match self.connection.phase() {
                Phase::Open => {}
                Phase::Draining => self.say_farewell(),
                Phase::Closed => return Poll::Ready(()),
            }
            match self.frames.poll_accept(cx) {
                Poll::Ready(Some(Ok((request, mut responder)))) => {
                    if conduct::is_cancelled(&mut responder) {
                        self.conduct.lock().count_cancellation();
                        continue;
                    }
                    self.activity = Activity::Busy;
                    self.connection.set_busy();
                    let stream = stream::serve(
                        self.connection.clone(),
                        self.conduct.clone(),
                        self.first.take(),
                        request,
                        responder,
                    );
                    Driver::current().spawn(stream).detach();
                }
                Poll::Ready(_) => return Poll::Ready(()),
                Poll::Pending if self.expel() => {}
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
        let since = self.conduct.lock().head.since();
        let deadline = (since.zip(self.settings.header_time()))
            .filter(|_| self.farewell.is_none())
            .map(|(since, limit)| since + limit);
        self.head_timer.poll_until(cx, deadline)
    }

    /// Ends the connection with an error, if the client has just earned that.
    fn expel(&mut self) -> bool {
        let expulsion = self.conduct.lock().expulsion.take();
        if let Some(reason) = expulsion {
            self.farewell.get_or_insert_with(Instant::now);
            self.frames.abrupt_shutdown(reason);
        }
        expulsion.is_some()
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
