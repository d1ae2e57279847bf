//! One client's connection: the state that its task shares with the program's calls.
//!
//! `disconnect` and `steal_connection` come from inside signal handlers, and
//! must act before they return. So the transport and the unread bytes are kept
//! here, not in the task.

use std::{
    future::poll_fn,
    sync::{Arc, OnceLock},
    task::{Poll, Waker},
    time::Instant,
};

use gio::prelude::*;
use glib::thread_guard::thread_id;
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{
    ServerMessage,
    message::Outcome,
    peer::Endpoints,
    proto::{h1, h2},
    shared::Core,
    tls,
};
#[cfg(feature = "http3")]
use crate::{codec::http3::Code, transport::quic};
use crate::{
    gobject::Home,
    limits,
    transport::{ReadBuffer, Transport},
};

pub(super) struct Connection {
    pub(super) core: Arc<Core>,
    pub(super) endpoints: Endpoints,
    pub(super) security: Security,
    /// HTTP/1's buffers. A stream of the program's is read and written under
    /// this lock, so a call from the program only tries to take it.
    pub(super) buffers: Mutex<h1::Buffers>,
    carrier: Carrier,
    inner: Mutex<Inner>,
    slot: usize,
    /// The thread on which the messages' signals are emitted, once the task has started.
    thread: OnceLock<(usize, Home)>,
}

enum Carrier {
    Stream {
        accepted: Arc<Transport>,
        secured: OnceLock<Arc<Transport>>,
    },
    #[cfg(feature = "http3")]
    Quic(Arc<quic::Connection>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Security {
    Plain,
    /// The server performs the TLS handshake.
    Tls,
    /// The program handed us a TLS stream.
    GivenTls,
}

#[derive(Default)]
struct Inner {
    state: ConnectionState,
    is_multiplexed: bool,
    evictable_at: Option<Instant>,
    task: Option<Waker>,
    unfinished: SmallVec<[ServerMessage; 1]>,
    /// Finished messages with a handler for `disconnected`.
    disconnect_watchers: Vec<glib::WeakRef<ServerMessage>>,
}

/// ```text
/// Open ── drain ──> Draining
///   └─────────────────┴── close, close_later, steal, or the end of the task ──> Closed
/// ```
///
/// Closing has three steps. Each may be repeated.
///
/// 1. `mark_closed` enters `Closed`, interrupts the messages and leaves the server's set.
/// 2. `close_transport` sends what it can of the queued output, and closes the transport.
/// 3. `abort_messages` emits the last signals of the messages.
///
/// `close` takes all three. `close_later` takes the first, and the task takes the others.
/// `steal` takes the first, and hands the transport to the program.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum ConnectionState {
    #[default]
    Open,
    /// The server is shutting down: finish what has begun, and take no more.
    Draining,
    /// Closed, or stolen.
    Closed,
}

impl Connection {
    pub(super) fn new(
        core: &Arc<Core>,
        transport: Transport,
        security: Security,
        endpoints: Endpoints,
    ) -> Arc<Self> {
        let (accepted, secured) = (Arc::new(transport), OnceLock::new());
        Self::over(
            core,
            Carrier::Stream { accepted, secured },
            security,
            endpoints,
        )
    }

    #[cfg(feature = "http3")]
    pub(super) fn over_quic(
        core: &Arc<Core>,
        quic: Arc<quic::Connection>,
        endpoints: Endpoints,
    ) -> Arc<Self> {
        Self::over(core, Carrier::Quic(quic), Security::Tls, endpoints)
    }

    fn over(
        core: &Arc<Core>,
        carrier: Carrier,
        security: Security,
        endpoints: Endpoints,
    ) -> Arc<Self> {
        core.connections.add(|slot| Self {
            core: core.clone(),
            endpoints,
            security,
            buffers: Mutex::default(),
            carrier,
            inner: Mutex::default(),
            slot,
            thread: OnceLock::new(),
        })
    }

    /// The task of a connection over a stream.
    pub(super) fn serve(self: Arc<Self>) -> impl Future<Output = ()> {
        self.run(Self::run_stream)
    }

    /// The task of a QUIC connection. See [`h3::serve`](super::proto::h3::serve).
    #[cfg(feature = "http3")]
    pub(super) fn serve_quic(
        self: Arc<Self>,
        unvalidated: Option<Arc<()>>,
    ) -> impl Future<Output = ()> {
        self.run(async |connection| {
            if let Carrier::Quic(quic) = &connection.carrier {
                super::proto::h3::serve(connection, quic, unvalidated).await;
            }
        })
    }

    fn run(self: Arc<Self>, protocol: impl AsyncFnOnce(&Arc<Self>)) -> impl Future<Output = ()> {
        // Made outside the future, which its context may drop before the first poll.
        let guard = CloseOnDrop(self);
        async move {
            let connection = &guard.0;
            connection
                .thread
                .get_or_init(|| (thread_id(), Home::here()));
            let task = poll_fn(|cx| Poll::Ready(cx.waker().clone())).await;
            connection.inner.lock().task = Some(task);
            if connection.state() != ConnectionState::Closed {
                protocol(connection).await;
            }
            connection.close_transport();
            connection.abort_messages();
        }
    }

    async fn run_stream(self: &Arc<Self>) {
        // As in libsoup, the first message starts at once, so that its handlers can judge a certificate.
        let first = ServerMessage::start(self);
        let opened = Instant::now();
        let mut speaks_http2 = false;
        if let (Security::Tls, Carrier::Stream { secured, .. }) = (self.security, &self.carrier) {
            let Some(tls) = Box::pin(tls::accept(self, &first, opened)).await else {
                return;
            };
            speaks_http2 = tls.speaks_http2;
            (self.endpoints).secured(tls.peer_certificate, tls.peer_certificate_errors);
            secured.get_or_init(|| Arc::new(tls.transport));
        }
        first.connected();
        let first = if speaks_http2 {
            Some(first)
        } else {
            h1::serve(self, first).await
        };
        if let Some(first) = first {
            Box::pin(h2::serve(self, first)).await;
        }
    }

    /// The byte stream, which a QUIC connection lacks.
    pub(super) fn stream(&self) -> Option<&Arc<Transport>> {
        match &self.carrier {
            Carrier::Stream { accepted, secured } => Some(secured.get().unwrap_or(accepted)),
            #[cfg(feature = "http3")]
            Carrier::Quic(_) => None,
        }
    }

    /// The byte stream, for the protocols that run on one.
    pub(super) fn transport(&self) -> &Arc<Transport> {
        self.stream()
            .expect("only `run_stream` starts TLS, HTTP/1 and HTTP/2")
    }

    /// The socket, unless other connections share it.
    pub(super) fn socket(&self) -> Option<&gio::Socket> {
        match &self.carrier {
            Carrier::Stream { accepted, .. } => accepted.socket(),
            #[cfg(feature = "http3")]
            Carrier::Quic(_) => None,
        }
    }

    /// One of the connection's gio objects, for the program. See [`Home::lend`].
    pub(super) fn lend<T: IsA<glib::Object>>(&self, object: &T) -> Option<T> {
        self.thread.get()?.1.lend(object)
    }

    /// The thread that runs the connection's task.
    pub(super) fn thread_id(&self) -> Option<usize> {
        Some(self.thread.get()?.0)
    }

    pub(super) fn is_https(&self) -> bool {
        self.security != Security::Plain
    }

    pub(super) fn state(&self) -> ConnectionState {
        self.inner.lock().state
    }

    /// From when the connection may be closed to make room for another. That can be in the future.
    pub(super) fn evictable_at(&self) -> Option<Instant> {
        let inner = self.inner.lock();
        inner
            .evictable_at
            .filter(|_| inner.state != ConnectionState::Closed)
    }

    /// Records that the connection has waited for a request since `since`. Returns when the wait
    /// times out: at `deadline`, or sooner if the server is shutting down.
    pub(super) fn mark_idle(
        &self,
        since: Instant,
        is_first: bool,
        deadline: Option<Instant>,
    ) -> Option<Instant> {
        let evictable_at = if is_first {
            since + limits::FIRST_REQUEST_GRACE
        } else {
            since
        };
        let mut inner = self.inner.lock();
        inner.evictable_at = Some(evictable_at);
        match inner.state {
            ConnectionState::Open => deadline,
            ConnectionState::Draining => Some(evictable_at),
            ConnectionState::Closed => Some(since),
        }
    }

    pub(super) fn mark_busy(&self) {
        self.inner.lock().evictable_at = None;
    }

    pub(super) fn set_multiplexed(&self) {
        self.inner.lock().is_multiplexed = true;
    }

    pub(super) fn has_unfinished(&self) -> bool {
        !self.inner.lock().unfinished.is_empty()
    }

    pub(super) fn wake(&self) {
        let task = self.inner.lock().task.clone();
        task.into_iter().for_each(Waker::wake);
    }

    pub(super) fn drain(&self) {
        {
            let mut inner = self.inner.lock();
            if inner.state == ConnectionState::Open {
                inner.state = ConnectionState::Draining;
            }
        }
        self.wake();
    }

    pub(super) fn add_message(&self, message: &ServerMessage) {
        let mut inner = self.inner.lock();
        inner.evictable_at = None;
        inner.unfinished.push(message.clone());
    }

    pub(super) fn remove_message(&self, message: &ServerMessage, wants_disconnected: bool) {
        let mut alive = Vec::new();
        let mut inner = self.inner.lock();
        inner.unfinished.retain(|other| other != message);
        if wants_disconnected {
            if inner.disconnect_watchers.len() == inner.disconnect_watchers.capacity() {
                // The upgraded messages are dropped after the lock, in case one is the last
                // reference.
                inner.disconnect_watchers.retain(|watcher| {
                    watcher
                        .upgrade()
                        .map(|message| alive.push(message))
                        .is_some()
                });
                inner.disconnect_watchers.reserve(alive.len());
            }
            inner.disconnect_watchers.push(message.downgrade());
        }
    }

    /// Closes the connection. Any thread may call this.
    pub(super) fn close(&self) {
        if matches!(self.thread.get(), Some((thread, _)) if *thread == thread_id()) {
            self.close_transport();
            self.abort_messages();
        } else {
            // Closing the descriptor under another thread's read could make that read someone else's.
            self.close_later();
        }
    }

    /// Shuts the socket down, and leaves the closing and the signals to the connection's task.
    pub(super) fn close_later(&self) {
        self.mark_closed();
        self.shutdown_socket();
    }

    /// Enters `Closed`. Returns `false` if the connection was closed already.
    fn mark_closed(&self) -> bool {
        let (was, unfinished) = {
            let mut inner = self.inner.lock();
            (
                std::mem::replace(&mut inner.state, ConnectionState::Closed),
                inner.unfinished.clone(),
            )
        };
        if was != ConnectionState::Closed {
            unfinished.iter().for_each(ServerMessage::interrupt);
            self.core.connections.remove(self.slot);
            self.wake();
        }
        was != ConnectionState::Closed
    }

    fn shutdown_socket(&self) {
        if let Some(socket) = self.socket().filter(|socket| !socket.is_closed()) {
            let _ = socket.shutdown(true, true);
        }
    }

    fn close_transport(&self) {
        let was_open = self.mark_closed();
        if !self.inner.lock().unfinished.is_empty() {
            // Cache the local address, which handlers of the messages' last signals may ask for.
            self.endpoints.local(self.socket());
        }
        match &self.carrier {
            Carrier::Stream { secured, .. } => {
                if let Some(mut buffers) = self.buffers.try_lock() {
                    buffers.try_flush(self.transport());
                }
                if was_open && self.security == Security::Tls && secured.get().is_none() {
                    // A gio thread may be in the TLS handshake. This makes it fail and close the socket.
                    self.shutdown_socket();
                }
                self.transport().close();
            }
            #[cfg(feature = "http3")]
            Carrier::Quic(quic) => quic.close(Code::NO_ERROR),
        }
    }

    /// Aborts the unfinished messages, and emits `disconnected`.
    /// A message whose handler is running does both for itself afterwards.
    pub(super) fn abort_messages(&self) {
        let unfinished = self.inner.lock().unfinished.clone();
        for message in unfinished.iter().filter(|message| !message.is_in_handler()) {
            message.finish(Outcome::Aborted);
        }
        self.emit_disconnected();
    }

    /// Emits `disconnected` on the finished messages that wait for it.
    pub(super) fn emit_disconnected(&self) {
        let disconnect_watchers = std::mem::take(&mut self.inner.lock().disconnect_watchers);
        disconnect_watchers
            .iter()
            .filter_map(glib::WeakRef::upgrade)
            .for_each(|message| message.disconnected());
    }

    /// Gives up the connection, for `message`, and returns it with the input that we had read.
    pub(super) fn steal(&self, message: &ServerMessage) -> Option<(Transport, ReadBuffer)> {
        let transport = self.stream()?;
        if transport.is_closed() || self.inner.lock().is_multiplexed {
            return None;
        }
        let mut buffers = self.buffers.try_lock()?;
        // Cache the local address, because the socket's new owner may close it.
        self.endpoints.local(self.socket());
        if !buffers.try_flush(transport) {
            // Earlier responses are still queued, and the new owner's bytes must not overtake them.
            drop(buffers);
            self.close_later();
            return None;
        }
        let unread = std::mem::take(&mut buffers.input);
        drop(buffers);
        let stolen = transport.take_over();
        self.mark_closed();
        message.finish(Outcome::Stolen);
        self.emit_disconnected();
        Some((stolen, unread))
    }
}

/// Cleans up after a task, also one that its context dropped.
struct CloseOnDrop(Arc<Connection>);

impl Drop for CloseOnDrop {
    fn drop(&mut self) {
        if !self.0.stream().is_some_and(|stream| stream.is_closed()) {
            self.0.close();
            self.0.close_transport();
        }
        self.0.mark_closed();
        // The waker and the messages refer back to the connection, so they are dropped here.
        let _cycles = {
            let mut inner = self.0.inner.lock();
            (inner.task.take(), std::mem::take(&mut inner.unfinished))
        };
    }
}
