//! A shared value that is used with no lock held.

use std::mem;

use parking_lot::Mutex;

/// Holds a value whose methods may call the program, which may then use or close the slot.
/// So the value is taken out while it is in use.
pub(crate) struct Slot<T>(Mutex<Result<T, Unavailable>>);

/// Why a [`Slot`] has no value.
#[derive(Clone, Copy)]
pub(crate) enum Unavailable {
    InUse,
    Closed,
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self(Mutex::new(Err(Unavailable::Closed)))
    }
}

impl<T> Slot<T> {
    pub(crate) fn open(&self, value: T) {
        *self.0.lock() = Ok(value);
    }

    /// Calls `work` with the value. If the slot is closed meanwhile, the value is dropped afterwards.
    pub(crate) fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> Result<R, Unavailable> {
        let mut value = match &mut *self.0.lock() {
            Err(reason) => Err(*reason),
            state => mem::replace(state, Err(Unavailable::InUse)),
        }?;
        let result = work(&mut value);
        if let state @ Err(Unavailable::InUse) = &mut *self.0.lock() {
            *state = Ok(value);
        }
        Ok(result)
    }

    pub(crate) fn is_closed(&self) -> bool {
        matches!(*self.0.lock(), Err(Unavailable::Closed))
    }

    /// Returns the value, unless it is in use.
    pub(crate) fn close(&self) -> Option<T> {
        mem::replace(&mut *self.0.lock(), Err(Unavailable::Closed)).ok()
    }
}
