//! The `goffset` in a `SoupMessageBody`, which C reads directly.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// It has C's alignment, which on 32-bit x86 is less than that of a 64-bit atomic.
#[derive(Default)]
#[repr(C)]
pub(super) struct Length {
    halves: [AtomicU32; 2],
    _alignment: [i64; 0],
}

impl Length {
    /// The caller holds the body's lock.
    pub(super) fn set(&self, length: u64) {
        let bytes = length.to_ne_bytes();
        for (half, bytes) in self.halves.iter().zip(bytes.as_chunks().0) {
            half.store(u32::from_ne_bytes(*bytes), Relaxed);
        }
    }
}
