//! The session's connections, and the messages that wait for one.
//!
//! This file holds what messages use; [`ledger`] keeps the record, and [`rules`] decide.

mod dispatch;
mod state;

use std::{
    cmp::Reverse,
    sync::{Arc, Weak},
    task::{Context, Poll},
    time::{Duration, Instant},
};

use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};

pub(crate) use self::state::{Grant, Limits, Order, Requirements};
use self::state::{Handle, PoolState};
use super::{
    MessagePriority,
    proto::{Http1, Http2, Origin},
};
use crate::{gobject::Shared, runtime::Process};

pub(crate) struct Pool {
    /// With the process that opened its connections.
    ledger: Mutex<(PoolState, Process)>,
    /// Where idle connections expire. If it never runs, they expire when next looked at.
    context: glib::MainContext,
    expiry: Mutex<Option<glib::Source>>,
    this: Weak<Self>,
}

impl Pool {
    pub(crate) fn new() -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            ledger: Mutex::new((PoolState::default(), Process::current())),
            context: glib::MainContext::ref_thread_default(),
            expiry: Mutex::default(),
            this: this.clone(),
        })
    }

    /// A forked child starts without connections.
    fn ledger(&self) -> MappedMutexGuard<'_, PoolState> {
        MutexGuard::map(self.ledger.lock(), |(ledger, process)| {
            if !process.is_current() {
                *process = Process::current();
                ledger.disown_all();
            }
            ledger
        })
    }

    /// Changes the ledger, and then does what may call out: closing and waking.
    fn update<T>(&self, change: impl FnOnce(&mut PoolState) -> T) -> T {
        let (result, effects) = {
            let mut ledger = self.ledger();
            (change(&mut ledger), ledger.take_effects())
        };
        if let Some(delay) = effects.expire_after {
            self.schedule_expiry(delay);
        }
        effects.run();
        result
    }

    fn schedule_expiry(&self, delay: Duration) {
        let pool = self.this.clone();
        let delay = delay.min(Duration::from_secs(3600)) + Duration::from_millis(1);
        let source = glib::timeout_source_new(delay, None, glib::Priority::DEFAULT, move || {
            if let Some(pool) = pool.upgrade() {
                pool.update(PoolState::expire);
            }
            glib::ControlFlow::Break
        });
        let mut expiry = self.expiry.lock();
        source.attach(Some(&self.context));
        if let Some(earlier) = expiry.replace(source) {
            earlier.destroy();
        }
    }

    pub(crate) fn set_limits(&self, limits: Limits) {
        self.update(|ledger| ledger.set_limits(limits));
    }

    /// Closes the idle connections now, and the others when their messages are done.
    pub(crate) fn retire_all(&self) {
        self.update(PoolState::retire_all);
    }

    /// Serves the line after a change that the pool has not made itself.
    pub(crate) fn reconsider(&self) {
        self.update(PoolState::dispatch);
    }

    /// Joins the line. Nothing is granted until some request is polled or a lease ends.
    pub(crate) fn request(
        self: &Arc<Self>,
        origin: &Origin,
        order: Order,
        needs: Requirements,
    ) -> Request {
        Request {
            pool: self.clone(),
            waiter: Some(self.ledger().join(origin, order, needs)),
            serial: order.1,
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        // Disowns what a child has inherited.
        drop(self.ledger());
        if let Some(source) = self.expiry.get_mut() {
            source.destroy();
        }
    }
}

/// A place in the line for a connection. Dropping it gives the place up.
pub(crate) struct Request {
    pool: Arc<Pool>,
    waiter: Option<usize>,
    serial: u64,
}

/// How a message finds its request when its priority changes. It may outlive the request.
#[derive(Clone)]
pub(crate) struct Place {
    pool: Weak<Pool>,
    waiter: usize,
    serial: u64,
}

impl Place {
    pub(crate) fn set_priority(&self, priority: MessagePriority) {
        if let Some(pool) = self.pool.upgrade() {
            pool.ledger()
                .reorder(self.waiter, (Reverse(priority), self.serial));
        }
    }
}

impl Request {
    pub(crate) fn place(&self) -> Option<Place> {
        Some(Place {
            pool: Arc::downgrade(&self.pool),
            waiter: self.waiter?,
            serial: self.serial,
        })
    }

    pub(crate) fn poll(&mut self, cx: &mut Context<'_>) -> Poll<(Lease, Grant)> {
        let granted = (self.waiter)
            .and_then(|waiter| self.pool.update(|ledger| ledger.poll(waiter, cx.waker())));
        let Some((handle, grant)) = granted else {
            return Poll::Pending;
        };
        self.waiter = None;
        let lease = Lease {
            pool: self.pool.clone(),
            handle,
            idle: None,
        };
        Poll::Ready((lease, grant))
    }

    /// Stops waiting to see whether another message's connection can be shared.
    pub(crate) fn stop_coalescing(&self) {
        if let Some(waiter) = self.waiter {
            self.pool.update(|ledger| ledger.stop_coalescing(waiter));
        }
    }
}

impl Drop for Request {
    fn drop(&mut self) {
        if let Some(waiter) = self.waiter {
            self.pool.update(|ledger| ledger.leave(waiter));
        }
    }
}

/// The right to an HTTP/1 connection, or to one stream of an HTTP/2 connection.
pub(crate) struct Lease {
    pool: Arc<Pool>,
    handle: Handle,
    idle: Option<Box<Http1>>,
}

impl Lease {
    pub(crate) fn connection_id(&self) -> u64 {
        self.handle.id
    }

    pub(crate) fn pool(&self) -> Weak<Pool> {
        Arc::downgrade(&self.pool)
    }

    /// Ends the lease, and keeps the connection for the next message.
    pub(crate) fn check_in(mut self, connection: Box<Http1>) {
        self.idle = Some(connection);
    }

    /// Tells the pool what the connection that this lease opened speaks.
    pub(crate) fn opened(&self, shared: Option<Arc<Http2>>) {
        self.pool
            .update(|ledger| ledger.opened(self.handle, shared));
    }

    /// Borrows the host's address with its cached lookup. Gio's cache is not thread-safe.
    pub(crate) fn take_address(&self) -> Option<CachedAddress> {
        self.pool.ledger().address(self.handle)?.take()
    }

    pub(crate) fn return_address(&self, address: CachedAddress) {
        if let Some(slot) = self.pool.ledger().address(self.handle) {
            slot.get_or_insert(address);
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let idle = self.idle.take();
        self.pool.update(|ledger| ledger.release(self.handle, idle));
    }
}

pub(crate) struct CachedAddress {
    pub(crate) address: Shared<gio::NetworkAddress>,
    pub(crate) made: Instant,
}
