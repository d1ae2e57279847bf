//! Panics in a Rust program's handlers.
//!
//! A panic that reaches one of GLib's frames aborts the process. So it is caught where GLib
//! calls the program, and handed to the Rust code that called GLib.

use std::{
    any::Any,
    cell::Cell,
    panic::{self, AssertUnwindSafe},
};

/// The shared library has no Rust handlers, and pays nothing for them.
const CAN_HAPPEN: bool = !cfg!(feature = "capi");

/// A panic that was caught. The panic hook has printed it.
pub(crate) struct Panic(Box<dyn Any + Send>);

impl Panic {
    pub(crate) fn text(&self) -> &str {
        let formatted = self.0.downcast_ref::<String>().map(String::as_str);
        let literal = self.0.downcast_ref::<&str>().copied();
        formatted.or(literal).unwrap_or("no message")
    }

    /// Goes on unwinding from here, unless the thread is unwinding already.
    pub(crate) fn resume(self) {
        if !std::thread::panicking() {
            panic::resume_unwind(self.0);
        }
    }

    pub(crate) fn log(&self) {
        critical!("a handler panicked: {}", self.text());
    }
}

thread_local! {
    /// `Some` inside [`collect`], with the first panic since that began.
    static COLLECTED: Cell<Option<Option<Panic>>> = const { Cell::new(None) };
}

/// Runs the program's `handler` for a caller in C. After a panic the result is `None`.
pub(crate) fn contain<R>(handler: impl FnOnce() -> R) -> Option<R> {
    let panic = match panic::catch_unwind(AssertUnwindSafe(handler)) {
        Ok(result) => return Some(result),
        Err(payload) => Panic(payload),
    };
    match COLLECTED.try_with(Cell::take) {
        Ok(Some(first)) => COLLECTED.set(Some(first.or(Some(panic)))),
        _ => panic.log(),
    }
    None
}

/// Runs `call`, which goes through C, and returns the first panic that was contained meanwhile.
pub(crate) fn collect<R>(call: impl FnOnce() -> R) -> (R, Option<Panic>) {
    /// Holds the state of the `collect` around this one.
    struct Restore(Option<Option<Panic>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            COLLECTED.set(self.0.take());
        }
    }

    let enter = || COLLECTED.try_with(|slot| slot.replace(Some(None))).ok();
    let Some(_outer) = CAN_HAPPEN.then(enter).flatten().map(Restore) else {
        return (call(), None);
    };
    let result = call();
    (result, COLLECTED.take().flatten())
}
