//! QUIC: `quinn-proto`'s state machines, moved by the driver over a gio UDP socket.
//!
//! An [`Endpoint`] is one socket with its connections, under one lock. Each driver that uses it
//! runs a pump task, and one waker wakes them all, so it makes progress for whichever thread is
//! waiting. A [`Connection`] and its [`Stream`]s are handles that take the lock.

mod connection;
mod peer;
mod socket;
mod state;
mod tls;

use std::{
    future::poll_fn,
    net::SocketAddr,
    sync::Arc,
    task::{Context, Poll, Waker},
    time::Instant,
};

use parking_lot::Mutex;
pub(crate) use quinn_proto::{ConnectionError, Dir, Incoming, ServerConfig};

pub(crate) use self::{
    connection::{Connection, Error, Stream},
    tls::server_config,
};
use self::{socket::UdpSocket, state::State};
use crate::{
    codec::http3::Code,
    runtime::{Driver, Process, Timer, Wakers},
};

pub(crate) struct Endpoint {
    /// Nothing of the program's is called under it, but the getters of a server's certificate.
    state: Mutex<State>,
    pumps: Arc<Wakers>,
    pumped_by: Mutex<Vec<Driver>>,
    /// A forked child must neither read nor close its parent's client connections.
    owner: Option<Process>,
}

/// What a server does with a client's first packet.
pub(crate) enum Admission {
    Accept(Arc<ServerConfig>),
    /// The client must first show that it receives at its address (RFC 9000, section 8.1.2).
    Retry,
    Refuse,
}

impl Endpoint {
    /// Takes connections on a bound `socket`.
    pub(crate) fn server(
        socket: gio::Socket,
        config: Arc<ServerConfig>,
    ) -> Result<Arc<Self>, glib::Error> {
        Self::new(socket, Some(config), None)
    }

    /// Starts a handshake from a bound `socket`, which closes with the connection.
    /// The server's certificate is not judged: the caller must do that before it sends anything.
    pub(crate) fn connect(
        socket: gio::Socket,
        address: SocketAddr,
        host: &str,
    ) -> Result<Arc<Connection>, glib::Error> {
        let endpoint = Self::new(socket, None, Some(Process::current()))?;
        let key = endpoint.change(|state| state.connect(tls::client_config()?, address, host));
        let failed = || glib::Error::new(gio::IOErrorEnum::Failed, "Cannot start a QUIC handshake");
        let connection = Connection::new(endpoint, key.ok_or_else(failed)?);
        connection.pump_here();
        Ok(connection)
    }

    fn new(
        socket: gio::Socket,
        config: Option<Arc<ServerConfig>>,
        owner: Option<Process>,
    ) -> Result<Arc<Self>, glib::Error> {
        Ok(Arc::new(Self {
            state: Mutex::new(State::new(UdpSocket::new(socket)?, config)),
            pumps: Arc::default(),
            pumped_by: Mutex::default(),
            owner,
        }))
    }

    pub(crate) fn poll_incoming(&self, cx: &Context<'_>) -> Poll<Incoming> {
        self.state.lock().poll_incoming(cx)
    }

    pub(crate) fn admit(
        self: &Arc<Self>,
        incoming: Incoming,
        admission: Admission,
    ) -> Option<Arc<Connection>> {
        let key = self.change(|state| state.admit(incoming, admission))?;
        Some(Connection::new(self.clone(), key))
    }

    /// Takes no more connections, and closes the socket after the last.
    pub(crate) fn drain(&self) {
        self.flush_after(State::drain);
    }

    /// Closes every connection and the socket, at once.
    pub(crate) fn close(&self) {
        self.flush_after(|state| state.close_all(Code::NO_ERROR));
    }

    /// Has the current driver keep the endpoint going from now on.
    pub(crate) fn keep_pumping(self: &Arc<Self>) {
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
            let Some(this) = this.upgrade() else {
                return Poll::Ready(());
            };
            this.pumps.add(cx.waker());
            let deadline = this.pump();
            if timer.poll_until(cx, deadline).is_ready() {
                cx.waker().wake_by_ref();
            }
            Poll::Pending
        });
        driver.spawn(pump).detach();
    }

    /// Sends, receives and serves the timers. Returns when it is next due.
    fn pump(&self) -> Option<Instant> {
        self.with_socket(|state, cx| {
            state.pump(cx);
            state.next_deadline()
        })?
    }

    /// Makes a change that may give the pump something to send.
    fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let outcome = change(&mut self.state.lock());
        self.pumps.wake_all();
        outcome
    }

    /// Makes a change and sends its packets at once, since no main loop may run afterwards.
    fn flush_after(&self, change: impl FnOnce(&mut State)) {
        self.with_socket(|state, cx| {
            change(state);
            state.transmit(cx);
        });
        self.pumps.wake_all();
    }

    /// Runs `work` with the waker of the pumps, and then wakes the tasks that it has affected.
    fn with_socket<T>(&self, work: impl FnOnce(&mut State, &mut Context<'_>) -> T) -> Option<T> {
        (!self.is_inherited()).then_some(())?;
        let waker = Waker::from(self.pumps.clone());
        let (outcome, affected) = {
            let mut state = self.state.lock();
            let outcome = work(&mut state, &mut Context::from_waker(&waker));
            (outcome, state.take_woken())
        };
        affected.into_iter().for_each(Waker::wake);
        Some(outcome)
    }

    fn is_inherited(&self) -> bool {
        self.owner.is_some_and(|owner| !owner.is_current())
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.pumps.wake_all();
    }
}
