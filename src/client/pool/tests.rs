//! The pool's decisions, over connections that are nothing but a capacity.

use std::{cmp::Reverse, task::Waker, time::Duration};

use super::{Handle, Limits, Origin, PoolState, Poolable, Requirements};

impl Poolable for usize {
    type HostData = ();

    fn capacity(&self) -> usize {
        *self
    }

    fn share(&self) -> Option<Self> {
        Some(*self)
    }
}

fn pool(total: usize, per_host: usize) -> PoolState<usize> {
    let idle = None;
    PoolState::new(Limits {
        total,
        per_host,
        idle,
    })
}

impl PoolState<usize> {
    /// Queues a request that takes any connection. One for port 443 expects to share it.
    fn request(&mut self, port: u16, serial: u64) -> usize {
        let (secure, host) = (port == 443, "host".into());
        let needs = Requirements {
            takes_idle: true,
            takes_shared: secure,
            coalesces: secure,
            opens_for_others: secure,
            blocks: false,
        };
        self.enqueue(
            &Origin {
                secure,
                host,
                port,
                is_quic: false,
            },
            (Reverse(0), serial),
            needs,
        )
    }

    /// The id of the connection that the waiter has got.
    fn served(&mut self, waiter: usize) -> Option<u64> {
        self.poll(waiter, Waker::noop()).map(|(it, _)| it.id)
    }

    fn connect(&mut self, port: u16, shared: Option<usize>) -> Handle {
        let waiter = self.request(port, 0);
        let (handle, reused) = self.poll(waiter, Waker::noop()).unwrap();
        assert!(reused.is_none());
        self.connected(handle, shared);
        handle
    }
}

#[test]
fn a_freed_connection_goes_by_priority_and_then_by_age() {
    let mut pool = pool(9, 1);
    let handle = pool.connect(80, None);
    let [old, young, urgent] = [1, 2, 3].map(|serial| pool.request(80, serial));
    pool.reorder(urgent, (Reverse(1), 3));
    for waiter in [urgent, old, young] {
        assert_eq!(pool.served(waiter), None);
        pool.release(handle, Some(1));
        assert_eq!(pool.served(waiter), Some(1));
    }
}

#[test]
fn a_full_pool_evicts_only_an_idle_connection() {
    let mut pool = pool(1, 1);
    let (handle, other) = (pool.connect(80, None), pool.request(81, 1));
    assert_eq!(pool.served(other), None);
    pool.release(handle, Some(1));
    assert_eq!(
        (pool.served(other), pool.effects.dropped),
        (Some(2), vec![1])
    );
}

#[test]
fn requests_coalesce_on_a_shared_connection_up_to_its_capacity() {
    let mut pool = pool(9, 9);
    let [first, second, third] = [1, 2, 3].map(|serial| pool.request(443, serial));
    let (handle, _) = pool.poll(first, Waker::noop()).unwrap();
    assert_eq!(pool.served(second), None);
    pool.connected(handle, Some(2));
    assert_eq!((pool.served(second), pool.served(third)), (Some(1), None));
    pool.release(handle, None);
    assert_eq!(pool.served(third), Some(1));
}

#[test]
fn a_dead_retired_or_expired_connection_is_not_reused() {
    let mut pool = pool(9, 9);
    pool.connect(443, Some(0));
    let retired = pool.connect(443, None);
    pool.retire_all();
    pool.release(retired, Some(1));
    let expired = pool.connect(443, None);
    pool.release(expired, Some(1));
    pool.limits.idle = Some(Duration::ZERO);
    assert_eq!((pool.connect(443, None).id, pool.entries.len()), (4, 1));
}

#[test]
fn a_cancelled_waiter_passes_its_connection_on() {
    let mut pool = pool(1, 1);
    let handle = pool.connect(80, None);
    let [cancelled, next] = [1, 2].map(|serial| pool.request(80, serial));
    pool.release(handle, Some(1));
    pool.cancel(cancelled);
    assert_eq!(pool.served(next), Some(1));
}

#[test]
fn a_thread_that_would_wait_for_itself_exceeds_the_limits() {
    let mut pool = pool(1, 1);
    pool.connect(80, None);
    let waiter = pool.request(80, 1);
    assert_eq!(pool.served(waiter), None);
    pool.blocking.push(waiter);
    assert_eq!(pool.served(waiter), Some(2));
}

#[test]
fn a_host_at_its_limit_does_not_hold_up_another() {
    let mut pool = pool(9, 1);
    pool.connect(80, None);
    let (same, other) = (pool.request(80, 1), pool.request(81, 2));
    assert_eq!((pool.served(same), pool.served(other)), (None, Some(2)));
}

#[test]
fn requests_stop_coalescing_on_a_host_that_does_not_multiplex() {
    let mut pool = pool(9, 9);
    let [first, second, third] = [1, 2, 3].map(|serial| pool.request(443, serial));
    let (handle, _) = pool.poll(first, Waker::noop()).unwrap();
    assert_eq!((pool.served(second), pool.served(third)), (None, None));
    pool.connected(handle, None);
    assert_eq!(
        (pool.served(second), pool.served(third)),
        (Some(2), Some(3))
    );
}

#[test]
fn a_request_that_stops_coalescing_opens_its_own_connection() {
    let mut pool = pool(9, 9);
    let [first, second] = [1, 2].map(|serial| pool.request(443, serial));
    assert_eq!((pool.served(first), pool.served(second)), (Some(1), None));
    pool.stop_coalescing(second);
    assert_eq!(pool.served(second), Some(2));
}

#[test]
fn a_failed_connect_frees_its_place_and_leaves_no_host_behind() {
    let mut pool = pool(1, 1);
    let [first, second] = [80, 81].map(|port| pool.request(port, port.into()));
    let (handle, _) = pool.poll(first, Waker::noop()).unwrap();
    assert_eq!(pool.served(second), None);
    pool.release(handle, None);
    assert_eq!((pool.served(second), pool.hosts.len()), (Some(2), 1));
}
