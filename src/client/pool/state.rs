//! The record of connections and waiters. No I/O happens here, and nothing calls out.
//!
//! Each host has its own line, and `heads` orders the hosts by their first
//! waiter, so a grant costs the same however many messages wait.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashMap},
    mem,
    sync::Arc,
    task::Waker,
    thread::{
        ThreadId, {self},
    },
    time::{Duration, Instant},
};

use slab::Slab;
use smallvec::SmallVec;

use super::CachedAddress;
use crate::client::{
    MessagePriority,
    proto::{Http1, Http2, Origin},
};

#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub(crate) total: usize,
    pub(crate) per_host: usize,
    pub(crate) idle: Option<Duration>,
}

/// A place in line: by priority, then by the time of queueing.
pub(crate) type Order = (Reverse<MessagePriority>, u64);

/// Which connections suit a message.
#[derive(Clone, Copy)]
pub(crate) struct Requirements {
    pub(crate) takes_idle: bool,
    pub(crate) takes_shared: bool,
    /// It waits for a connection that another message is opening for others.
    pub(crate) awaits_others: bool,
    /// Others should wait for a connection that it opens, because they may get to use it.
    pub(crate) opens_for_others: bool,
    /// Its thread does nothing else meanwhile.
    pub(crate) blocks: bool,
}

/// A connection comes with the time when a message last finished with it.
pub(crate) enum Grant {
    Idle(Box<Http1>, Instant),
    Stream(Arc<Http2>, Instant),
    /// The right to open a connection.
    Open,
}

/// Names an entry. The id tells it from a later one with the same key.
#[derive(Clone, Copy)]
pub(super) struct Handle {
    pub(super) key: usize,
    pub(super) id: u64,
}

pub(super) enum Use {
    Opening {
        thread: ThreadId,
        awaited: bool,
    },
    Busy {
        thread: ThreadId,
    },
    Idle(Box<Http1>),
    Shared {
        connection: Arc<Http2>,
        streams: usize,
    },
}

pub(super) struct Entry {
    pub(super) id: u64,
    pub(super) host: usize,
    pub(super) used: Use,
    pub(super) last_used: Instant,
    pub(super) retired: bool,
}

impl Entry {
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.used, Use::Idle(_) | Use::Shared { streams: 0, .. })
    }

    pub(super) fn is_held_by(&self, holder: ThreadId) -> bool {
        matches!(self.used, Use::Opening { thread, .. } | Use::Busy { thread } if thread == holder)
    }
}

pub(super) struct Host {
    origin: Origin,
    pub(super) entries: Vec<usize>,
    pub(super) line: BTreeMap<Order, usize>,
    /// Its last connection chose HTTP/1, so waiting for the next one gains nothing.
    pub(super) speaks_http1: bool,
    address: Option<CachedAddress>,
}

pub(super) struct Waiter {
    pub(super) host: usize,
    order: Order,
    pub(super) needs: Requirements,
    pub(super) patient: bool,
    pub(super) thread: ThreadId,
    waker: Option<Waker>,
    granted: Option<(Handle, Grant)>,
}

/// What is left to do once the ledger is unlocked.
#[derive(Default)]
pub(super) struct Effects {
    closed: Vec<Use>,
    woken: SmallVec<[Waker; 2]>,
    pub(super) expire_after: Option<Duration>,
}

impl Effects {
    pub(super) fn run(self) {
        drop(self.closed);
        self.woken.into_iter().for_each(Waker::wake);
    }
}

#[derive(Default)]
pub(super) struct PoolState {
    pub(super) limits: Limits,
    pub(super) entries: Slab<Entry>,
    pub(super) hosts: Slab<Host>,
    origins: HashMap<Origin, usize>,
    pub(super) waiters: Slab<Waiter>,
    pub(super) heads: BTreeMap<Order, usize>,
    /// Waiters that may pass the head of their line.
    pub(super) blocking: Vec<usize>,
    pub(super) last_id: u64,
    expiry_scheduled: bool,
    effects: Effects,
}

/// What the pool asks.
impl PoolState {
    pub(super) fn take_effects(&mut self) -> Effects {
        mem::take(&mut self.effects)
    }

    pub(super) fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
        self.expire();
    }

    pub(super) fn join(&mut self, origin: &Origin, order: Order, needs: Requirements) -> usize {
        let host = self.origins.get(origin).copied().unwrap_or_else(|| {
            let host = self.hosts.insert(Host {
                origin: origin.clone(),
                entries: Vec::new(),
                line: BTreeMap::new(),
                speaks_http1: false,
                address: None,
            });
            self.origins.insert(origin.clone(), host);
            host
        });
        let waiter = self.waiters.insert(Waiter {
            host,
            order,
            needs,
            patient: true,
            thread: thread::current().id(),
            waker: None,
            granted: None,
        });
        self.change_line(host, |line| line.insert(order, waiter));
        if needs.blocks {
            self.blocking.push(waiter);
        }
        waiter
    }

    /// Moves the waiter with this key, if it is still the one with the order's serial number.
    pub(super) fn reorder(&mut self, key: usize, order: Order) {
        let is_meant = |waiter: &&mut Waiter| waiter.order.1 == order.1 && waiter.granted.is_none();
        if let Some(waiter) = self.waiters.get_mut(key).filter(is_meant) {
            let (host, old) = (waiter.host, mem::replace(&mut waiter.order, order));
            self.change_line(host, |line| {
                line.remove(&old);
                line.insert(order, key)
            });
        }
    }

    pub(super) fn poll(&mut self, key: usize, waker: &Waker) -> Option<(Handle, Grant)> {
        if self.waiters[key].granted.is_none() {
            self.waiters[key].waker = None;
            self.dispatch();
        }
        // A free stream need not wait behind messages that cannot use it.
        if self.waiters[key].granted.is_none()
            && let Some(granted) = self.find_stream(key)
        {
            self.grant(key, granted);
        }
        if self.waiters[key].granted.is_some() {
            return self.waiters.remove(key).granted;
        }
        self.waiters[key].waker = Some(waker.clone());
        None
    }

    pub(super) fn stop_coalescing(&mut self, waiter: usize) {
        self.waiters[waiter].patient = false;
        self.dispatch();
    }

    pub(super) fn leave(&mut self, key: usize) {
        match self.waiters[key].granted.take() {
            Some((handle, Grant::Idle(connection, _))) => self.release(handle, Some(connection)),
            Some((handle, Grant::Stream(connection, _))) => {
                let streams = 0;
                self.effects.closed.push(Use::Shared {
                    connection,
                    streams,
                });
                self.release(handle, None);
            }
            Some((handle, Grant::Open)) => self.release(handle, None),
            None => {
                self.step_out(key);
                self.forget_if_unused(self.waiters[key].host);
                self.dispatch();
            }
        }
        self.waiters.remove(key);
    }

    pub(super) fn opened(&mut self, handle: Handle, shared: Option<Arc<Http2>>) {
        let Some(entry) = self.entry(handle) else {
            return;
        };
        let Use::Opening { thread, awaited } = entry.used else {
            return;
        };
        let (host, speaks_http1) = (entry.host, shared.is_none());
        entry.used = shared.map_or(Use::Busy { thread }, |connection| Use::Shared {
            connection,
            streams: 1,
        });
        if entry.retired && !speaks_http1 {
            self.remove(handle.key);
        } else if awaited {
            self.hosts[host].speaks_http1 = speaks_http1;
        }
        self.dispatch();
    }

    pub(super) fn release(&mut self, handle: Handle, idle: Option<Box<Http1>>) {
        let Some(entry) = self.entry(handle) else {
            return;
        };
        entry.last_used = Instant::now();
        let stays = match (&mut entry.used, idle) {
            (
                Use::Shared {
                    connection,
                    streams,
                },
                _,
            ) => {
                *streams -= 1;
                connection.is_open()
            }
            (used, Some(connection)) => {
                *used = Use::Idle(connection);
                !entry.retired
            }
            (_, None) => false,
        };
        if !stays {
            self.remove(handle.key);
        } else if !self.expiry_scheduled && self.limits.idle.is_some() {
            self.expiry_scheduled = true;
            self.effects.expire_after = self.limits.idle;
        }
        self.dispatch();
    }

    pub(super) fn address(&mut self, handle: Handle) -> Option<&mut Option<CachedAddress>> {
        let host = self.entry(handle)?.host;
        Some(&mut self.hosts[host].address)
    }

    /// Lets go of a parent process's connections. Closing one would end it for the parent too.
    pub(super) fn disown_all(&mut self) {
        self.remove_where(|_| true);
        mem::forget(mem::take(&mut self.effects.closed));
    }

    pub(super) fn retire_all(&mut self) {
        self.entries
            .iter_mut()
            .for_each(|(_, entry)| entry.retired = true);
        self.remove_where(|entry| matches!(entry.used, Use::Idle(_) | Use::Shared { .. }));
        self.dispatch();
    }

    pub(super) fn expire(&mut self) {
        let next = self.limits.idle.and_then(|limit| {
            self.remove_where(|entry| entry.is_idle() && entry.last_used.elapsed() >= limit);
            let idle = self.entries.iter().filter(|(_, entry)| entry.is_idle());
            idle.map(|(_, entry)| limit.saturating_sub(entry.last_used.elapsed()))
                .min()
        });
        self.expiry_scheduled = next.is_some();
        self.effects.expire_after = next;
    }
}

/// The bookkeeping.
impl PoolState {
    fn entry(&mut self, handle: Handle) -> Option<&mut Entry> {
        let entry = self.entries.get_mut(handle.key)?;
        (entry.id == handle.id).then_some(entry)
    }

    /// An HTTP/2 connection lives on for as long as it has streams, outside the limits.
    pub(super) fn remove(&mut self, key: usize) {
        let entry = self.entries.remove(key);
        self.hosts[entry.host].entries.retain(|&other| other != key);
        self.effects.closed.push(entry.used);
        self.forget_if_unused(entry.host);
    }

    fn remove_where(&mut self, condition: impl Fn(&Entry) -> bool) {
        let matching = self.entries.iter().filter(|(_, entry)| condition(entry));
        for key in matching.map(|(key, _)| key).collect::<Vec<_>>() {
            self.remove(key);
        }
    }

    fn forget_if_unused(&mut self, host: usize) {
        if self.hosts[host].entries.is_empty() && self.hosts[host].line.is_empty() {
            self.origins.remove(&self.hosts.remove(host).origin);
        }
    }

    fn change_line<T>(
        &mut self,
        host: usize,
        change: impl FnOnce(&mut BTreeMap<Order, usize>) -> T,
    ) {
        let line = &mut self.hosts[host].line;
        if let Some((order, _)) = line.first_key_value() {
            self.heads.remove(order);
        }
        change(line);
        if let Some((&order, &waiter)) = line.first_key_value() {
            self.heads.insert(order, waiter);
        }
    }

    fn step_out(&mut self, key: usize) {
        let Waiter { host, order, .. } = self.waiters[key];
        self.change_line(host, |line| line.remove(&order));
        self.blocking.retain(|&other| other != key);
    }

    pub(super) fn grant(&mut self, key: usize, granted: (Handle, Grant)) {
        self.step_out(key);
        let waiter = &mut self.waiters[key];
        waiter.granted = Some(granted);
        self.effects.woken.extend(waiter.waker.take());
    }

    pub(super) fn find(&self, host: usize, condition: impl Fn(&Entry) -> bool) -> Option<usize> {
        let mut keys = self.hosts[host].entries.iter().copied();
        keys.find(|&key| condition(&self.entries[key]))
    }
}
