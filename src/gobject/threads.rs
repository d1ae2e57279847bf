//! Wrappers that let an object hold values which Rust ties to one thread.
//!
//! Every class here is `Send` and `Sync`, because bindings share objects
//! between threads and garbage collectors drop them on any.

#![allow(unsafe_code)]

use std::{mem::ManuallyDrop, ops::Deref};

use glib::{object::ObjectType, thread_guard::thread_id};

/// A gio object, held by one of ours.
///
/// gtk-rs marks most gio classes `!Send`. GObject's reference count is atomic,
/// and gio lets any thread use an object, one thread at a time. So this is for an
/// object that only we use, or that never changes, as an address or a certificate.
/// One that a program gives or gets needs [`Confined`](super::Confined) or [`Home`](super::Home).
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Shared<T: ObjectType>(pub(crate) T);

// SAFETY: see the type's description. The holder serialises operations on the object.
unsafe impl<T: ObjectType> Send for Shared<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: ObjectType> Sync for Shared<T> {}

impl<T: ObjectType> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// A weak reference to a gio object, under the same rules as [`Shared`].
pub(crate) struct SharedWeakRef<T: ObjectType>(pub(crate) glib::WeakRef<T>);

// SAFETY: a `GWeakRef` is thread-safe, and the holder serialises operations on the object.
unsafe impl<T: ObjectType> Send for SharedWeakRef<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: ObjectType> Sync for SharedWeakRef<T> {}

/// A Rust caller's closure that is not `Send`.
///
/// Unlike glib's `ThreadGuard`, it leaks the value when another thread drops
/// it, since that thread may be a garbage collector's.
pub(crate) struct Local<T> {
    value: ManuallyDrop<T>,
    thread: usize,
}

// SAFETY: the value is used and dropped only on the thread that wrapped it.
unsafe impl<T> Send for Local<T> {}
// SAFETY: as for `Send`.
unsafe impl<T> Sync for Local<T> {}

impl<T> Local<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            value: ManuallyDrop::new(value),
            thread: thread_id(),
        }
    }

    /// # Panics
    ///
    /// On any thread but the one that called [`Local::new`].
    pub(crate) fn get(&self) -> &T {
        assert!(
            self.thread == thread_id(),
            "a handler that is not Send was needed on another thread than the one that added it"
        );
        &self.value
    }
}

impl<T> Drop for Local<T> {
    fn drop(&mut self) {
        if self.thread == thread_id() {
            // SAFETY: the value is not used again.
            unsafe { ManuallyDrop::drop(&mut self.value) }
        }
    }
}
