//! Keeping a paused message alive after its client has disconnected.
//!
//! libsoup does not notice when the client of a paused message hangs up, so C
//! programs get away with keeping a bare pointer until they unpause it. Freeing
//! the message under such a program would let any client crash it.

use std::{collections::HashMap, future::poll_fn, sync::Arc};

use glib::prelude::*;
use parking_lot::Mutex;

use super::{ServerMessage, shared::Core};
use crate::runtime::{Driver, Task};

/// The tasks that keep such messages alive, by the message's address.
#[derive(Default)]
pub(super) struct RetainedMessages(Mutex<HashMap<usize, Task<()>>>);

impl RetainedMessages {
    /// Keeps `message` until it is unpaused. Its reference count cannot tell whether that is
    /// needed, since another reference may be only a logger's.
    pub(super) fn retain(core: &Arc<Core>, message: &ServerMessage) {
        let key = message.as_ptr().addr();
        let (message, owner) = (message.clone(), core.clone());
        let task = Driver::current().spawn(async move {
            poll_fn(|cx| message.poll_late_unpause(cx)).await;
            let _task = owner.retained.0.lock().remove(&key);
        });
        core.retained.0.lock().insert(key, task);
    }

    pub(super) fn clear(&self) {
        let _tasks = std::mem::take(&mut *self.0.lock());
    }
}
