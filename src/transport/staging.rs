//! The memory from which a stream is written.
//!
//! A stream that answers "would block" may keep the pointer that it was given, and expects the
//! write to be repeated with it. OpenSSL does, and so does SPICE's pipe, whose reader copies
//! from there. Our callers' buffers move and grow, so such a stream is written from a copy.

use std::{io::IoSlice, task::Poll};

use parking_lot::Mutex;

use crate::{
    gobject::{Shared, keep_alive_with},
    runtime::syscall::Attempt,
};

pub(super) struct Staging {
    stream: Shared<gio::OutputStream>,
    /// The most that one write takes.
    step: usize,
    /// The bytes of a write that is yet to be repeated.
    blocked: Mutex<Vec<u8>>,
}

impl Staging {
    pub(super) fn new(stream: gio::OutputStream, step: usize) -> Self {
        Self {
            stream: Shared(stream),
            step,
            blocked: Mutex::default(),
        }
    }

    pub(super) fn is_blocked(&self) -> bool {
        !self.blocked.lock().is_empty()
    }

    /// Calls `write` with the start of `slices`, or else with what it was given when it blocked.
    pub(super) fn write(
        &self,
        slices: &[IoSlice<'_>],
        write: impl FnOnce(&[u8]) -> Attempt,
    ) -> Attempt {
        // Out of the lock, since the stream may be the program's code.
        let mut bytes = std::mem::take(&mut *self.blocked.lock());
        let attempt = if bytes.is_empty() {
            bytes = join(slices, self.step);
            write(&bytes)
        } else if bytes == join(slices, bytes.len()) {
            write(&bytes)
        } else {
            let reason = "An earlier write to the connection was left unfinished";
            Poll::Ready(Err(glib::Error::new(gio::IOErrorEnum::Pending, reason)))
        };
        // After an error, too, the stream may still have the pointer.
        let Poll::Ready(Ok(count)) = attempt else {
            *self.blocked.lock() = bytes;
            return attempt;
        };
        Poll::Ready(Ok(count.min(bytes.len())))
    }
}

impl Drop for Staging {
    /// The stream may outlive us, as when it closes later, so it gets the bytes that it points to.
    fn drop(&mut self) {
        let bytes = std::mem::take(self.blocked.get_mut());
        keep_alive_with(&*self.stream, "bisque-blocked-write", bytes);
    }
}

/// The first `limit` bytes of `slices`.
fn join(slices: &[IoSlice<'_>], limit: usize) -> Vec<u8> {
    let total: usize = slices.iter().map(|slice| slice.len()).sum();
    let mut bytes = Vec::with_capacity(total.min(limit));
    for slice in slices {
        bytes.extend_from_slice(&slice[..slice.len().min(limit - bytes.len())]);
    }
    bytes
}
