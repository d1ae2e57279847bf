//! Which waiter gets which connection, and when a new one is opened.

use std::{cmp::Reverse, mem, time::Instant};

use super::state::{Entry, Grant, Handle, PoolState, Use, Waiter};
use crate::client::MessagePriority;

impl PoolState {
    pub(super) fn dispatch(&mut self) {
        let mut from = (Reverse(MessagePriority::VeryHigh), 0);
        while let Some((&order, &waiter)) = self.heads.range(from..).next() {
            let host = self.waiters[waiter].host;
            if let Some(granted) = self.find_connection(waiter) {
                self.grant(waiter, granted);
            } else if self.hosts[host].entries.is_empty() {
                // The session is full. Only hosts that have a connection can still be served.
                self.dispatch_streams();
                break;
            } else {
                from = (order.0, order.1 + 1);
            }
        }
        for index in (0..self.blocking.len()).rev() {
            let waiter = self.blocking[index];
            let found = self.find_connection(waiter);
            if let Some(granted) = found.or_else(|| self.break_deadlock(waiter)) {
                self.grant(waiter, granted);
            }
        }
    }

    fn dispatch_streams(&mut self) {
        let hosts: Vec<_> = self.entries.iter().map(|(_, entry)| entry.host).collect();
        for host in hosts {
            while let Some((_, &waiter)) = self.hosts[host].line.first_key_value()
                && let Some(granted) = self.find_stream(waiter)
            {
                self.grant(waiter, granted);
            }
        }
    }

    fn find_connection(&mut self, waiter: usize) -> Option<(Handle, Grant)> {
        self.find_stream(waiter)
            .or_else(|| self.find_idle(waiter))
            .or_else(|| {
                let opens = !self.should_wait(waiter) && self.make_room(self.waiters[waiter].host);
                opens.then(|| self.open(waiter))
            })
    }

    /// Like `find`, but closes the matches that have expired or died.
    fn find_usable(&mut self, host: usize, condition: impl Fn(&Entry) -> bool) -> Option<usize> {
        loop {
            let key = self.find(host, &condition)?;
            let entry = &self.entries[key];
            let expired = |limit| entry.is_idle() && entry.last_used.elapsed() >= limit;
            let died =
                matches!(&entry.used, Use::Shared { connection, .. } if !connection.is_open());
            if !died && !self.limits.idle.is_some_and(expired) {
                return Some(key);
            }
            self.remove(key);
        }
    }

    pub(super) fn find_stream(&mut self, waiter: usize) -> Option<(Handle, Grant)> {
        let Waiter { host, needs, .. } = self.waiters[waiter];
        needs.takes_shared.then_some(())?;
        let key = self.find_usable(host, |entry| {
            matches!(&entry.used, Use::Shared { connection, streams }
                if *streams < connection.capacity() || !connection.is_open())
        })?;
        let Entry {
            id,
            used: Use::Shared {
                connection,
                streams,
            },
            last_used,
            ..
        } = &mut self.entries[key]
        else {
            return None;
        };
        *streams += 1;
        Some((
            Handle { key, id: *id },
            Grant::Stream(connection.clone(), *last_used),
        ))
    }

    fn find_idle(&mut self, waiter: usize) -> Option<(Handle, Grant)> {
        let Waiter {
            host,
            needs,
            thread,
            ..
        } = self.waiters[waiter];
        needs.takes_idle.then_some(())?;
        let key = self.find_usable(host, |entry| matches!(entry.used, Use::Idle(_)))?;
        let entry = &mut self.entries[key];
        let Use::Idle(connection) = mem::replace(&mut entry.used, Use::Busy { thread }) else {
            return None;
        };
        Some((
            Handle { key, id: entry.id },
            Grant::Idle(connection, entry.last_used),
        ))
    }

    /// Whether a connection is coming, or a stream will be free, so that another is not needed.
    fn should_wait(&self, waiter: usize) -> bool {
        let Waiter {
            host,
            needs,
            patient,
            thread,
            ..
        } = self.waiters[waiter];
        let will_serve = |entry: &Entry| match entry.used {
            Use::Opening { awaited, .. } => {
                awaited
                    && needs.awaits_others
                    && patient
                    && !(needs.blocks && entry.is_held_by(thread))
            }
            Use::Shared { .. } => needs.takes_shared && !needs.blocks,
            _ => false,
        };
        self.find(host, will_serve).is_some()
    }

    /// Closes an idle connection if that is what it takes to stay within the limits.
    fn make_room(&mut self, host: usize) -> bool {
        let victim = if self.hosts[host].entries.len() >= self.limits.per_host {
            let mut newest_first = self.hosts[host].entries.iter().copied().rev();
            newest_first.find(|&key| self.entries[key].is_idle())
        } else if self.entries.len() >= self.limits.total {
            let idle = self.entries.iter().filter(|(_, entry)| entry.is_idle());
            idle.min_by_key(|(_, entry)| entry.last_used)
                .map(|(key, _)| key)
        } else {
            return true;
        };
        victim.map(|key| self.remove(key)).is_some()
    }

    /// A blocked thread cannot free the connections that it holds itself, so it may pass the limits.
    fn break_deadlock(&mut self, waiter: usize) -> Option<(Handle, Grant)> {
        let Waiter { host, thread, .. } = self.waiters[waiter];
        // Another blocked thread may in turn be waiting for a connection that this one holds.
        let holds_any = self
            .entries
            .iter()
            .any(|(_, entry)| entry.is_held_by(thread));
        let is_stuck = |entry: &Entry| {
            let mut blocked = self
                .blocking
                .iter()
                .map(|&other| self.waiters[other].thread);
            holds_any && blocked.any(|thread| entry.is_held_by(thread))
        };
        // Streams are not told apart by thread, so any of them may be this one's.
        let may_come_free =
            |entry: &Entry| !is_stuck(entry) && !matches!(entry.used, Use::Shared { .. });
        let has_hope = match self.hosts[host].entries.len() >= self.limits.per_host {
            true => self.find(host, may_come_free).is_some(),
            false => self.entries.iter().any(|(_, entry)| may_come_free(entry)),
        };
        (!has_hope).then(|| self.open(waiter))
    }

    fn open(&mut self, waiter: usize) -> (Handle, Grant) {
        let Waiter {
            host,
            needs,
            thread,
            ..
        } = self.waiters[waiter];
        self.last_id += 1;
        let awaited = needs.opens_for_others && !self.hosts[host].speaks_http1;
        let key = self.entries.insert(Entry {
            id: self.last_id,
            host,
            used: Use::Opening { thread, awaited },
            last_used: Instant::now(),
            retired: false,
        });
        self.hosts[host].entries.push(key);
        (
            Handle {
                key,
                id: self.last_id,
            },
            Grant::Open,
        )
    }
}
