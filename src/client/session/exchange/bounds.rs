//! What bounds a whole exchange: its deadline, its retries and the size of its response body.

use std::{
    task::{Context, Poll, ready},
    time::{Duration, Instant},
};

use gio::IOErrorEnum;

use super::{Exchange, Purpose};
use crate::{client::feature::Body, runtime::Timer, transport::ByteSource};

impl Exchange {
    /// Starts the `total-timeout`, which counts from the call that queued the message.
    pub(super) fn set_deadline(&mut self) {
        let limit = (self.message.total_timeout()).unwrap_or(self.settings.total_timeout);
        self.deadline = (self.queued_at.checked_add(limit)).filter(|_| !limit.is_zero());
        self.message.set_deadline(self.deadline);
    }

    pub(super) fn check_deadline(&self) -> Result<(), glib::Error> {
        let Some(deadline) = self.deadline.filter(|&it| it <= Instant::now()) else {
            return Ok(());
        };
        let limit = deadline - self.queued_at;
        let text = tr!(
            "The total-timeout of {limit} has passed",
            limit = format!("{limit:?}")
        );
        Err(glib::Error::new(IOErrorEnum::TimedOut, &text))
    }

    /// Has the task woken by an abort or the deadline, and fails if either has come.
    pub(super) fn watch(&self, cx: &mut Context<'_>, timer: &mut Timer) -> Result<(), glib::Error> {
        self.message.watch(cx.waker());
        let _ = timer.poll_until(cx, self.deadline);
        self.check_cancelled()
    }

    /// How long a feature wants to wait before another attempt, after `error` or else the response.
    pub(super) fn retry_delay(
        &self,
        error: Option<&glib::Error>,
        retries: u32,
    ) -> Option<Duration> {
        let delay =
            (self.features()).find_map(|it| it.retry_delay(&self.message, error, retries))?;
        let is_in_time = (self.deadline)
            .is_none_or(|deadline| delay < deadline.saturating_duration_since(Instant::now()));
        let may_repeat = self.purpose != Purpose::Tunnel
            && self.message.can_repeat()
            && !self.message.has_body_failed();
        (is_in_time && may_repeat).then_some(delay)
    }

    /// Holds `body` to the message's own `max-response-body-size`.
    pub(super) fn limit_body(&self, body: Body, length: Option<u64>) -> Result<Body, glib::Error> {
        match self.message.max_response_body_size() {
            None | Some(0) => Ok(body),
            Some(limit) if length > Some(limit) => Err(too_large(limit)),
            Some(limit) => Ok(Box::new(LimitedBody {
                body,
                limit,
                left: limit,
            })),
        }
    }
}

fn too_large(limit: u64) -> glib::Error {
    let text = tr!(
        "The response body is larger than the message's max-response-body-size, {limit} bytes",
        limit = limit
    );
    glib::Error::new(IOErrorEnum::MessageTooLarge, &text)
}

/// Gives every byte up to the limit, and then an error if there is another.
struct LimitedBody {
    body: Body,
    limit: u64,
    left: u64,
}

impl ByteSource for LimitedBody {
    fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
        let most = self.left.clamp(1, buffer.len() as u64) as usize;
        let count = ready!(self.body.poll_read(cx, &mut buffer[..most]))?;
        self.left = (self.left.checked_sub(count as u64)).ok_or_else(|| too_large(self.limit))?;
        Poll::Ready(Ok(count))
    }
}
