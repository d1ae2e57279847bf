//! An HTTP/3 connection: one task accepts its streams, and each stream has a task of its own.

mod stream;

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, ready},
    time::Instant,
};

use parking_lot::Mutex;

use crate::{
    codec::{RateLimit, http3::Code},
    limits,
    runtime::{Driver, Timer},
    server::{
        ServerMessage,
        connection::{Connection, ConnectionState},
        settings::Settings,
        tls::{rustls::quic::admits_client, while_idle},
    },
    transport::{
        http3::Control,
        quic::{self, Dir},
    },
};

/// The distance between the identifiers of a client's requests.
const ID_STEP: u64 = 4;

/// Shakes hands and serves. `unvalidated` is held until the client has proved its address.
pub(in crate::server) async fn serve(
    connection: &Arc<Connection>,
    quic: &Arc<quic::Connection>,
    unvalidated: Option<Arc<()>>,
) {
    let (settings, opened) = (connection.core.settings(), Instant::now());
    let deadline = settings.header_time().map(|limit| opened + limit);
    let handshake = poll_fn(|cx| quic.poll_handshake(cx));
    let Some(Ok(_)) = while_idle(connection, opened, deadline, handshake).await else {
        return;
    };
    drop(unvalidated);
    // Only now, so that the program never hears of a forged address.
    let first = ServerMessage::start(connection);
    if !admits_client(connection, quic, &first) {
        return quic.close(Code::REQUEST_REJECTED);
    }
    first.connected();

    let mut http3 = Http3Connection {
        connection,
        quic,
        control: Control::new(quic.clone(), settings.head_size()),
        settings,
        timer: Timer::default(),
        streams: Arc::new(Streams {
            first: Mutex::new(Some(first)),
            cancellations: Mutex::new(RateLimit::new(limits::CANCELLED_STREAMS)),
        }),
        next_id: 0,
        idle_since: Some(opened),
        goaway_at: None,
    };
    poll_fn(|cx| http3.poll(cx)).await;
}

/// What the tasks of a connection's streams share. Each holds a reference, which so counts them.
struct Streams {
    /// The message that started with the connection, until a request takes it.
    first: Mutex<Option<ServerMessage>>,
    /// The requests that the client has cancelled before their answer.
    cancellations: Mutex<RateLimit>,
}

struct Http3Connection<'a> {
    connection: &'a Arc<Connection>,
    quic: &'a Arc<quic::Connection>,
    control: Control,
    settings: Arc<Settings>,
    timer: Timer,
    streams: Arc<Streams>,
    /// That of the first request that has not been accepted.
    next_id: u64,
    idle_since: Option<Instant>,
    /// When `GOAWAY` was queued.
    goaway_at: Option<Instant>,
}

impl Http3Connection<'_> {
    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        loop {
            let state = self.connection.state();
            if state == ConnectionState::Closed || self.control.poll(cx).is_ready() {
                return Poll::Ready(());
            }
            while let Poll::Ready(Ok(stream)) =
                (self.quic).poll_accept(cx, Dir::Bi, Code::REQUEST_REJECTED)
            {
                // After `GOAWAY` it is dropped, which tells the client to repeat it elsewhere.
                if self.goaway_at.is_none() {
                    self.spawn(stream);
                }
            }
            if let Some(goaway_at) = self.goaway_at {
                return self.poll_end(cx, goaway_at);
            }
            if state == ConnectionState::Open {
                let deadline = self.idle_deadline();
                ready!(self.timer.poll_until(cx, deadline));
            }
            self.control.queue_goaway(self.next_id);
            self.goaway_at = Some(Instant::now());
        }
    }

    fn spawn(&mut self, stream: quic::Stream) {
        (self.next_id, self.idle_since) = (stream.id() + ID_STEP, None);
        self.connection.mark_busy();
        let serving = stream::serve(self.connection.clone(), self.streams.clone(), stream);
        Driver::current().spawn(serving).detach();
    }

    /// Since when no stream has had a task.
    fn idle_since(&mut self) -> Option<Instant> {
        (Arc::strong_count(&self.streams) == 1)
            .then(|| *self.idle_since.get_or_insert_with(Instant::now))
    }

    fn idle_deadline(&mut self) -> Option<Instant> {
        let (since, is_first) = (self.idle_since()?, self.next_id == 0);
        let limit =
            (self.settings.header_time().filter(|_| is_first)).or(self.settings.idle_time());
        (self.connection).mark_idle(since, is_first, limit.map(|limit| since + limit))
    }

    /// Ready when the client has had the last response. A close discards what it has not read.
    fn poll_end(&mut self, cx: &mut Context<'_>, goaway_at: Instant) -> Poll<()> {
        let Some(since) = self.idle_since().map(|since| since.max(goaway_at)) else {
            return Poll::Pending;
        };
        // The control stream lasts.
        let limit = match self.quic.poll_delivered(cx, 1) {
            Poll::Ready(()) => Some(limits::HTTP3_LINGER),
            Poll::Pending => self.settings.send_time(),
        };
        (self.timer).poll_until(cx, limit.map(|limit| since + limit))
    }
}
