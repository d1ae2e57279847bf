//! Taking turns at TLS handshakes.
//!
//! gio shakes hands in a thread of a small pool, which stays blocked for as long as
//! the client is silent. So only a few run at once, and while others wait, the
//! oldest of those that have stalled are dismissed. A free turn goes to the network
//! that has the fewest, and there to the newest client, which no backlog holds up.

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
pub(super) struct Handshakes(Mutex<Line>);

#[derive(Default)]
struct Line {
    last: Serial,
    /// Oldest first.
    running: Vec<Running>,
    waiting: HashMap<Network, BTreeMap<Serial, Waker>>,
    /// The newest client of each network in `waiting`.
    heads: BTreeMap<Serial, Network>,
}

struct Running {
    serial: Serial,
    network: Network,
    standing: Standing,
    waker: Waker,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    Prompt,
    Stalled,
    Dismissed,
}

/// A place in the line, and then a running handshake. Dropping it makes room.
pub(super) struct Turn<'a> {
    line: &'a Mutex<Line>,
    serial: Serial,
    network: Network,
}

impl Handshakes {
    pub(super) fn join(&self, address: Option<IpAddr>) -> Turn<'_> {
        let network = address.map(|address| match address.to_canonical() {
            IpAddr::V6(address) => (address & Ipv6Addr::from_bits(u128::MAX << 64)).into(),
            address => address,
        });
        let serial = Line::change(&self.0, |line| {
            line.last += 1;
            let serial = line.last;
            line.edit_waiting(network, |clients| {
                clients.insert(serial, Waker::noop().clone())
            });
            serial
        });
        Turn {
            line: &self.0,
            serial,
            network,
        }
    }
}

impl Turn<'_> {
    /// Ready when the handshake may begin.
    pub(super) fn poll_begun(&self, cx: &mut Context<'_>) -> Poll<()> {
        let mut line = self.line.lock();
        let clients = line.waiting.get_mut(&self.network);
        match clients.and_then(|clients| clients.get_mut(&self.serial)) {
            Some(waker) => waker.clone_from(cx.waker()),
            None => return Poll::Ready(()),
        }
        Poll::Pending
    }

    /// Takes note that the client is keeping its handshake waiting.
    pub(super) fn stall(&self) {
        Line::change(self.line, |line| {
            if let Some(running) = line.find(self.serial) {
                running.standing = Standing::Stalled;
            }
        });
    }

    /// Ready when the handshake must give up its turn.
    pub(super) fn poll_dismissed(&self, cx: &mut Context<'_>) -> Poll<()> {
        match self.line.lock().find(self.serial) {
            Some(running) if running.standing == Standing::Dismissed => return Poll::Ready(()),
            Some(running) => running.waker.clone_from(cx.waker()),
            None => {}
        }
        Poll::Pending
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        Line::change(self.line, |line| {
            line.running.retain(|running| running.serial != self.serial);
            line.edit_waiting(self.network, |clients| clients.remove(&self.serial))
        });
    }
}

impl Line {
    /// Makes a change, hands out the turns that it frees, and wakes those concerned.
    fn change<T>(line: &Mutex<Self>, change: impl FnOnce(&mut Self) -> T) -> T {
        let (outcome, concerned) = {
            let mut line = line.lock();
            let outcome = change(&mut line);
            let mut concerned: Vec<_> = std::iter::from_fn(|| line.admit()).collect();
            concerned.extend(line.dismiss());
            (outcome, concerned)
        };
        concerned.into_iter().for_each(Waker::wake);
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
        if self.running.len() >= limits::TLS_HANDSHAKES {
            return None;
        }
        let turns_of = |network| {
            self.running
                .iter()
                .filter(|it| it.network == network)
                .count()
        };
        // Among this many networks, one has no turn.
        let newest = self.heads.iter().rev().take(limits::TLS_HANDSHAKES);
        let (_, &network) =
            newest.min_by_key(|&(&head, &network)| (turns_of(network), Reverse(head)))?;
        let stalls = |it: &Running| it.network == network && it.standing != Standing::Prompt;
        if turns_of(network) >= limits::STALLING_NETWORK_HANDSHAKES
            && self.running.iter().any(stalls)
        {
            return None;
        }
        let (serial, waker) = self.edit_waiting(network, BTreeMap::pop_last)?;
        self.running.push(Running {
            serial,
            network,
            standing: Standing::Prompt,
            waker: Waker::noop().clone(),
        });
        Some(waker)
    }

    /// One at a time, so that no more go than others need.
    fn dismiss(&mut self) -> Option<Waker> {
        let count = |standing| {
            self.running
                .iter()
                .filter(|it| it.standing == standing)
                .count()
        };
        if self.waiting.is_empty()
            || count(Standing::Dismissed) > 0
            || count(Standing::Stalled) <= limits::STALLED_TLS_HANDSHAKES
        {
            return None;
        }
        let oldest = (self.running.iter_mut()).find(|it| it.standing == Standing::Stalled)?;
        oldest.standing = Standing::Dismissed;
        Some(oldest.waker.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn join<'a>(handshakes: &'a Handshakes, address: &str, count: usize) -> Vec<Turn<'a>> {
        let address = address.parse().ok();
        (0..count).map(|_| handshakes.join(address)).collect()
    }

    /// The indexes of the turns for which `poll` is ready.
    fn ready<'a>(
        turns: &[Turn<'a>],
        poll: impl Fn(&Turn<'a>, &mut Context<'_>) -> Poll<()>,
    ) -> Vec<usize> {
        let cx = &mut Context::from_waker(Waker::noop());
        (0..turns.len())
            .filter(|&index| poll(&turns[index], cx).is_ready())
            .collect()
    }

    #[test]
    fn eight_run_and_the_newest_is_next() {
        let handshakes = Handshakes::default();
        let mut running = join(&handshakes, "192.0.2.1", 8);
        let waiting = join(&handshakes, "192.0.2.1", 3);
        assert_eq!(ready(&running, Turn::poll_begun).len(), 8);
        assert_eq!(ready(&waiting, Turn::poll_begun), [0; 0]);
        running.pop();
        assert_eq!(ready(&waiting, Turn::poll_begun), [2]);
        drop((running, waiting));
        let line = handshakes.0.lock();
        assert!(line.running.is_empty() && line.waiting.is_empty() && line.heads.is_empty());
    }

    #[test]
    fn the_network_with_the_fewest_turns_is_next() {
        for [crowd, same, other] in [
            ["192.0.2.1", "::ffff:192.0.2.1", "::ffff:192.0.2.2"],
            ["2001:db8::1", "2001:db8::2", "2001:db8:0:1::1"],
        ] {
            let handshakes = Handshakes::default();
            let mut running = join(&handshakes, crowd, 8);
            let (other, same) = (join(&handshakes, other, 1), join(&handshakes, same, 20));
            running.pop();
            assert_eq!(ready(&other, Turn::poll_begun), [0]);
            assert_eq!(ready(&same, Turn::poll_begun), [0; 0]);
        }
    }

    #[test]
    fn a_network_that_stalls_leaves_two_turns_to_the_others() {
        let handshakes = Handshakes::default();
        let mut running = join(&handshakes, "192.0.2.1", 8);
        let waiting = join(&handshakes, "192.0.2.1", 3);
        running[0].stall();
        running.truncate(5);
        assert_eq!(ready(&waiting, Turn::poll_begun), [2]);
        let others = join(&handshakes, "192.0.2.2", 3);
        assert_eq!(ready(&others, Turn::poll_begun), [0, 1]);
    }

    #[test]
    fn the_oldest_is_dismissed_only_when_five_have_stalled_and_another_waits() {
        let handshakes = Handshakes::default();
        let running = join(&handshakes, "192.0.2.1", 8);
        let waiting = join(&handshakes, "192.0.2.1", 1);
        running[1..5].iter().for_each(Turn::stall);
        assert_eq!(ready(&running, Turn::poll_dismissed), [0; 0]);
        drop(waiting);
        running[5..].iter().for_each(Turn::stall);
        assert_eq!(ready(&running, Turn::poll_dismissed), [0; 0]);
        let _waiting = join(&handshakes, "192.0.2.1", 1);
        assert_eq!(ready(&running, Turn::poll_dismissed), [1]);
    }
}
