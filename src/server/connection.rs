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
    message::Ending,
    peer::Ends,
    proto::{h1, h2},
    shared::Core,
    tls,
};
use crate::{
    gobject::Home,
    limits,
    transport::{ReadBuffer, Transport},
};

pub(super) struct Connection {
    pub(super) core: Arc<Core>,
    pub(super) ends: Ends,
    pub(super) security: Security,
    /// HTTP/1's buffers. A stream of the program's is read and written under
    /// this lock, so a call from the program only tries to take it.
    pub(super) buffers: Mutex<h1::Buffers>,
    accepted: Arc<Transport>,
    secured: OnceLock<Arc<Transport>>,
    state: Mutex<State>,
    slot: usize,
    /// The thread on which the messages' signals are emitted, once the task has started.
    thread: OnceLock<(usize, Home)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Security {
    Plain,
    /// We shake hands.
    Tls,
    /// The program handed us a TLS stream.
    GivenTls,
}

#[derive(Default)]
struct State {
    phase: Phase,
    is_multiplexed: bool,
    idle_since: Option<Instant>,
    task: Option<Waker>,
    unfinished: SmallVec<[ServerMessage; 1]>,
    /// Finished messages with a handler for `disconnected`.
    listeners: Vec<glib::WeakRef<ServerMessage>>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Phase {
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
        ends: Ends,
    ) -> Arc<Self> {
        core.roster.add(|slot| Self {
            core: core.clone(),
            ends,
            security,
            buffers: Mutex::default(),
            accepted: Arc::new(transport),
            secured: OnceLock::new(),
            state: Mutex::default(),
            slot,
            thread: OnceLock::new(),
        })
    }

    /// The connection's task.
    pub(super) fn serve(self: Arc<Self>) -> impl Future<Output = ()> {
        // Made outside the future, which its context may drop before the first poll.
        let guard = Abandon(self);
        async move {
            let connection = &guard.0;
            connection
                .thread
                .get_or_init(|| (thread_id(), Home::here()));
            let task = poll_fn(|cx| Poll::Ready(cx.waker().clone())).await;
            connection.state.lock().task = Some(task);
            if connection.phase() != Phase::Closed {
                connection.converse().await;
            }
            connection.shut();
            connection.conclude();
        }
    }

    async fn converse(self: &Arc<Self>) {
        // As in libsoup, the first message starts at once, so that its handlers can judge a certificate.
        let first = ServerMessage::start(self);
        let opened = Instant::now();
        let mut speaks_http2 = false;
        if self.security == Security::Tls {
            let Some(tls) = Box::pin(tls::accept(self, &first, opened)).await else {
                return;
            };
            speaks_http2 = tls
                .negotiated_protocol()
                .is_some_and(|protocol| protocol == "h2");
            self.ends.secured(&tls);
            self.secured
                .get_or_init(|| Arc::new(Transport::secured(tls)));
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

    pub(super) fn transport(&self) -> &Arc<Transport> {
        self.secured.get().unwrap_or(&self.accepted)
    }

    pub(super) fn socket(&self) -> Option<&gio::Socket> {
        self.accepted.socket()
    }

    /// One of the connection's gio objects, for the program. See [`Home::lend`].
    pub(super) fn lend<T: IsA<glib::Object>>(&self, object: &T) -> Option<T> {
        self.thread.get()?.1.lend(object)
    }

    pub(super) fn is_https(&self) -> bool {
        self.security != Security::Plain
    }

    pub(super) fn phase(&self) -> Phase {
        self.state.lock().phase
    }

    /// Since when the connection may be closed to make room. That can be in the future.
    pub(super) fn idle_since(&self) -> Option<Instant> {
        let state = self.state.lock();
        state.idle_since.filter(|_| state.phase != Phase::Closed)
    }

    /// Takes note of a wait for a request that began at `since`, and returns when the wait is to end.
    pub(super) fn rest(
        &self,
        since: Instant,
        is_first: bool,
        deadline: Option<Instant>,
    ) -> Option<Instant> {
        let dispensable = if is_first {
            since + limits::FIRST_REQUEST_GRACE
        } else {
            since
        };
        let mut state = self.state.lock();
        state.idle_since = Some(dispensable);
        match state.phase {
            Phase::Open => deadline,
            Phase::Draining => Some(dispensable),
            Phase::Closed => Some(since),
        }
    }

    pub(super) fn set_busy(&self) {
        self.state.lock().idle_since = None;
    }

    pub(super) fn set_multiplexed(&self) {
        self.state.lock().is_multiplexed = true;
    }

    pub(super) fn has_unfinished(&self) -> bool {
        !self.state.lock().unfinished.is_empty()
    }

    pub(super) fn wake(&self) {
        let task = self.state.lock().task.clone();
        task.into_iter().for_each(Waker::wake);
    }

    pub(super) fn drain(&self) {
        {
            let mut state = self.state.lock();
            if state.phase == Phase::Open {
                state.phase = Phase::Draining;
            }
        }
        self.wake();
    }

    pub(super) fn add_message(&self, message: &ServerMessage) {
        let mut state = self.state.lock();
        state.idle_since = None;
        state.unfinished.push(message.clone());
    }

    pub(super) fn remove_message(&self, message: &ServerMessage, wants_disconnected: bool) {
        let mut alive = Vec::new();
        let mut state = self.state.lock();
        state.unfinished.retain(|other| other != message);
        if wants_disconnected {
            if state.listeners.len() == state.listeners.capacity() {
                // Kept until the lock is gone, in case one is the last reference.
                state.listeners.retain(|listener| {
                    listener
                        .upgrade()
                        .map(|message| alive.push(message))
                        .is_some()
                });
                state.listeners.reserve(alive.len());
            }
            state.listeners.push(message.downgrade());
        }
    }

    /// Closes at once, for any caller.
    pub(super) fn close(&self) {
        if matches!(self.thread.get(), Some((thread, _)) if *thread == thread_id()) {
            self.shut();
            self.conclude();
        } else {
            // Closing the descriptor under another thread's read could make that read someone else's.
            self.close_later();
        }
    }

    /// Cuts the client off, and leaves the closing and the signals to the connection's task.
    pub(super) fn close_later(&self) {
        self.leave();
        self.sever();
    }

    /// Leaves the server, and tells whether this call did.
    fn leave(&self) -> bool {
        let (was, unfinished) = {
            let mut state = self.state.lock();
            (
                std::mem::replace(&mut state.phase, Phase::Closed),
                state.unfinished.clone(),
            )
        };
        if was != Phase::Closed {
            unfinished.iter().for_each(ServerMessage::interrupt);
            self.core.roster.remove(self.slot);
            self.wake();
        }
        was != Phase::Closed
    }

    fn sever(&self) {
        if let Some(socket) = self.socket().filter(|socket| !socket.is_closed()) {
            let _ = socket.shutdown(true, true);
        }
    }

    fn shut(&self) {
        let was_open = self.leave();
        if !self.state.lock().unfinished.is_empty() {
            // Their last signals may be logged with it.
            self.ends.local(self.socket());
        }
        if let Some(mut buffers) = self.buffers.try_lock() {
            buffers.send_rest(self.transport());
        }
        if was_open && self.security == Security::Tls && self.secured.get().is_none() {
            // A thread of gio's is shaking hands, and closes the socket when that fails.
            self.sever();
        }
        self.transport().close();
    }

    /// Aborts the unfinished messages, and emits `disconnected`.
    /// A message whose handler is running does both for itself afterwards.
    pub(super) fn conclude(&self) {
        let unfinished = self.state.lock().unfinished.clone();
        for message in unfinished
            .iter()
            .filter(|message| !message.is_calling_out())
        {
            message.finish(Ending::Aborted);
        }
        self.announce_end();
    }

    /// Emits `disconnected` on the finished messages that wait for it.
    pub(super) fn announce_end(&self) {
        let listeners = std::mem::take(&mut self.state.lock().listeners);
        listeners
            .iter()
            .filter_map(glib::WeakRef::upgrade)
            .for_each(|message| message.disconnected());
    }

    /// Gives up the connection, for `message`, and returns it with the input that we had read.
    pub(super) fn steal(&self, message: &ServerMessage) -> Option<(Transport, ReadBuffer)> {
        let transport = self.transport();
        if transport.is_closed() || self.state.lock().is_multiplexed {
            return None;
        }
        let mut buffers = self.buffers.try_lock()?;
        // The socket is about to be somebody else's, who may close it.
        self.ends.local(self.socket());
        if !buffers.send_rest(transport) {
            // Earlier responses are stuck, and what the thief writes must not take their place.
            drop(buffers);
            self.close_later();
            return None;
        }
        let unread = std::mem::take(&mut buffers.input);
        drop(buffers);
        let stolen = transport.take_over();
        self.leave();
        message.finish(Ending::Stolen);
        self.announce_end();
        Some((stolen, unread))
    }
}

/// Cleans up after a task, also one that its context dropped.
struct Abandon(Arc<Connection>);

impl Drop for Abandon {
    fn drop(&mut self) {
        if !self.0.transport().is_closed() {
            self.0.close();
            self.0.shut();
        }
        self.0.leave();
        // Both refer back to the connection.
        let _cycles = {
            let mut state = self.0.state.lock();
            (state.task.take(), std::mem::take(&mut state.unfinished))
        };
    }
}
