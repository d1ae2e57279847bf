//! Limiting the rate of events, against floods.

use std::time::{Duration, Instant};

use crate::limits::Rate;

/// A token bucket. It reads the clock only when its tokens have run out.
pub(crate) struct RateLimit {
    rate: Rate,
    tokens: usize,
    refilled: Option<Instant>,
}

impl RateLimit {
    pub(crate) fn new(rate: Rate) -> Self {
        Self {
            rate,
            tokens: rate.burst,
            refilled: None,
        }
    }

    /// Whether `count` more events are within the rate.
    pub(crate) fn admits(&mut self, count: usize) -> bool {
        self.admits_at(count, Instant::now)
    }

    /// Allows `count` more events, because something useful came with them.
    pub(crate) fn refund(&mut self, count: usize) {
        self.tokens = self.tokens.saturating_add(count).min(self.rate.burst);
    }

    fn admits_at(&mut self, count: usize, now: impl Fn() -> Instant) -> bool {
        let refilled = *self.refilled.get_or_insert_with(&now);
        if self.tokens < count {
            let (now, period) = (now(), Duration::from_secs(1) / self.rate.per_second);
            let earned = (now - refilled).as_nanos() / period.as_nanos();
            if earned > 0 {
                self.refund(earned.try_into().unwrap_or(usize::MAX));
                self.refilled = Some(now);
            }
        }
        let left = self.tokens.checked_sub(count);
        self.tokens = left.unwrap_or(self.tokens);
        left.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: Rate = Rate {
        burst: 10,
        per_second: 2,
    };

    /// How many of 1,000 events pass before the first that does not.
    fn admitted(gap: Duration) -> usize {
        let (mut limit, start) = (RateLimit::new(RATE), Instant::now());
        (0..1000)
            .take_while(|&index| limit.admits_at(1, || start + gap * index))
            .count()
    }

    #[test]
    fn a_steady_pace_passes_for_ever_and_a_flood_for_one_burst() {
        assert_eq!(admitted(Duration::from_millis(500)), 1000);
        assert_eq!(admitted(Duration::ZERO), 10);
        assert!(admitted(Duration::from_millis(250)) < 20);
    }

    #[test]
    fn refunds_do_not_pile_up() {
        let (mut limit, now) = (RateLimit::new(RATE), Instant::now());
        limit.refund(100);
        assert!(limit.admits_at(10, || now) && !limit.admits_at(1, || now));
        limit.refund(1);
        assert!(limit.admits_at(1, || now));
    }
}
