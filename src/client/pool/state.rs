//! The record of connections and waiters. No I/O happens here, and nothing calls out.
//!
//! ```text
//!                  connected               release
//! Connecting ───┬────────────> InUse <═════════════════> Idle
//!               │                           assign
//!               └────────────> Shared, with a count of its requests
//!                 multiplexed
//! ```
//!
//! Each host has its own wait queue, and `heads` orders the hosts by their first
//! waiter, so an assignment costs the same however many requests wait.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashMap},
    mem,
    task::Waker,
    thread::{self, ThreadId},
    time::{Duration, Instant},
};

use slab::Slab;
use smallvec::SmallVec;

use self::EntryState::{Connecting, Idle, InUse, Shared};
use super::{Origin, Poolable, Reused};

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) total: usize,
    pub(crate) per_host: usize,
    pub(crate) idle: Option<Duration>,
}

/// A position in a wait queue: by priority, highest first, and then by a serial number.
pub(crate) type Order = (Reverse<u8>, u64);

/// Which connections a request may use.
#[derive(Clone, Copy, Default)]
pub(crate) struct Requirements {
    /// It may reuse an idle connection that carries one request at a time.
    pub(crate) takes_idle: bool,
    /// It may use a stream of a multiplexed connection.
    pub(crate) takes_shared: bool,
    /// It waits for a connection that another request is opening, and may get to use.
    pub(crate) coalesces: bool,
    /// Others may get to use a connection that it opens.
    pub(crate) opens_for_others: bool,
    /// Its thread does nothing else while it waits.
    pub(crate) blocks: bool,
}

/// Names an entry. The id tells it from a later one with the same key.
#[derive(Clone, Copy)]
pub(super) struct Handle {
    pub(super) key: usize,
    pub(super) id: u64,
}

/// An entry for a waiter, with its connection unless the waiter is to open that.
pub(super) type Assignment<C> = (Handle, Option<Reused<C>>);

pub(super) enum EntryState<C> {
    /// With `is_awaited`, other requests wait to see whether they can use it.
    Connecting {
        thread: ThreadId,
        is_awaited: bool,
    },
    InUse {
        thread: ThreadId,
    },
    Idle(C),
    Shared {
        connection: C,
        requests: usize,
    },
}

pub(super) struct Entry<C> {
    pub(super) id: u64,
    pub(super) host: usize,
    pub(super) state: EntryState<C>,
    pub(super) last_used: Instant,
    pub(super) is_retired: bool,
}

impl<C> Entry<C> {
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.state, Idle(_) | Shared { requests: 0, .. })
    }

    pub(super) fn has_expired(&self, limits: Limits) -> bool {
        self.is_idle() && (limits.idle).is_some_and(|limit| self.last_used.elapsed() >= limit)
    }

    pub(super) fn is_held_by(&self, holder: ThreadId) -> bool {
        matches!(self.state, Connecting { thread, .. } | InUse { thread } if thread == holder)
    }
}

pub(super) struct Host<D> {
    origin: Origin,
    pub(super) entries: Vec<usize>,
    pub(super) wait_queue: BTreeMap<Order, usize>,
    /// Its last connection could not be shared, so waiting for the next one gains nothing.
    pub(super) is_exclusive: bool,
    data: Option<D>,
}

pub(super) struct Waiter<C> {
    pub(super) host: usize,
    order: Order,
    pub(super) needs: Requirements,
    pub(super) thread: ThreadId,
    waker: Option<Waker>,
    assigned: Option<Assignment<C>>,
}

/// What is left to do once the state is unlocked.
pub(super) struct Effects<C> {
    pub(super) dropped: Vec<C>,
    pub(super) woken: SmallVec<[Waker; 2]>,
    pub(super) expire_after: Option<Duration>,
}

impl<C> Default for Effects<C> {
    fn default() -> Self {
        Self {
            dropped: Vec::new(),
            woken: SmallVec::new(),
            expire_after: None,
        }
    }
}

pub(super) struct PoolState<C: Poolable> {
    pub(super) limits: Limits,
    pub(super) entries: Slab<Entry<C>>,
    pub(super) hosts: Slab<Host<C::HostData>>,
    origins: HashMap<Origin, usize>,
    pub(super) waiters: Slab<Waiter<C>>,
    /// The first waiter of each host.
    pub(super) heads: BTreeMap<Order, usize>,
    /// The waiters that block their threads. They may overtake the others.
    pub(super) blocking: Vec<usize>,
    pub(super) last_id: u64,
    is_timer_running: bool,
    pub(super) effects: Effects<C>,
}

/// The events.
impl<C: Poolable> PoolState<C> {
    pub(super) fn new(limits: Limits) -> Self {
        Self {
            limits,
            entries: Slab::new(),
            hosts: Slab::new(),
            origins: HashMap::new(),
            waiters: Slab::new(),
            heads: BTreeMap::new(),
            blocking: Vec::new(),
            last_id: 0,
            is_timer_running: false,
            effects: Effects::default(),
        }
    }

    pub(super) fn enqueue(&mut self, origin: &Origin, order: Order, needs: Requirements) -> usize {
        let host = self.origins.get(origin).copied().unwrap_or_else(|| {
            let host = self.hosts.insert(Host {
                origin: origin.clone(),
                entries: Vec::new(),
                wait_queue: BTreeMap::new(),
                is_exclusive: false,
                data: None,
            });
            self.origins.insert(origin.clone(), host);
            host
        });
        let waiter = self.waiters.insert(Waiter {
            host,
            order,
            needs,
            thread: thread::current().id(),
            waker: None,
            assigned: None,
        });
        self.change_queue(host, |queue| queue.insert(order, waiter));
        if needs.blocks {
            self.blocking.push(waiter);
        }
        waiter
    }

    pub(super) fn reorder(&mut self, key: usize, order: Order) {
        let is_same = |it: &&mut Waiter<C>| it.order.1 == order.1 && it.assigned.is_none();
        if let Some(waiter) = self.waiters.get_mut(key).filter(is_same) {
            let (host, old) = (waiter.host, mem::replace(&mut waiter.order, order));
            self.change_queue(host, |queue| {
                queue.remove(&old);
                queue.insert(order, key)
            });
        }
    }

    pub(super) fn poll(&mut self, key: usize, waker: &Waker) -> Option<Assignment<C>> {
        if self.waiters[key].assigned.is_none() {
            self.waiters[key].waker = None;
            self.dispatch();
        }
        // A free stream need not wait behind requests that cannot use it.
        if self.waiters[key].assigned.is_none()
            && let Some(stream) = self.find_stream(key)
        {
            self.assign(key, stream);
        }
        if self.waiters[key].assigned.is_some() {
            return self.waiters.remove(key).assigned;
        }
        self.waiters[key].waker = Some(waker.clone());
        None
    }

    pub(super) fn stop_coalescing(&mut self, waiter: usize) {
        self.waiters[waiter].needs.coalesces = false;
        self.dispatch();
    }

    pub(super) fn cancel(&mut self, key: usize) {
        if let Some((handle, reused)) = self.waiters[key].assigned.take() {
            self.release(handle, reused.map(|(connection, _)| connection));
        } else {
            self.dequeue(key);
            self.remove_host_if_unused(self.waiters[key].host);
            self.dispatch();
        }
        self.waiters.remove(key);
    }

    pub(super) fn connected(&mut self, handle: Handle, shared: Option<C>) {
        let Some(entry) = self.entry(handle) else {
            return;
        };
        let Connecting { thread, is_awaited } = entry.state else {
            return;
        };
        let (host, is_exclusive) = (entry.host, shared.is_none());
        entry.state = shared.map_or(InUse { thread }, |connection| Shared {
            connection,
            requests: 1,
        });
        if entry.is_retired && !is_exclusive {
            self.remove(handle.key);
        } else if is_awaited {
            self.hosts[host].is_exclusive = is_exclusive;
        }
        self.dispatch();
    }

    /// Ends a lease. An exclusive connection stays in the pool only if it is `returned`.
    pub(super) fn release(&mut self, handle: Handle, mut returned: Option<C>) {
        let Some(entry) = self.entry(handle) else {
            return self.effects.dropped.extend(returned);
        };
        entry.last_used = Instant::now();
        let stays = if let Shared {
            connection,
            requests,
        } = &mut entry.state
        {
            *requests -= 1;
            connection.capacity() > 0
        } else if let Some(connection) = returned.take() {
            entry.state = Idle(connection);
            !entry.is_retired
        } else {
            false
        };
        self.effects.dropped.extend(returned);
        if !stays {
            self.remove(handle.key);
        } else if !self.is_timer_running && self.limits.idle.is_some() {
            self.is_timer_running = true;
            self.effects.expire_after = self.limits.idle;
        }
        self.dispatch();
    }

    pub(super) fn host_data(&mut self, handle: Handle) -> Option<&mut Option<C::HostData>> {
        let host = self.entry(handle)?.host;
        Some(&mut self.hosts[host].data)
    }

    /// Forgets a parent process's connections. Closing one would end it for the parent too.
    pub(super) fn leak_all(&mut self) {
        self.remove_where(|_| true);
        mem::forget(mem::take(&mut self.effects.dropped));
    }

    pub(super) fn retire_all(&mut self) {
        for (_, entry) in &mut self.entries {
            entry.is_retired = true;
        }
        self.remove_where(|entry| matches!(entry.state, Idle(_) | Shared { .. }));
        self.dispatch();
    }

    /// Closes the connections that have been idle for too long, and sets the timer for the next.
    pub(super) fn expire(&mut self) {
        let limits = self.limits;
        self.remove_where(|entry| entry.has_expired(limits));
        let idle = self.entries.iter().filter(|(_, entry)| entry.is_idle());
        let longest = idle.map(|(_, entry)| entry.last_used.elapsed()).max();
        let next = (limits.idle.zip(longest)).map(|(limit, idle)| limit.saturating_sub(idle));
        (self.is_timer_running, self.effects.expire_after) = (next.is_some(), next);
    }
}

/// The bookkeeping.
impl<C: Poolable> PoolState<C> {
    fn entry(&mut self, handle: Handle) -> Option<&mut Entry<C>> {
        let entry = self.entries.get_mut(handle.key)?;
        (entry.id == handle.id).then_some(entry)
    }

    /// A shared connection lives on for as long as it has requests, outside the limits.
    pub(super) fn remove(&mut self, key: usize) {
        let entry = self.entries.remove(key);
        self.hosts[entry.host].entries.retain(|&other| other != key);
        if let Idle(connection) | Shared { connection, .. } = entry.state {
            self.effects.dropped.push(connection);
        }
        self.remove_host_if_unused(entry.host);
    }

    fn remove_where(&mut self, condition: impl Fn(&Entry<C>) -> bool) {
        let matching = self.entries.iter().filter(|(_, entry)| condition(entry));
        for key in matching.map(|(key, _)| key).collect::<Vec<_>>() {
            self.remove(key);
        }
    }

    fn remove_host_if_unused(&mut self, host: usize) {
        if self.hosts[host].entries.is_empty() && self.hosts[host].wait_queue.is_empty() {
            self.origins.remove(&self.hosts.remove(host).origin);
        }
    }

    fn change_queue<T>(
        &mut self,
        host: usize,
        change: impl FnOnce(&mut BTreeMap<Order, usize>) -> T,
    ) {
        let queue = &mut self.hosts[host].wait_queue;
        if let Some((order, _)) = queue.first_key_value() {
            self.heads.remove(order);
        }
        change(queue);
        if let Some((&order, &waiter)) = queue.first_key_value() {
            self.heads.insert(order, waiter);
        }
    }

    fn dequeue(&mut self, key: usize) {
        let Waiter { host, order, .. } = self.waiters[key];
        self.change_queue(host, |queue| queue.remove(&order));
        self.blocking.retain(|&other| other != key);
    }

    pub(super) fn assign(&mut self, key: usize, assignment: Assignment<C>) {
        self.dequeue(key);
        let waiter = &mut self.waiters[key];
        waiter.assigned = Some(assignment);
        self.effects.woken.extend(waiter.waker.take());
    }
}
