//! A main context for each test, under a watchdog.

use std::{
    future::poll_fn,
    panic::resume_unwind,
    pin::pin,
    sync::{Arc, mpsc},
    task::{Context, Poll, Wake, Waker},
    thread,
    time::Duration,
};

/// How long a wait may last. Generous, because only a failing test waits so long.
pub const TIMEOUT: Duration = Duration::from_secs(60);

/// Runs an async test on a new thread with a main context of its own.
///
/// The test fails if it takes longer than [`TIMEOUT`], even inside a blocking call.
pub fn run<T: Send + 'static>(test: impl AsyncFnOnce() -> T + Send + 'static) -> T {
    let (alive, ended) = mpsc::channel::<()>();
    let name = thread::current().name().unwrap_or("test").to_owned();
    let thread = thread::Builder::new().name(name).spawn(move || {
        let _alive = alive;
        glib::MainContext::new()
            .with_thread_default(|| wait(test()))
            .unwrap()
    });
    if ended.recv_timeout(TIMEOUT) == Err(mpsc::RecvTimeoutError::Timeout) {
        panic!("the test still runs after {TIMEOUT:?}");
    }
    thread
        .unwrap()
        .join()
        .unwrap_or_else(|panic| resume_unwind(panic))
}

/// Iterates the thread-default context until `future` is ready.
///
/// Unlike glib's executor it may be nested, as in a handler that spins a loop.
pub fn wait<T>(future: impl Future<Output = T>) -> T {
    struct WakeContext(glib::MainContext);

    impl Wake for WakeContext {
        fn wake(self: Arc<Self>) {
            self.0.wakeup();
        }
    }

    let context = glib::MainContext::ref_thread_default();
    let waker = Waker::from(Arc::new(WakeContext(context.clone())));
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return value;
        }
        context.iteration(true);
    }
}

/// Resolves once `condition` holds. [`run`] and [`wait`] ask after each iteration of the context.
pub async fn until(mut condition: impl FnMut() -> bool) {
    poll_fn(|_| {
        if condition() {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    })
    .await;
}

/// Starts blocking `work` on another thread. The future gives its result, or repeats its panic.
pub fn in_thread<T, F>(work: F) -> impl Future<Output = T> + use<T, F>
where
    T: Send + 'static,
    F: FnOnce() -> T + Send + 'static,
{
    let (alive, ended) = futures_channel::oneshot::channel::<()>();
    let thread = thread::spawn(move || {
        let _alive = alive;
        work()
    });
    async move {
        let _ = ended.await;
        thread.join().unwrap_or_else(|panic| resume_unwind(panic))
    }
}
