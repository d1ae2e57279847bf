//! What a session knows of the origins that offer HTTP/3 (RFC 7838).

use std::{
    collections::HashMap,
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::quic::QuicHandshake;
use crate::{client::pool::Origin, limits};

/// How long QUIC is left alone after its first failure with an origin. Each further one doubles it.
const FIRST_PAUSE: Duration = Duration::from_secs(5 * 60);
const DOUBLINGS: u32 = 8;

#[derive(Default)]
pub(crate) struct Alternatives(Mutex<HashMap<Origin, Alternative>>);

struct Alternative {
    address: SocketAddr,
    /// An entry outlasts this, so that its failures are remembered.
    expires: Instant,
    failures: u32,
    paused_until: Instant,
    handshake: Option<Arc<QuicHandshake>>,
}

pub(crate) enum Lookup {
    Unavailable,
    /// QUIC is worth a try at this address.
    Untried(SocketAddr),
    Started(Arc<QuicHandshake>),
}

impl Alternatives {
    /// Records what a response has said: where the origin takes QUIC and for how long, or nowhere.
    pub(crate) fn learn(&self, origin: &Origin, offer: Option<(SocketAddr, Duration)>) {
        let (mut origins, now) = (self.0.lock(), Instant::now());
        match (origins.get_mut(origin), offer) {
            (Some(known), Some((address, lifetime))) => {
                (known.address, known.expires) = (address, now + lifetime);
            }
            (Some(known), None) => known.expires = now,
            (None, Some((address, lifetime))) => {
                if origins.len() >= limits::ALTERNATIVE_SERVICES {
                    let soonest = origins.values().map(|it| it.expires).min();
                    origins.retain(|_, it| Some(it.expires) > soonest);
                }
                let alternative = Alternative {
                    address,
                    expires: now + lifetime,
                    failures: 0,
                    paused_until: now,
                    handshake: None,
                };
                origins.insert(origin.clone(), alternative);
            }
            (None, None) => {}
        }
    }

    pub(crate) fn find(&self, origin: &Origin) -> Lookup {
        self.find_at(origin, Instant::now())
    }

    fn find_at(&self, origin: &Origin, now: Instant) -> Lookup {
        let mut origins = self.0.lock();
        let Some(known) = origins.get_mut(origin) else {
            return Lookup::Unavailable;
        };
        if known.handshake.take_if(|it| it.has_failed()).is_some() {
            known.pause(now);
        } else if known.handshake.take_if(|it| it.is_over()).is_some() {
            known.failures = 0;
        }
        match &known.handshake {
            _ if now >= known.expires || now < known.paused_until => Lookup::Unavailable,
            Some(handshake) => Lookup::Started(handshake.clone()),
            None => Lookup::Untried(known.address),
        }
    }

    /// Records the handshake that a lookup has called for, or that it could not be started.
    /// Returns the one to wait for, which is another request's if that was quicker.
    pub(crate) fn start(
        &self,
        origin: &Origin,
        handshake: Option<QuicHandshake>,
    ) -> Option<Arc<QuicHandshake>> {
        let mut origins = self.0.lock();
        let known = origins.get_mut(origin)?;
        if handshake.is_none() {
            known.pause(Instant::now());
        }
        Some(known.handshake.get_or_insert(handshake?.into()).clone())
    }

    pub(crate) fn clear(&self) {
        let _forgotten = std::mem::take(&mut *self.0.lock());
    }
}

impl Alternative {
    fn pause(&mut self, now: Instant) {
        self.paused_until = now + FIRST_PAUSE * (1 << self.failures);
        self.failures = DOUBLINGS.min(self.failures + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: Duration = Duration::from_secs(24 * 60 * 60);

    fn origin(port: u16) -> Origin {
        let uri = crate::uri::parse(&format!("https://host:{port}/")).unwrap();
        Origin::of(&uri).unwrap()
    }

    fn offer(lifetime: Duration) -> Option<(SocketAddr, Duration)> {
        Some((([127, 0, 0, 1], 443).into(), lifetime))
    }

    fn is_untried(known: &Alternatives, port: u16, after: Duration) -> bool {
        let lookup = known.find_at(&origin(port), Instant::now() + after);
        matches!(lookup, Lookup::Untried(_))
    }

    #[test]
    fn an_offer_lasts_for_its_lifetime_or_until_it_is_withdrawn() {
        let known = Alternatives::default();
        known.learn(&origin(1), offer(DAY));
        assert!(is_untried(&known, 1, DAY / 2));
        assert!(!is_untried(&known, 1, DAY) && !is_untried(&known, 2, DAY / 2));
        known.learn(&origin(1), None);
        assert!(!is_untried(&known, 1, DAY / 2));
    }

    #[test]
    fn each_failure_doubles_the_pause_whatever_the_server_repeats() {
        let known = Alternatives::default();
        known.learn(&origin(1), offer(DAY));
        for pause in [FIRST_PAUSE, FIRST_PAUSE * 2, FIRST_PAUSE * 4] {
            assert!(known.start(&origin(1), None).is_none());
            known.learn(&origin(1), None);
            known.learn(&origin(1), offer(DAY));
            assert!(!is_untried(&known, 1, pause * 3 / 4) && is_untried(&known, 1, pause));
        }
    }

    #[test]
    fn a_full_table_forgets_the_offer_that_ends_first() {
        let (known, count) = (Alternatives::default(), limits::ALTERNATIVE_SERVICES as u16);
        (1..=count).for_each(|port| known.learn(&origin(port), offer(DAY * port.into())));
        assert!(is_untried(&known, 1, Duration::ZERO));
        known.learn(&origin(count + 1), offer(DAY));
        let kept = [1, 2, count + 1].map(|port| is_untried(&known, port, Duration::ZERO));
        assert_eq!(kept, [false, true, true]);
    }
}
