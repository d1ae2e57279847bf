//! Handlers of gio's signals, which pass them on to a message.

use glib::{MainContext, prelude::*};

use crate::Message;

/// A signal handler that lasts as long as this value. A cancelled operation outlives its future.
pub(crate) struct HandlerGuard(glib::Object, Option<glib::SignalHandlerId>);

impl HandlerGuard {
    pub(crate) fn new<T: IsA<glib::Object>>(
        object: &T,
        connect: impl FnOnce(&T) -> glib::SignalHandlerId,
    ) -> Self {
        Self(object.clone().upcast(), Some(connect(object)))
    }
}

impl Drop for HandlerGuard {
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
    pub(crate) fn of(message: &Message) -> Self {
        Self(message.is_blocking().then(MainContext::ref_thread_default))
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
