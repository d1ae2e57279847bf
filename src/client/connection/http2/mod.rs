//! An HTTP/2 connection, shared by messages on any thread.
//!
//! Somebody must poll h2's connection for any stream to move, and no one main
//! context can be relied on: its thread may be inside a blocking call. So each
//! driver that has waited on the connection runs a pump task, and one waker
//! wakes all the pumps. Whichever runs first does the work for everyone.

mod body;
mod floods;
mod request;

use std::{
    future::poll_fn,
    pin::Pin,
    sync::{
        Arc, OnceLock, Weak,
        atomic::{AtomicUsize, Ordering},
    },
    task::{Context, Poll, Waker},
};

use bytes::Bytes;
use h2::client::{Connection, SendRequest};
use http::HeaderMap;
use parking_lot::Mutex;

pub(in crate::client) use self::body::Arrival;
use super::{Peer, ended_early};
use crate::{
    client::pool::Pool,
    limits,
    net::{Driver, H2Io, ReadBuffer, Transport, Wakers},
    wire::http2::list_size,
};

/// What a stream may receive before the program reads: enough for a fast, distant server.
const STREAM_WINDOW: u32 = 4 * 1024 * 1024;

/// The most streams that we open on one connection, whatever the server allows.
const STREAMS: usize = 256;

/// Room for every stream's window, so that one that nobody reads stalls no other.
const CONNECTION_WINDOW: u32 = STREAM_WINDOW * STREAMS as u32;

/// Larger frames than the default make large downloads cheaper.
const FRAME_SIZE: u32 = 64 * 1024;

/// What h2 is told that a head or trailers may have. [`check_size`] holds them to the real limit.
///
/// h2 drops without a word the trailers that do not fit. It also ends the connection after
/// about as many frames as this would fill, and many servers fill only 16 KiB of each.
const LIST_SIZE: u32 = limits::RESPONSE_HEAD_SIZE as u32 * (FRAME_SIZE / (16 * 1024));

/// The memory that unread tiny frames may cost, which windows do not bound.
const SMALL_FRAME_BUDGET: usize = 64 * 1024 * 1024;

/// The bytes of a frame's header.
const FRAME_HEADER: usize = 9;

pub(in crate::client) struct Http2 {
    /// `None` only while dropping.
    sender: Option<SendRequest<Bytes>>,
    /// `None` once it has ended.
    connection: Mutex<Option<Connection<H2Io, Bytes>>>,
    /// Why it ended. h2 tells the streams only that it did.
    error: Mutex<Option<glib::Error>>,
    io_failure: Arc<OnceLock<glib::Error>>,
    pumped_by: Mutex<Vec<Driver>>,
    pumps: Arc<Wakers>,
    /// How many streams it may have. 0 once it takes no new ones.
    capacity: AtomicUsize,
    pool: Weak<Pool>,
    pub(super) peer: Arc<Peer>,
    _token: Arc<()>,
}

impl Http2 {
    pub(super) async fn start(
        transport: Transport,
        peer: Peer,
        pool: Weak<Pool>,
    ) -> Result<Arc<Self>, glib::Error> {
        let assumed_capacity = limits::HTTP2_STREAMS as usize;
        let io = H2Io::new(
            Arc::new(transport),
            ReadBuffer::default(),
            Box::new(floods::check()),
        );
        let io_failure = io.failure();
        let (sender, connection) = h2::client::Builder::new()
            .enable_push(false)
            .initial_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .data_frame_budget(SMALL_FRAME_BUDGET)
            .max_frame_size(FRAME_SIZE)
            .max_header_list_size(LIST_SIZE)
            .initial_max_send_streams(assumed_capacity)
            .max_concurrent_reset_streams(STREAMS)
            .handshake(io)
            .await
            .map_err(|error| describe(&error, &io_failure))?;
        let token = Arc::new(());
        Ok(Arc::new(Self {
            sender: Some(sender),
            connection: Mutex::new(Some(connection)),
            error: Mutex::default(),
            io_failure,
            pumped_by: Mutex::default(),
            pumps: Arc::default(),
            capacity: assumed_capacity.into(),
            pool,
            peer: Arc::new(Peer {
                token: Arc::downgrade(&token),
                ..peer
            }),
            _token: token,
        }))
    }

    pub(in crate::client) fn capacity(&self) -> usize {
        self.capacity.load(Ordering::Acquire)
    }

    pub(in crate::client) fn is_open(&self) -> bool {
        self.capacity() > 0
    }

    /// Lets its streams finish, and takes no more.
    pub(in crate::client) fn retire(&self) {
        self.capacity.store(0, Ordering::Release);
    }

    /// When a stream times out, the whole connection may have gone silent.
    fn retire_if_silent(&self, error: &glib::Error) {
        if error.matches(gio::IOErrorEnum::TimedOut) {
            self.retire();
        }
    }

    /// Whether it has ended or been told to go away. With `probe`, it first reads
    /// what came while no main loop was looking.
    pub(in crate::client) fn is_dead(&self, probe: bool) -> bool {
        if probe {
            let _ = Driver::current().enter_eagerly(|| self.pump());
        }
        !self.is_open()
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
        let this = Arc::downgrade(self);
        let pump = poll_fn(move |cx| match this.upgrade() {
            Some(this) => {
                this.pumps.add(cx.waker());
                this.pump()
            }
            None => Poll::Ready(()),
        });
        driver.spawn(pump).detach();
    }

    /// Reads and writes what it can. Ready once the connection has ended.
    fn pump(&self) -> Poll<()> {
        let capacity = self.capacity();
        let poll = self.poll_connection();
        // Those who wait for a stream may now have one, or need another connection.
        if self.capacity() != capacity
            && let Some(pool) = self.pool.upgrade()
        {
            pool.reconsider();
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
            *self.error.lock() = (outcome.err()).map(|error| describe(&error, &self.io_failure));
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
    fn explain(&self, error: &h2::Error) -> glib::Error {
        // The pump wakes the streams before it has stored the error.
        let _pumping = error.is_io().then(|| self.connection.lock());
        (self.error.lock().clone().filter(|_| error.is_io()))
            .unwrap_or_else(|| describe(error, &self.io_failure))
    }
}

impl Drop for Http2 {
    fn drop(&mut self) {
        // With no sender left, one more poll says goodbye.
        self.sender = None;
        if let Some(connection) = self.connection.get_mut() {
            let _ = Pin::new(connection).poll(&mut Context::from_waker(Waker::noop()));
        }
        self.pumps.wake_all();
    }
}

/// Refuses a head or trailers past the limit. `pseudo` is the size of the pseudo-headers.
fn check_size(fields: &HeaderMap, pseudo: usize) -> Result<(), glib::Error> {
    if pseudo + list_size(fields) <= limits::RESPONSE_HEAD_SIZE {
        return Ok(());
    }
    Err(too_large())
}

fn too_large() -> glib::Error {
    let text = "HTTP/2 Error: the response's fields are too large";
    glib::Error::new(gio::IOErrorEnum::Failed, text)
}

fn describe(error: &h2::Error, io_failure: &OnceLock<glib::Error>) -> glib::Error {
    let cause = io_failure.get().filter(|_| error.is_io());
    match (cause, error.reason()) {
        (Some(cause), _) => cause.clone(),
        (None, Some(reason)) => glib::Error::new(
            gio::IOErrorEnum::Failed,
            &format!("HTTP/2 Error: {reason:?}"),
        ),
        (None, None) if error.is_io() => ended_early(),
        (None, None) => {
            glib::Error::new(gio::IOErrorEnum::Failed, &format!("HTTP/2 Error: {error}"))
        }
    }
}
