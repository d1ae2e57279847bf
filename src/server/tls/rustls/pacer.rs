//! Spreading a burst of handshakes over iterations of the main loop.
//!
//! A step of a handshake takes up to a few milliseconds, so a thousand in one iteration would
//! stall open connections and the program's own sources. Nothing is held while a handshake waits
//! for its client, so a slow client delays nobody.

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Semaphore;

use crate::{
    limits,
    runtime::{Driver, driver::WeakDriver, yield_now},
};

/// A queue for each main context, so that one that is not running holds up no other.
#[derive(Default)]
pub(in crate::server::tls) struct Pacer(Mutex<Vec<(WeakDriver, Arc<Semaphore>)>>);

impl Pacer {
    /// Returns when the caller may take one step. Callers go in the order in which they came.
    pub(super) async fn wait(&self) {
        let queue = self.queue_of(&Driver::current());
        // Each permit is held into the next iteration, which bounds the steps of that one.
        let _permit = queue.acquire().await;
        yield_now().await;
    }

    fn queue_of(&self, driver: &Driver) -> Arc<Semaphore> {
        let mut queues = self.0.lock();
        if let Some((_, queue)) = queues.iter().find(|(known, _)| known.is(driver)) {
            return queue.clone();
        }
        queues.retain(|(known, _)| known.upgrade().is_some());
        let queue = Arc::new(Semaphore::new(limits::TLS_STEPS_PER_ITERATION));
        queues.push((driver.downgrade(), queue.clone()));
        queue
    }
}
