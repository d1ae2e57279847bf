//! Taking turns at gio's TLS handshakes.
//!
//! gio shakes hands in a thread of a small pool, which stays blocked for as long as the client
//! is silent. So only a few run at once. One that stalls keeps its thread until its time-out,
//! but lets a client of another network start. A free turn goes to the network that has the
//! fewest, and there to the newest client, which no backlog holds up.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashMap},
    net::{IpAddr, Ipv6Addr},
    task::{Context, Poll, Waker},
};

use parking_lot::Mutex;

use crate::limits;

/// An IPv4 address or an IPv6 /64: what one client can be expected to have.
type Network = Option<IpAddr>;

/// Serial numbers rise, so a higher one is newer.
type Serial = u64;

#[derive(Default)]
pub(super) struct Turns(Mutex<Queue>);

#[derive(Default)]
struct Queue {
    last: Serial,
    running: Vec<Running>,
    waiting: HashMap<Network, BTreeMap<Serial, Waker>>,
    /// The newest client of each network in `waiting`.
    heads: BTreeMap<Serial, Network>,
}

struct Running {
    serial: Serial,
    network: Network,
    is_stalled: bool,
}

/// A place in the queue, and then a running handshake. Dropping it makes room.
pub(super) struct Turn<'a> {
    queue: &'a Mutex<Queue>,
    serial: Serial,
    network: Network,
}

impl Turns {
    pub(super) fn join(&self, address: Option<IpAddr>) -> Turn<'_> {
        let network = address.map(|address| match address.to_canonical() {
            IpAddr::V6(address) => (address & Ipv6Addr::from_bits(u128::MAX << 64)).into(),
            address => address,
        });
        let serial = Queue::change(&self.0, |queue| {
            queue.last += 1;
            let serial = queue.last;
            queue.edit_waiting(network, |clients| {
                clients.insert(serial, Waker::noop().clone())
            });
            serial
        });
        Turn {
            queue: &self.0,
            serial,
            network,
        }
    }
}

impl Turn<'_> {
    /// Ready when the handshake may begin.
    pub(super) fn poll_begun(&self, cx: &mut Context<'_>) -> Poll<()> {
        let mut queue = self.queue.lock();
        let clients = queue.waiting.get_mut(&self.network);
        match clients.and_then(|clients| clients.get_mut(&self.serial)) {
            Some(waker) => waker.clone_from(cx.waker()),
            None => return Poll::Ready(()),
        }
        Poll::Pending
    }

    /// Takes note that the client is keeping its handshake waiting.
    pub(super) fn stall(&self) {
        Queue::change(self.queue, |queue| {
            if let Some(running) = queue.find(self.serial) {
                running.is_stalled = true;
            }
        });
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        Queue::change(self.queue, |queue| {
            queue
                .running
                .retain(|running| running.serial != self.serial);
            queue.edit_waiting(self.network, |clients| clients.remove(&self.serial))
        });
    }
}

impl Queue {
    /// Makes a change, hands out the turns that it frees, and wakes the admitted.
    fn change<T>(queue: &Mutex<Self>, change: impl FnOnce(&mut Self) -> T) -> T {
        let (outcome, admitted) = {
            let mut queue = queue.lock();
            let outcome = change(&mut queue);
            let admitted: Vec<_> = std::iter::from_fn(|| queue.admit()).collect();
            (outcome, admitted)
        };
        admitted.into_iter().for_each(Waker::wake);
        outcome
    }

    fn find(&mut self, serial: Serial) -> Option<&mut Running> {
        (self.running.iter_mut()).find(|running| running.serial == serial)
    }

    fn edit_waiting<T>(
        &mut self,
        network: Network,
        edit: impl FnOnce(&mut BTreeMap<Serial, Waker>) -> T,
    ) -> T {
        let mut clients = self.waiting.remove(&network).unwrap_or_default();
        if let Some((head, _)) = clients.last_key_value() {
            self.heads.remove(head);
        }
        let outcome = edit(&mut clients);
        if let Some((&head, _)) = clients.last_key_value() {
            self.heads.insert(head, network);
            self.waiting.insert(network, clients);
        }
        outcome
    }

    fn admit(&mut self) -> Option<Waker> {
        let prompt = self.running.iter().filter(|it| !it.is_stalled).count();
        if prompt >= limits::GIO_HANDSHAKES || self.running.len() >= limits::GIO_HANDSHAKE_THREADS {
            return None;
        }
        let turns_of = |network| {
            self.running
                .iter()
                .filter(|it| it.network == network)
                .count()
        };
        // Among this many networks, one has no turn.
        let newest = self.heads.iter().rev().take(limits::GIO_HANDSHAKE_THREADS);
        let (_, &network) =
            newest.min_by_key(|&(&head, &network)| (turns_of(network), Reverse(head)))?;
        if turns_of(network) >= limits::GIO_HANDSHAKES {
            return None;
        }
        let (serial, waker) = self.edit_waiting(network, BTreeMap::pop_last)?;
        self.running.push(Running {
            serial,
            network,
            is_stalled: false,
        });
        Some(waker)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn join<'a>(turns: &'a Turns, address: &str, count: usize) -> Vec<Turn<'a>> {
        let address = address.parse().ok();
        (0..count).map(|_| turns.join(address)).collect()
    }

    /// The indexes of the turns that have begun.
    fn begun(turns: &[Turn<'_>]) -> Vec<usize> {
        let cx = &mut Context::from_waker(Waker::noop());
        (0..turns.len())
            .filter(|&index| turns[index].poll_begun(cx).is_ready())
            .collect()
    }

    #[test]
    fn eight_run_and_the_newest_is_next() {
        let turns = Turns::default();
        let mut running = join(&turns, "192.0.2.1", 8);
        let waiting = join(&turns, "192.0.2.1", 3);
        assert_eq!(begun(&running).len(), 8);
        assert_eq!(begun(&waiting), [0; 0]);
        running.pop();
        assert_eq!(begun(&waiting), [2]);
        drop((running, waiting));
        let queue = turns.0.lock();
        assert!(queue.running.is_empty() && queue.waiting.is_empty() && queue.heads.is_empty());
    }

    #[test]
    fn the_network_with_the_fewest_turns_is_next() {
        for [crowd, same, other] in [
            ["192.0.2.1", "::ffff:192.0.2.1", "::ffff:192.0.2.2"],
            ["2001:db8::1", "2001:db8::2", "2001:db8:0:1::1"],
        ] {
            let turns = Turns::default();
            let mut running = join(&turns, crowd, 8);
            let (other, same) = (join(&turns, other, 1), join(&turns, same, 20));
            running.pop();
            assert_eq!(begun(&other), [0]);
            assert_eq!(begun(&same), [0; 0]);
        }
    }

    #[test]
    fn stalled_handshakes_make_room_for_other_networks_only() {
        let turns = Turns::default();
        let running = join(&turns, "192.0.2.1", 8);
        let (same, other) = (join(&turns, "192.0.2.1", 3), join(&turns, "192.0.2.2", 3));
        running[..2].iter().for_each(Turn::stall);
        assert_eq!(begun(&other), [1, 2]);
        running.iter().for_each(Turn::stall);
        assert_eq!(begun(&other), [0, 1, 2]);
        assert_eq!(begun(&same), [0; 0]);
    }

    #[test]
    fn stalled_handshakes_take_a_bounded_number_of_threads() {
        let turns = Turns::default();
        let stall = |host| {
            let turn = turns.join(Some([192, 0, 2, host].into()));
            turn.stall();
            turn
        };
        let clients: Vec<_> = (0..40).map(stall).collect();
        assert_eq!(begun(&clients), Vec::from_iter(0..32));
    }
}
