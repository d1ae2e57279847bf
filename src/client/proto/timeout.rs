//! The session's `timeout`: how long a peer may stay silent.

use std::{
    task::{Context, Poll, ready},
    time::{Duration, Instant},
};

use crate::runtime::Timer;

const GRACE_PERIOD: Duration = Duration::from_millis(20);

pub(super) struct IoTimeout {
    limit: Option<Duration>,
    /// Set while the peer is being waited for.
    deadline: Option<Instant>,
    /// The deadline has passed, and the socket is being looked at once more.
    is_in_grace_period: bool,
    timer: Timer,
}

impl IoTimeout {
    pub(super) fn new(limit: Option<Duration>) -> Self {
        Self {
            limit,
            deadline: None,
            is_in_grace_period: false,
            timer: Timer::default(),
        }
    }

    /// Ready, with the error, once the peer has been silent for too long. The wait starts with
    /// the first call after [`Self::reset`], and again with a later `keepalive`.
    pub(super) fn poll_expired(
        &mut self,
        cx: &mut Context<'_>,
        keepalive: Option<Instant>,
    ) -> Poll<glib::Error> {
        let extended = keepalive.and_then(|at| at.checked_add(self.limit?));
        if self.deadline.is_some() && extended > self.deadline {
            (self.deadline, self.is_in_grace_period) = (extended, false);
        }
        self.deadline = self
            .deadline
            .or_else(|| Instant::now().checked_add(self.limit?));
        ready!(self.timer.poll_until(cx, self.deadline));
        // If the program gave up on a read and came back late, nobody has collected the socket's events.
        if !std::mem::replace(&mut self.is_in_grace_period, true) {
            self.deadline = Instant::now().checked_add(GRACE_PERIOD);
            ready!(self.timer.poll_until(cx, self.deadline));
        }
        Poll::Ready(glib::Error::new(
            gio::IOErrorEnum::TimedOut,
            &tr!("Socket I/O timed out"),
        ))
    }

    /// Lowers the limit to `limit`, if it is higher.
    pub(super) fn shorten(&mut self, limit: Duration) {
        if self.limit.is_none_or(|old| old > limit) {
            self.limit = Some(limit);
            self.reset();
        }
    }

    pub(super) fn reset(&mut self) {
        (self.deadline, self.is_in_grace_period) = (None, false);
    }
}
