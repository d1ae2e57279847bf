//! The session's connections, and the requests that wait for one.
//!
//! The pool knows a connection only as a [`Poolable`]. [`state`] records the connections and
//! waiters, and [`dispatch`] matches them. Neither does I/O. This file adds the lock, the idle timer and the guards.

mod dispatch;
mod state;
#[cfg(test)]
mod tests;

use std::{
    sync::{Arc, Weak},
    task::{Context, Poll},
    time::{Duration, Instant},
};

use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};

use self::state::{Handle, PoolState};
pub(crate) use self::state::{Limits, Order, Requirements};
use crate::{runtime::Process, uri};

/// What the pool needs to know of a connection. These methods are called under its lock.
pub(crate) trait Poolable: Sized + Send + 'static {
    /// What is kept for a host while it has connections or waiters.
    type HostData: Send;

    /// How many requests it can carry at once. 0 once it takes no new ones.
    fn capacity(&self) -> usize;

    /// Another handle to a multiplexed connection. `None` if it carries one request at a time.
    fn share(&self) -> Option<Self>;
}

/// The server that a URI names. Messages with equal origins can share connections.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Origin {
    pub(crate) secure: bool,
    pub(crate) host: glib::GString,
    pub(crate) port: u16,
    /// The pool keeps the QUIC connection to a server apart from those over TCP.
    is_quic: bool,
}

impl Origin {
    /// A scheme that does not stand for TLS, such as `dav`, is plain HTTP. `None` without a host.
    pub(crate) fn of(uri: &glib::Uri) -> Option<Self> {
        let mut host = uri.host()?;
        if host.bytes().any(|byte| byte.is_ascii_uppercase()) {
            host = host.to_ascii_lowercase().into();
        }
        let (secure, port) = (uri::is_https(uri), uri::port(uri).unwrap_or(80));
        Some(Self {
            secure,
            host,
            port,
            is_quic: false,
        })
    }

    #[cfg(feature = "http3")]
    pub(crate) fn over_quic(&self) -> Self {
        Self {
            is_quic: true,
            ..self.clone()
        }
    }
}

pub(crate) struct Pool<C: Poolable> {
    /// With the process that opened its connections.
    state: Mutex<(PoolState<C>, Process)>,
    /// Where the idle timer runs. If it never runs, connections expire at the next checkout.
    context: glib::MainContext,
    idle_timer: Mutex<Option<glib::Source>>,
}

impl<C: Poolable> Pool<C> {
    pub(crate) fn new(limits: Limits) -> Arc<Self> {
        Arc::new(Self {
            state: Mutex::new((PoolState::new(limits), Process::current())),
            context: glib::MainContext::ref_thread_default(),
            idle_timer: Mutex::default(),
        })
    }

    /// Locks the state. A forked child starts without connections.
    fn state(&self) -> MappedMutexGuard<'_, PoolState<C>> {
        MutexGuard::map(self.state.lock(), |(state, process)| {
            if !process.is_current() {
                *process = Process::current();
                state.leak_all();
            }
            state
        })
    }

    /// Changes the state, and then closes connections and wakes waiters with the lock released.
    fn update<T>(self: &Arc<Self>, change: impl FnOnce(&mut PoolState<C>) -> T) -> T {
        let (result, effects) = {
            let mut state = self.state();
            (change(&mut state), std::mem::take(&mut state.effects))
        };
        if let Some(delay) = effects.expire_after {
            self.start_idle_timer(delay);
        }
        drop(effects.dropped);
        effects.woken.into_iter().for_each(std::task::Waker::wake);
        result
    }

    fn start_idle_timer(self: &Arc<Self>, delay: Duration) {
        let pool = Arc::downgrade(self);
        let delay = delay.min(Duration::from_secs(3600)) + Duration::from_millis(1);
        let source = glib::timeout_source_new(delay, None, glib::Priority::DEFAULT, move || {
            if let Some(pool) = pool.upgrade() {
                pool.update(PoolState::expire);
            }
            glib::ControlFlow::Break
        });
        let mut timer = self.idle_timer.lock();
        source.attach(Some(&self.context));
        if let Some(earlier) = timer.replace(source) {
            earlier.destroy();
        }
    }

    pub(crate) fn set_limits(self: &Arc<Self>, limits: Limits) {
        self.update(|state| {
            state.limits = limits;
            state.expire();
        });
    }

    /// Closes the idle connections now, and the others when their requests are done.
    pub(crate) fn retire_all(self: &Arc<Self>) {
        self.update(PoolState::retire_all);
    }

    /// Joins the wait queue. Nothing is assigned until some checkout is polled or a lease ends.
    pub(crate) fn checkout(
        self: &Arc<Self>,
        origin: &Origin,
        order: Order,
        needs: Requirements,
    ) -> Checkout<'_, C> {
        Checkout {
            pool: self,
            waiter: self.state().enqueue(origin, order, needs),
            is_done: false,
        }
    }

    /// Moves a waiter in its queue, if it is still the one with the serial number of `order`.
    pub(crate) fn reorder(&self, waiter: usize, order: Order) {
        self.state().reorder(waiter, order);
    }
}

impl<C: Poolable> Drop for Pool<C> {
    fn drop(&mut self) {
        // In a forked child, locking leaks the inherited connections instead of closing them.
        drop(self.state());
        if let Some(source) = self.idle_timer.get_mut() {
            source.destroy();
        }
    }
}

/// An open connection, and when a request last finished with it.
pub(crate) type Reused<C> = (C, Instant);

/// A request's wait for a connection. Dropping it leaves the wait queue.
pub(crate) struct Checkout<'a, C: Poolable> {
    pool: &'a Arc<Pool<C>>,
    pub(crate) waiter: usize,
    is_done: bool,
}

impl<C: Poolable> Checkout<'_, C> {
    /// A lease without a connection is the right to open one. Not to be polled after it is ready.
    pub(crate) fn poll(&mut self, cx: &mut Context<'_>) -> Poll<(Lease<C>, Option<Reused<C>>)> {
        let assigned = (self.pool).update(|state| state.poll(self.waiter, cx.waker()));
        let Some((handle, reused)) = assigned else {
            return Poll::Pending;
        };
        self.is_done = true;
        let (pool, idle) = (self.pool.clone(), None);
        Poll::Ready((Lease { pool, handle, idle }, reused))
    }

    /// Stops waiting for a connection that another request is opening.
    pub(crate) fn stop_coalescing(&self) {
        self.pool.update(|state| state.stop_coalescing(self.waiter));
    }
}

impl<C: Poolable> Drop for Checkout<'_, C> {
    fn drop(&mut self) {
        if !self.is_done {
            self.pool.update(|state| state.cancel(self.waiter));
        }
    }
}

/// The right to a connection, or to one stream of a multiplexed one. Dropping it frees that place.
pub(crate) struct Lease<C: Poolable> {
    pool: Arc<Pool<C>>,
    handle: Handle,
    idle: Option<C>,
}

impl<C: Poolable> Lease<C> {
    pub(crate) fn connection_id(&self) -> u64 {
        self.handle.id
    }

    /// What a connection calls when its capacity has changed, so that the waiters are served.
    pub(crate) fn capacity_listener(&self) -> impl Fn() + Send + Sync + use<C> {
        let pool = Arc::downgrade(&self.pool);
        move || _ = Weak::upgrade(&pool).map(|pool| pool.update(PoolState::dispatch))
    }

    /// Ends the lease, and keeps the connection for the next request.
    pub(crate) fn check_in(mut self, connection: C) {
        self.idle = Some(connection);
    }

    /// Reports that the connection is open. `shared` is a handle to it, if it is multiplexed.
    pub(crate) fn connected(&self, shared: Option<C>) {
        (self.pool).update(|state| state.connected(self.handle, shared));
    }

    /// Takes the host's data, so that only one request at a time uses it.
    pub(crate) fn take_host_data(&self) -> Option<C::HostData> {
        self.pool.state().host_data(self.handle)?.take()
    }

    pub(crate) fn return_host_data(&self, data: C::HostData) {
        if let Some(slot) = self.pool.state().host_data(self.handle) {
            slot.get_or_insert(data);
        }
    }
}

impl<C: Poolable> Drop for Lease<C> {
    fn drop(&mut self) {
        let idle = self.idle.take();
        self.pool.update(|state| state.release(self.handle, idle));
    }
}
