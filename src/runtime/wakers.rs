//! A waker that wakes several.

use std::{
    sync::Arc,
    task::{Wake, Waker},
};

use parking_lot::Mutex;
use smallvec::{SmallVec, smallvec};

/// The tasks that wait for one event. `Waker::from` an `Arc` of it wakes them all.
#[derive(Default)]
pub(crate) struct Wakers(Mutex<SmallVec<[Waker; 1]>>);

impl Wakers {
    /// Has `waker` woken once, the next time.
    pub(crate) fn add(&self, waker: &Waker) {
        let mut wakers = self.0.lock();
        if !wakers.iter().any(|known| known.will_wake(waker)) {
            wakers.push(waker.clone());
        }
    }

    /// Has `waker` woken in place of all others.
    pub(crate) fn set(&self, waker: &Waker) {
        let _others = std::mem::replace(&mut *self.0.lock(), smallvec![waker.clone()]);
    }

    pub(crate) fn wake_all(&self) {
        let wakers = std::mem::take(&mut *self.0.lock());
        wakers.into_iter().for_each(Waker::wake);
    }
}

impl Wake for Wakers {
    fn wake(self: Arc<Self>) {
        self.wake_all();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.wake_all();
    }
}
