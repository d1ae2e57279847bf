//! Which waiter gets which connection, and when a new one is opened.

use std::{cmp::Reverse, mem, time::Instant};

use super::{
    Poolable,
    state::{Assignment, Entry, EntryState::*, Handle, PoolState, Waiter},
};

impl<C: Poolable> PoolState<C> {
    /// Serves every waiter that can be served, in order.
    pub(super) fn dispatch(&mut self) {
        let mut from = (Reverse(u8::MAX), 0);
        while let Some((&order, &waiter)) = self.heads.range(from..).next() {
            let host = self.waiters[waiter].host;
            if let Some(found) = self.find_connection(waiter) {
                self.assign(waiter, found);
            } else if self.hosts[host].entries.is_empty() {
                // The pool is full. Only hosts that have a connection can still be served.
                self.dispatch_streams();
                break;
            } else {
                from = (order.0, order.1 + 1);
            }
        }
        for index in (0..self.blocking.len()).rev() {
            let waiter = self.blocking[index];
            let found = self.find_connection(waiter);
            if let Some(found) = found.or_else(|| self.break_deadlock(waiter)) {
                self.assign(waiter, found);
            }
        }
    }

    fn dispatch_streams(&mut self) {
        let hosts: Vec<_> = self.entries.iter().map(|(_, entry)| entry.host).collect();
        for host in hosts {
            while let Some((_, &waiter)) = self.hosts[host].wait_queue.first_key_value()
                && let Some(stream) = self.find_stream(waiter)
            {
                self.assign(waiter, stream);
            }
        }
    }

    fn find_connection(&mut self, waiter: usize) -> Option<Assignment<C>> {
        let reused = self.find_stream(waiter).or_else(|| self.find_idle(waiter));
        reused.or_else(|| {
            let opens = !self.should_wait(waiter) && self.make_room(self.waiters[waiter].host);
            opens.then(|| self.open(waiter))
        })
    }

    fn find(&self, host: usize, condition: impl Fn(&Entry<C>) -> bool) -> Option<usize> {
        let mut keys = self.hosts[host].entries.iter().copied();
        keys.find(|&key| condition(&self.entries[key]))
    }

    /// Like `find`, but closes the matches that have expired or died.
    fn find_usable(
        &mut self,
        host: usize,
        condition: impl Fn(&Entry<C>) -> bool,
    ) -> Option<Handle> {
        loop {
            let key = self.find(host, &condition)?;
            let entry = &self.entries[key];
            let is_dead =
                matches!(&entry.state, Shared { connection, .. } if connection.capacity() == 0);
            if !is_dead && !entry.has_expired(self.limits) {
                return Some(Handle { key, id: entry.id });
            }
            self.remove(key);
        }
    }

    pub(super) fn find_stream(&mut self, waiter: usize) -> Option<Assignment<C>> {
        let Waiter { host, needs, .. } = self.waiters[waiter];
        needs.takes_shared.then_some(())?;
        let handle = self.find_usable(host, |entry| {
            matches!(&entry.state, Shared { connection, requests }
                if *requests < connection.capacity() || connection.capacity() == 0)
        })?;
        let entry = &mut self.entries[handle.key];
        let Shared {
            connection,
            requests,
        } = &mut entry.state
        else {
            return None;
        };
        let stream = connection.share()?;
        *requests += 1;
        Some((handle, Some((stream, entry.last_used))))
    }

    fn find_idle(&mut self, waiter: usize) -> Option<Assignment<C>> {
        let Waiter { host, thread, .. } = self.waiters[waiter];
        self.waiters[waiter].needs.takes_idle.then_some(())?;
        let handle = self.find_usable(host, |entry| matches!(entry.state, Idle(_)))?;
        let entry = &mut self.entries[handle.key];
        let Idle(connection) = mem::replace(&mut entry.state, InUse { thread }) else {
            return None;
        };
        Some((handle, Some((connection, entry.last_used))))
    }

    /// Whether a connection is being opened, or a stream will be free, so that another is not needed.
    fn should_wait(&self, waiter: usize) -> bool {
        let (waiter, needs) = (&self.waiters[waiter], self.waiters[waiter].needs);
        let will_serve = |entry: &Entry<C>| match entry.state {
            Connecting { thread, is_awaited } => {
                is_awaited && needs.coalesces && !(needs.blocks && thread == waiter.thread)
            }
            Shared { .. } => needs.takes_shared && !needs.blocks,
            InUse { .. } | Idle(_) => false,
        };
        self.find(waiter.host, will_serve).is_some()
    }

    /// Closes an idle connection if that is what it takes to stay within the limits.
    fn make_room(&mut self, host: usize) -> bool {
        let evicted = if self.hosts[host].entries.len() >= self.limits.per_host {
            let mut newest_first = self.hosts[host].entries.iter().copied().rev();
            newest_first.find(|&key| self.entries[key].is_idle())
        } else if self.entries.len() >= self.limits.total {
            let idle = self.entries.iter().filter(|(_, entry)| entry.is_idle());
            idle.min_by_key(|(_, it)| it.last_used).map(|(key, _)| key)
        } else {
            return true;
        };
        evicted.map(|key| self.remove(key)).is_some()
    }

    /// A blocked thread cannot free the connections that it holds itself, so it may exceed the limits.
    fn break_deadlock(&mut self, waiter: usize) -> Option<Assignment<C>> {
        let Waiter { host, thread, .. } = self.waiters[waiter];
        // Another blocked thread may in turn be waiting for a connection that this one holds.
        let holds_any = self.entries.iter().any(|(_, it)| it.is_held_by(thread));
        let is_stuck = |entry: &Entry<C>| {
            holds_any && (self.blocking.iter()).any(|&it| entry.is_held_by(self.waiters[it].thread))
        };
        // Streams are not told apart by thread, so any of them may be this one's.
        let may_be_freed = |it: &Entry<C>| !is_stuck(it) && !matches!(it.state, Shared { .. });
        let can_wait = match self.hosts[host].entries.len() >= self.limits.per_host {
            true => self.find(host, may_be_freed).is_some(),
            false => self.entries.iter().any(|(_, entry)| may_be_freed(entry)),
        };
        (!can_wait).then(|| self.open(waiter))
    }

    fn open(&mut self, waiter: usize) -> Assignment<C> {
        let Waiter { host, thread, .. } = self.waiters[waiter];
        let is_awaited =
            self.waiters[waiter].needs.opens_for_others && !self.hosts[host].is_exclusive;
        self.last_id += 1;
        let id = self.last_id;
        let key = self.entries.insert(Entry {
            id,
            host,
            state: Connecting { thread, is_awaited },
            last_used: Instant::now(),
            is_retired: false,
        });
        self.hosts[host].entries.push(key);
        (Handle { key, id }, None)
    }
}
