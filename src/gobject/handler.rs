//! Our own handlers of gio's signals.

use glib::{MainContext, prelude::*};

/// Disconnects a signal handler when it is dropped.
pub(crate) struct HandlerGuard<T: ObjectType>(T, Option<glib::SignalHandlerId>);

impl<T: ObjectType> HandlerGuard<T> {
    pub(crate) fn new(object: &T, handler: glib::SignalHandlerId) -> Self {
        Self(object.clone(), Some(handler))
    }
}

impl<T: ObjectType> Drop for HandlerGuard<T> {
    fn drop(&mut self) {
        if let Some(handler) = self.1.take() {
            self.0.disconnect(handler);
        }
    }
}

/// The thread-default context of a blocking call's caller.
///
/// Gio calls back with the call's private context as the default. What the
/// program's handler started there would stop when the call returns.
pub(crate) struct CallerContext(Option<MainContext>);

impl CallerContext {
    pub(crate) fn new(is_blocking: bool) -> Self {
        Self(is_blocking.then(MainContext::ref_thread_default))
    }

    /// If another thread runs the caller's context, it cannot be made the default.
    pub(crate) fn enter<T>(&self, emit: impl Fn() -> T) -> T {
        let entered = self
            .0
            .as_ref()
            .and_then(|context| context.with_thread_default(&emit).ok());
        entered.unwrap_or_else(emit)
    }
}
