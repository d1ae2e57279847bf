//! Telling a task that one of its handlers has begun a main loop of its own.

use std::{cell::Cell, rc::Rc};

thread_local! {
    /// That of the innermost call of [`OnNesting::during`].
    static WATCHER: Cell<Option<Rc<dyn Fn()>>> = const { Cell::new(None) };
}

/// What a task does instead of finishing its poll, while a nested main loop holds it up.
///
/// A task can then put work off until the end of its poll, and need not wake
/// another each time on the chance that the end is far away.
pub(crate) struct OnNesting(Rc<dyn Fn()>);

impl OnNesting {
    /// `react` runs before each wait of the nested loop, so it must wake no task without cause.
    pub(crate) fn new(react: impl Fn() + 'static) -> Self {
        Self(Rc::new(react))
    }

    pub(crate) fn during<R>(&self, poll: impl FnOnce() -> R) -> R {
        struct Restore(Option<Rc<dyn Fn()>>);
        impl Drop for Restore {
            fn drop(&mut self) {
                let _ = WATCHER.try_with(|watcher| watcher.set(self.0.take()));
            }
        }
        // The outer task hears nothing more until this one is through.
        announce();
        let outer = WATCHER.try_with(|watcher| watcher.replace(Some(self.0.clone())));
        let _restore = Restore(outer.ok().flatten());
        poll()
    }
}

/// Tells the task that this thread is in the middle of, if any, that it is held up.
pub(super) fn announce() {
    let _ = WATCHER.try_with(|watcher| {
        if let Some(react) = watcher.take() {
            react();
            watcher.set(Some(react));
        }
    });
}
