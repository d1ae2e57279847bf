//! The open connections of a server.

use std::{
    sync::{Arc, Weak},
    time::Instant,
};

use parking_lot::Mutex;
use slab::Slab;

use super::connection::Connection;
use crate::runtime::Wakers;

#[derive(Default)]
pub(super) struct ConnectionSet {
    members: Mutex<Slab<Arc<Connection>>>,
    /// The connections that were idle at the last scan, the longest idle last. Scanning again only
    /// when these run out keeps a full server's accepts cheap.
    idle: Mutex<Vec<(Instant, Weak<Connection>)>>,
    /// Woken when a connection is removed, or the settings change.
    pub(super) changed: Wakers,
}

impl ConnectionSet {
    /// Adds the connection that `create` makes for a slot.
    pub(super) fn add(&self, create: impl FnOnce(usize) -> Connection) -> Arc<Connection> {
        let mut members = self.members.lock();
        let entry = members.vacant_entry();
        let connection = Arc::new(create(entry.key()));
        entry.insert(connection).clone()
    }

    pub(super) fn remove(&self, slot: usize) {
        let _connection = self.members.lock().try_remove(slot);
        self.changed.wake_all();
    }

    pub(super) fn len(&self) -> usize {
        self.members.lock().len()
    }

    pub(super) fn all(&self) -> Vec<Arc<Connection>> {
        self.members
            .lock()
            .iter()
            .map(|(_, connection)| connection.clone())
            .collect()
    }

    /// Closes the connection that has been idle longest, and tells whether there was one.
    pub(super) fn evict(&self) -> bool {
        let victim = self.next_idle().or_else(|| {
            let now = Instant::now();
            let mut idle: Vec<_> = (self.all().iter())
                .filter_map(|connection| {
                    Some((connection.evictable_at()?, Arc::downgrade(connection)))
                })
                .filter(|(since, _)| *since <= now)
                .collect();
            idle.sort_unstable_by_key(|(since, _)| std::cmp::Reverse(*since));
            *self.idle.lock() = idle;
            self.next_idle()
        });
        victim.inspect(|connection| connection.close()).is_some()
    }

    fn next_idle(&self) -> Option<Arc<Connection>> {
        loop {
            let (since, connection) = self.idle.lock().pop()?;
            if let Some(connection) = connection.upgrade()
                && connection.evictable_at() == Some(since)
            {
                return Some(connection);
            }
        }
    }
}
