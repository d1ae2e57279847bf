//! Ending a future with a `GCancellable`.

use std::{future::poll_fn, pin::pin, sync::Arc, task::Poll};

use gio::prelude::*;

use super::Wakers;

pub(crate) fn cancelled_error() -> glib::Error {
    glib::Error::new(gio::IOErrorEnum::Cancelled, &tr!("Operation was cancelled"))
}

/// Runs `future`, and drops it with `G_IO_ERROR_CANCELLED` when `cancellable` is cancelled.
pub(crate) async fn cancellable<T>(
    cancellable: Option<&gio::Cancellable>,
    future: impl Future<Output = Result<T, glib::Error>>,
) -> Result<T, glib::Error> {
    let mut future = pin!(future);
    let mut listener = None;
    poll_fn(|cx| {
        let Some(cancellable) = cancellable else {
            return future.as_mut().poll(cx);
        };
        cancellable.set_error_if_cancelled()?;
        if let Poll::Ready(output) = future.as_mut().poll(cx) {
            return Poll::Ready(output);
        }
        listener
            .get_or_insert_with(|| Listener::new(cancellable))
            .wakers
            .add(cx.waker());
        cancellable.set_error_if_cancelled()?;
        Poll::Pending
    })
    .await
}

/// A plain handler of `cancelled`. `g_cancellable_disconnect` would deadlock in
/// a main loop that is spun from another handler of that signal.
struct Listener<'a> {
    cancellable: &'a gio::Cancellable,
    handler: Option<glib::SignalHandlerId>,
    wakers: Arc<Wakers>,
}

impl<'a> Listener<'a> {
    fn new(cancellable: &'a gio::Cancellable) -> Self {
        let wakers = Arc::<Wakers>::default();
        let to_wake = wakers.clone();
        let handler = cancellable.connect("cancelled", false, move |_| {
            to_wake.wake_all();
            None
        });
        Self {
            cancellable,
            handler: Some(handler),
            wakers,
        }
    }
}

impl Drop for Listener<'_> {
    fn drop(&mut self) {
        if let Some(handler) = self.handler.take() {
            self.cancellable.disconnect(handler);
        }
    }
}
