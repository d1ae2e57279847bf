//! Timers, which the driver's source serves without a `GSource` each.

use std::{
    collections::BTreeMap,
    future::poll_fn,
    pin::pin,
    task::{Context, Poll, Waker},
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::driver::{self, WeakDriver};

/// A deadline, and a serial number that tells equal ones apart.
type Key = (Instant, u64);

/// The armed timers of a driver.
#[derive(Default)]
pub(crate) struct Deadlines(Mutex<Armed>);

#[derive(Default)]
struct Armed {
    wakers: BTreeMap<Key, Waker>,
    serial: u64,
    /// The last deadline that has fired.
    passed: Option<Instant>,
}

impl Deadlines {
    pub(crate) fn time_to_next(&self) -> Option<Duration> {
        let next = self.0.lock().wakers.first_key_value()?.0.0;
        Some(next.saturating_duration_since(Instant::now()))
    }

    pub(crate) fn fire(&self) {
        let now = Instant::now();
        while let Some(waker) = self.pop_due(now) {
            waker.wake();
        }
    }

    fn pop_due(&self, now: Instant) -> Option<Waker> {
        let mut armed = self.0.lock();
        let first = armed.wakers.first_entry()?;
        let ((deadline, _), waker) = (first.key().0 <= now).then(|| first.remove_entry())?;
        armed.passed = armed.passed.max(Some(deadline));
        Some(waker)
    }

    fn has_passed(&self, deadline: Instant) -> bool {
        self.0.lock().passed >= Some(deadline)
    }

    fn insert(&self, deadline: Instant, waker: Waker) -> Key {
        let mut armed = self.0.lock();
        armed.serial += 1;
        let key = (deadline, armed.serial);
        armed.wakers.insert(key, waker);
        key
    }
}

/// A timer whose deadline is cheap to push back, as an idle time-out's is with each request.
#[derive(Default)]
pub(crate) struct Timer(Option<TimerEntry>);

struct TimerEntry {
    driver: WeakDriver,
    key: Key,
    waker: Waker,
}

impl Timer {
    /// Ready once `deadline` has passed. `None` is never.
    pub(crate) fn poll_until(
        &mut self,
        cx: &mut Context<'_>,
        deadline: Option<Instant>,
    ) -> Poll<()> {
        let Some(deadline) = deadline else {
            return Poll::Pending;
        };
        driver::with_current(|driver| {
            // An entry with an earlier deadline is enough: it wakes the task, which polls again. So
            // the usual poll does not even read the clock.
            let is_armed = self.0.as_ref().is_some_and(|entry| {
                entry.key.0 <= deadline
                    && !driver::is_eager()
                    && entry.driver.is(driver)
                    && entry.waker.will_wake(cx.waker())
                    && !driver.deadlines().has_passed(entry.key.0)
            });
            if is_armed {
                return Poll::Pending;
            }
            if deadline <= Instant::now() {
                return Poll::Ready(());
            }
            let key = driver.deadlines().insert(deadline, cx.waker().clone());
            self.0 = Some(TimerEntry {
                driver: driver.downgrade(),
                key,
                waker: cx.waker().clone(),
            });
            if driver::is_eager() {
                driver.wake_up();
            }
            Poll::Pending
        })
    }

    /// Runs `future`, and gives up with `None` once it has been pending for `limit`.
    pub(crate) async fn limit<F: Future>(
        &mut self,
        limit: Option<Duration>,
        future: F,
    ) -> Option<F::Output> {
        let mut future = pin!(future);
        let mut deadline = None;
        poll_fn(|cx| match future.as_mut().poll(cx) {
            Poll::Ready(output) => Poll::Ready(Some(output)),
            Poll::Pending => {
                deadline = deadline.or_else(|| Instant::now().checked_add(limit?));
                self.poll_until(cx, deadline).map(|()| None)
            }
        })
        .await
    }
}

impl Drop for TimerEntry {
    fn drop(&mut self) {
        if let Some(driver) = self.driver.upgrade() {
            let _waker = driver.deadlines().0.lock().wakers.remove(&self.key);
        }
    }
}

pub(crate) async fn sleep(duration: Duration) {
    timeout(Some(duration), std::future::pending::<()>()).await;
}

/// Runs `future`, and gives up with `None` after `limit`.
pub(crate) async fn timeout<F: Future>(limit: Option<Duration>, future: F) -> Option<F::Output> {
    Timer::default().limit(limit, future).await
}
