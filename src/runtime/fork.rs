//! Telling apart what this process made and what it inherited through `fork`.
//!
//! A child shares its parent's epoll instances, so it could take the parent's
//! events or end its registrations. It leaves them alone, and makes its own.

#![allow(unsafe_code)]

use std::sync::{
    Once,
    atomic::{AtomicU32, Ordering},
};

/// The forks between the process that first asked and this one.
static FORKS: AtomicU32 = AtomicU32::new(0);

/// The process in which something was made. Unlike a process ID, it costs no system call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Process(u32);

impl Process {
    pub(crate) fn current() -> Self {
        extern "C" fn count_fork() {
            FORKS.fetch_add(1, Ordering::Relaxed);
        }

        static HANDLER: Once = Once::new();
        // SAFETY: the handler is async-signal-safe, and libc forgets it if our code is unloaded.
        HANDLER.call_once(|| _ = unsafe { libc::pthread_atfork(None, None, Some(count_fork)) });
        Self(FORKS.load(Ordering::Relaxed))
    }

    /// Whether this is the running process, and not one that it was forked from.
    pub(crate) fn is_current(self) -> bool {
        self.0 == FORKS.load(Ordering::Relaxed)
    }
}

/// Has libc call the first function before each `fork`, and the others after it.
pub(crate) fn on_fork(before: extern "C" fn(), parent: extern "C" fn(), child: extern "C" fn()) {
    // SAFETY: the functions take no arguments, and libc forgets them if our code is unloaded.
    unsafe { libc::pthread_atfork(Some(before), Some(parent), Some(child)) };
}

/// Has libc call `hook` when the process exits, or our code is unloaded.
pub(crate) fn on_exit(hook: extern "C" fn()) {
    // SAFETY: as in `on_fork`.
    unsafe { libc::atexit(hook) };
}
