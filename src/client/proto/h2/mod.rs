//! An HTTP/2 connection, shared by messages on any thread.
//!
//! Some task must poll h2's connection for any stream to move, and no one main
//! context can be relied on: its thread may be inside a blocking call. So each
//! driver that has waited on the connection runs a pump task, and one waker
//! wakes all the pumps. Whichever runs first does the work for everyone.

mod body;
mod io;
mod request;
mod responses;
mod state;
mod writer;

use std::{
    fmt::Display,
    future::poll_fn,
    pin::Pin,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering},
    },
    task::{Context, Poll, Waker, ready},
};

use bytes::Bytes;
use h2::{
    Ping, PingPong, Reason,
    client::{Connection, SendRequest},
};
use parking_lot::Mutex;

use self::{
    io::ClientIo,
    responses::ResponseFilter,
    state::{ProbeAction, State},
};
use super::{Observer, RawConnection, ResponseFuture, unexpected_eof, with_token};
use crate::{
    client::message::ConnectionInfo,
    codec::http2::FrameReader,
    limits,
    runtime::{Driver, Timer, Wakers},
    transport::H2Io,
};

/// What a stream may receive before the program reads: enough for a fast, distant server.
const STREAM_WINDOW: u32 = 4 * 1024 * 1024;

/// The most streams that we open on one connection, whatever the server allows.
const STREAMS: usize = 256;

/// Room for every stream's window, so that one that nobody reads stalls no other.
const CONNECTION_WINDOW: u32 = STREAM_WINDOW * STREAMS as u32;

/// Larger frames than the default make large downloads cheaper.
const FRAME_SIZE: u32 = 64 * 1024;

/// What h2 is told that a head or trailers may have. The [`FrameReader`] holds them to the real limit.
/// h2 ends the connection after about as many frames as this would fill, and is given frames of 16 KiB.
const LIST_SIZE: u32 = limits::RESPONSE_HEAD_SIZE as u32 * (FRAME_SIZE / (16 * 1024));

/// The memory that unread tiny frames may cost, which windows do not bound.
const SMALL_FRAME_BUDGET: usize = 64 * 1024 * 1024;

struct Http2 {
    /// `None` only while dropping.
    sender: Option<SendRequest<Bytes>>,
    /// `None` once it has ended.
    connection: Mutex<Option<Connection<ClientIo, Bytes>>>,
    /// It is locked after `connection`, and nothing is locked or called under it.
    state: Arc<Mutex<State>>,
    pings: Mutex<Option<PingPong>>,
    /// Why it ended. h2 tells the streams only that it did.
    error: Mutex<Option<glib::Error>>,
    io_failure: Arc<OnceLock<glib::Error>>,
    pumped_by: Mutex<Vec<Driver>>,
    pumps: Arc<Wakers>,
    /// How many streams it may have. 0 once it takes no new ones.
    capacity: AtomicUsize,
    on_capacity_change: Box<dyn Fn() + Send + Sync>,
    info: Arc<ConnectionInfo>,
    _token: Arc<()>,
}

/// One request's reference to the connection.
struct Handle(Arc<Http2>);

impl super::Connection for Handle {
    fn info(&self) -> &Arc<ConnectionInfo> {
        &self.0.info
    }

    /// With `probe`, it first reads what came while no main loop was running.
    fn is_dead(&mut self, probe: bool) -> bool {
        if probe {
            self.0.probe();
        }
        self.0.capacity() == 0
    }

    fn send(self: Box<Self>, observer: &dyn Observer) -> ResponseFuture<'_> {
        Box::pin(self.0.send(observer))
    }

    fn capacity(&self) -> usize {
        self.0.capacity()
    }

    fn share(&self) -> Option<Box<dyn super::Connection>> {
        Some(Box::new(Self(self.0.clone())))
    }

    fn retire(&self) {
        self.0.retire();
    }
}

pub(super) async fn start(
    raw: RawConnection,
    on_capacity_change: Box<dyn Fn() + Send + Sync>,
) -> Result<Box<dyn super::Connection>, glib::Error> {
    let assumed_capacity = limits::HTTP2_STREAMS as usize;
    let state = Arc::<Mutex<State>>::default();
    let responses = ResponseFilter(state.clone());
    let frames =
        FrameReader::for_client(responses, limits::RESPONSE_HEAD_SIZE, FRAME_SIZE as usize);
    let io = H2Io::new(Arc::new(raw.transport), raw.unread.into(), frames);
    let io_failure = io.failure();
    let (sender, mut connection) = h2::client::Builder::new()
        .enable_push(false)
        .initial_window_size(STREAM_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .data_frame_budget(SMALL_FRAME_BUDGET)
        .max_frame_size(FRAME_SIZE)
        .max_header_list_size(LIST_SIZE)
        .initial_max_send_streams(assumed_capacity)
        .max_concurrent_reset_streams(STREAMS)
        .handshake(ClientIo::new(io, state.clone()))
        .await
        .map_err(|error| to_glib_error(&error, &io_failure, &state.lock()))?;
    let (info, _token) = with_token(raw.info);
    Ok(Box::new(Handle(Arc::new(Http2 {
        sender: Some(sender),
        pings: Mutex::new(connection.ping_pong()),
        connection: Mutex::new(Some(connection)),
        state,
        error: Mutex::default(),
        io_failure,
        pumped_by: Mutex::default(),
        pumps: Arc::default(),
        capacity: assumed_capacity.into(),
        on_capacity_change,
        info,
        _token,
    }))))
}

impl Http2 {
    fn capacity(&self) -> usize {
        self.capacity.load(Ordering::Acquire)
    }

    /// Lets its streams finish, and takes no more.
    fn retire(&self) {
        self.capacity.store(0, Ordering::Release);
    }

    /// Reads what has come, whether or not a main loop has noticed it, and then advances the liveness probe.
    fn probe(&self) {
        Driver::current().enter_eagerly(|| {
            let _ = self.pump();
            let action = self.state.lock().advance_probe();
            match action {
                None => return,
                Some(ProbeAction::Ping) => self.ping(),
                Some(ProbeAction::Retire) => {
                    self.retire();
                    (self.on_capacity_change)();
                }
            }
            let _ = self.pump();
        });
    }

    /// Any input will do for an answer, so the pong is collected only to make room for the next ping.
    fn ping(&self) {
        if let Some(pings) = &mut *self.pings.lock() {
            let _ = pings.poll_pong(&mut Context::from_waker(Waker::noop()));
            let _ = pings.send_ping(Ping::opaque());
        }
    }

    /// For a program that polls a response's stream, and may run no main loop at all.
    fn pump_here(self: &Arc<Self>) {
        self.keep_pumping();
        let _ = self.pump();
    }

    /// Has the current driver keep the connection going from now on.
    fn keep_pumping(self: &Arc<Self>) {
        let driver = Driver::current();
        {
            let mut drivers = self.pumped_by.lock();
            if drivers.contains(&driver) {
                return;
            }
            drivers.retain(|driver| !driver.has_ended());
            drivers.push(driver.clone());
        }
        let (this, mut timer) = (Arc::downgrade(self), Timer::default());
        let pump = poll_fn(move |cx| {
            while let Some(this) = this.upgrade() {
                this.pumps.add(cx.waker());
                if this.pump().is_ready() {
                    break;
                }
                let deadline = this.state.lock().probe_deadline();
                ready!(timer.poll_until(cx, deadline));
                this.probe();
            }
            Poll::Ready(())
        });
        driver.spawn(pump).detach();
    }

    /// Reads and writes what it can. Ready once the connection has ended.
    fn pump(&self) -> Poll<()> {
        let capacity = self.capacity();
        let poll = self.poll_connection();
        let affected = self.state.lock().take_wakers();
        affected.into_iter().for_each(Waker::wake);
        // Requests that wait for a stream may now have one, or need another connection.
        if self.capacity() != capacity {
            (self.on_capacity_change)();
        }
        poll
    }

    fn poll_connection(&self) -> Poll<()> {
        let mut slot = self.connection.lock();
        let (Some(connection), Some(sender)) = (slot.as_mut(), &self.sender) else {
            return Poll::Ready(());
        };
        let waker = Waker::from(self.pumps.clone());
        let mut cx = Context::from_waker(&waker);
        if let Poll::Ready(outcome) = Pin::new(connection).poll(&mut cx) {
            self.retire();
            *self.error.lock() = (outcome.err()).map(|error| self.to_glib_error(&error));
            *slot = None;
            self.pumps.wake_all();
            return Poll::Ready(());
        }
        if matches!(sender.clone().poll_ready(&mut cx), Poll::Ready(Err(_))) {
            self.retire();
        }
        let allowed = sender.current_max_send_streams().clamp(1, STREAMS);
        let _ = (self.capacity).fetch_update(Ordering::AcqRel, Ordering::Acquire, |old| {
            (old > 0).then_some(allowed)
        });
        Poll::Pending
    }

    /// The error of a stream, in terms of the connection's own if that is the cause.
    fn stream_error(&self, error: &h2::Error) -> glib::Error {
        // The pump wakes the streams before it has stored the error.
        let _pumping = error.is_io().then(|| self.connection.lock());
        (self.error.lock().clone().filter(|_| error.is_io()))
            .unwrap_or_else(|| self.to_glib_error(error))
    }

    fn to_glib_error(&self, error: &h2::Error) -> glib::Error {
        to_glib_error(error, &self.io_failure, &self.state.lock())
    }
}

impl Drop for Http2 {
    fn drop(&mut self) {
        // With no sender left, one more poll sends GOAWAY.
        self.sender = None;
        if let Some(connection) = self.connection.get_mut() {
            let _ = Pin::new(connection).poll(&mut Context::from_waker(Waker::noop()));
        }
        self.pumps.wake_all();
    }
}

/// It starts as libsoup's does, with the name of the error code.
fn http2_error(reason: Reason, cause: impl Display) -> glib::Error {
    let text = format!("HTTP/2 Error: {reason:?}: {cause}");
    glib::Error::new(gio::IOErrorEnum::Failed, &text)
}

fn to_glib_error(
    error: &h2::Error,
    io_failure: &OnceLock<glib::Error>,
    state: &State,
) -> glib::Error {
    let Some(reason) = error.reason() else {
        return match (error.is_io(), state.fatal_goaway()) {
            (true, Some(goaway)) => goaway.error.clone(),
            (true, None) => io_failure.get().cloned().unwrap_or_else(unexpected_eof),
            (false, _) => {
                glib::Error::new(gio::IOErrorEnum::Failed, &format!("HTTP/2 Error: {error}"))
            }
        };
    };
    match (
        error.is_remote(),
        error.is_reset(),
        state.goaway(),
        state.violation,
    ) {
        (true, true, ..) => http2_error(reason, "the server reset the stream"),
        (true, false, Some(goaway), _) => goaway.error.clone(),
        (true, false, None, _) => http2_error(reason, "the server ended the connection"),
        (false, true, ..) => http2_error(
            reason,
            "the response's frames are malformed, or out of order",
        ),
        (false, false, _, Some(violation)) => http2_error(violation.reason, violation.cause),
        (false, false, ..) => http2_error(
            reason,
            format_args!("the server's frames broke a rule: {error}"),
        ),
    }
}
