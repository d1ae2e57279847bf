//! A cell that is filled once, for the objects that are made for each request.

#![allow(unsafe_code)]

use std::{
    cell::UnsafeCell,
    sync::atomic::{AtomicU8, Ordering},
};

const EMPTY: u8 = 0;
const FILLING: u8 = 1;
const FULL: u8 = 2;

/// Like `OnceLock`, but nobody waits for the value, so filling it is a tenth of the work.
pub(crate) struct WriteOnce<T> {
    state: AtomicU8,
    value: UnsafeCell<Option<T>>,
}

// SAFETY: one thread writes the value, and others read it only afterwards, as in `OnceLock`.
unsafe impl<T: Send + Sync> Sync for WriteOnce<T> {}

impl<T> WriteOnce<T> {
    pub(crate) const fn new() -> Self {
        Self {
            state: AtomicU8::new(EMPTY),
            value: UnsafeCell::new(None),
        }
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        match self.state.load(Ordering::Acquire) {
            // SAFETY: nothing writes to a cell that is full.
            FULL => unsafe { &*self.value.get() }.as_ref(),
            _ => None,
        }
    }

    /// Stores `value`, unless the cell has been given one before.
    #[inline]
    pub(crate) fn fill(&self, value: T) {
        let claim =
            (self.state).compare_exchange(EMPTY, FILLING, Ordering::Relaxed, Ordering::Relaxed);
        if claim.is_ok() {
            // SAFETY: only one call gets here, and nothing reads the cell before it is full.
            unsafe { self.value.get().write(Some(value)) };
            self.state.store(FULL, Ordering::Release);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_value_stays() {
        let cell = WriteOnce::new();
        assert_eq!(cell.get(), None);
        cell.fill("first".to_owned());
        cell.fill("second".to_owned());
        assert_eq!(cell.get().unwrap(), "first");
    }
}
