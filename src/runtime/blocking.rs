//! Running a future to its end, for the blocking calls.

use std::{
    cell::RefCell,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll, Wake, Waker},
    time::Duration,
};

use super::{Driver, fork::Process};

/// Iterations after a blocking call, in which gio cleans up, as after a cancelled connect.
const CLEANUP_ITERATIONS: usize = 8;

/// A context that only blocking calls iterate, so that they dispatch none of the caller's sources.
#[derive(Clone)]
struct BlockingContext {
    context: glib::MainContext,
    driver: Driver,
    process: Process,
}

impl BlockingContext {
    fn new() -> Self {
        let context = glib::MainContext::new();
        let driver = Driver::for_context(&context);
        Self {
            context,
            driver,
            process: Process::current(),
        }
    }

    fn of_this_thread() -> Self {
        let kept = PRIVATE.try_with(|private| {
            if !private.borrow().process.is_current() {
                // Its tasks serve the parent's connections, which running or dropping them would disturb.
                std::mem::forget(private.replace(Self::new()));
            }
            private.borrow().clone()
        });
        kept.unwrap_or_else(|_| Self::new())
    }

    /// Runs one iteration. The context is the thread's default only during it, because what the
    /// future's signal handlers start belongs on the caller's context.
    fn iterate(&self, may_block: bool) -> bool {
        (self
            .context
            .with_thread_default(|| self.context.iteration(may_block)))
        .unwrap_or(false)
    }
}

thread_local! {
    static PRIVATE: RefCell<BlockingContext> = RefCell::new(BlockingContext::new());
}

struct Woken {
    flag: AtomicBool,
    driver: Driver,
}

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.flag.store(true, Ordering::SeqCst);
        self.driver.wake_up();
    }
}

/// Runs `future` on this thread until it is done.
pub(crate) fn block_on<F: Future>(future: F) -> F::Output {
    let private = BlockingContext::of_this_thread();
    let driver = &private.driver;
    let woken = Arc::new(Woken {
        flag: AtomicBool::new(false),
        driver: driver.clone(),
    });
    let waker = Waker::from(woken.clone());
    let mut future = pin!(future);
    let mut used_gio = false;
    let output = loop {
        let poll = driver.enter(|| future.as_mut().poll(&mut Context::from_waker(&waker)));
        if let Poll::Ready(output) = poll {
            break output;
        }
        loop {
            let may_block = !woken.flag.load(Ordering::SeqCst);
            if driver.has_foreign_waits() {
                used_gio = true;
                private.iterate(may_block);
            } else {
                driver.collect_events(if may_block {
                    driver.prepare()
                } else {
                    Some(Duration::ZERO)
                });
                driver.run();
            }
            if woken.flag.swap(false, Ordering::SeqCst) {
                break;
            }
        }
    };
    // Tasks may have something left to send, and nothing runs them until the next call.
    if driver.has_work() {
        driver.run();
    }
    if used_gio {
        let _ = (0..CLEANUP_ITERATIONS).all(|_| private.iterate(false));
    }
    output
}

#[cfg(test)]
mod tests {
    use std::{future::poll_fn, sync::mpsc, thread};

    use super::*;

    #[test]
    fn a_threads_first_wait_hears_a_wake_up_that_comes_as_it_begins() {
        for _ in 0..2000 {
            let ((sender, wakers), (alive, ended)) = (mpsc::channel(), mpsc::channel::<()>());
            thread::spawn(move || {
                let (_alive, mut sender) = (alive, Some(sender));
                block_on(poll_fn(|cx| match sender.take() {
                    Some(sender) => sender
                        .send(cx.waker().clone())
                        .map_or(Poll::Ready(()), |()| Poll::Pending),
                    None => Poll::Ready(()),
                }));
            });
            // Spinning, because a thread that slept would come too late.
            std::iter::repeat_with(|| wakers.try_recv())
                .find_map(Result::ok)
                .unwrap()
                .wake();
            let outcome = ended.recv_timeout(Duration::from_secs(60));
            assert_eq!(outcome, Err(mpsc::RecvTimeoutError::Disconnected));
        }
    }
}
