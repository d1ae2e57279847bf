//! The session's `timeout`: how long a peer may stay silent.

use std::{
    task::{Context, Poll, ready},
    time::{Duration, Instant},
};

use crate::net::Timer;

pub(super) struct Patience {
    limit: Option<Duration>,
    /// Set while the peer is being waited for.
    deadline: Option<Instant>,
    timer: Timer,
}

impl Patience {
    pub(super) fn new(limit: Option<Duration>) -> Self {
        Self {
            limit,
            deadline: None,
            timer: Timer::default(),
        }
    }

    /// Passes on the outcome of a poll, or an error once it has been pending for too long.
    pub(super) fn check<T, E: From<glib::Error>>(
        &mut self,
        cx: &mut Context<'_>,
        poll: Poll<Result<T, E>>,
    ) -> Poll<Result<T, E>> {
        if poll.is_ready() {
            self.renew();
            return poll;
        }
        self.deadline = self
            .deadline
            .or_else(|| Instant::now().checked_add(self.limit?));
        ready!(self.timer.poll_until(cx, self.deadline));
        Poll::Ready(Err(glib::Error::new(
            gio::IOErrorEnum::TimedOut,
            "Socket I/O timed out",
        )
        .into()))
    }

    pub(super) fn renew(&mut self) {
        self.deadline = None;
    }
}
