//! The session's `timeout`: how long a peer may stay silent.

use std::{
    task::{Context, Poll, ready},
    time::{Duration, Instant},
};

use crate::net::Timer;

const LAST_LOOK: Duration = Duration::from_millis(20);

pub(super) struct Patience {
    limit: Option<Duration>,
    /// Set while the peer is being waited for.
    deadline: Option<Instant>,
    /// The deadline has passed, and the socket is being looked at once more.
    is_last_look: bool,
    timer: Timer,
}

impl Patience {
    pub(super) fn new(limit: Option<Duration>) -> Self {
        Self {
            limit,
            deadline: None,
            is_last_look: false,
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
        // If the program gave up on a read and came back late, nobody has collected the socket's events.
        if !std::mem::replace(&mut self.is_last_look, true) {
            self.deadline = Instant::now().checked_add(LAST_LOOK);
            ready!(self.timer.poll_until(cx, self.deadline));
        }
        Poll::Ready(Err(glib::Error::new(
            gio::IOErrorEnum::TimedOut,
            "Socket I/O timed out",
        )
        .into()))
    }

    pub(super) fn renew(&mut self) {
        (self.deadline, self.is_last_look) = (None, false);
    }
}
