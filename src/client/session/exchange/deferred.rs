//! A message that is done, but whose handlers cannot run yet: a read of its
//! stream is pending, or a garbage collector is destroying the stream.
//!
//! A main loop finishes it. A program without one gets there by closing the
//! stream, or with its next call on the session.

use std::{
    sync::{Arc, Weak},
    time::Duration,
};

use glib::{ControlFlow, MainContext, Priority, subclass::prelude::*};
use parking_lot::Mutex;

use super::Exchange;
use crate::client::{Message, Session};

/// How long a message waits for a main loop that is never idle.
const BUSY_LOOP_DELAY: Duration = Duration::from_millis(100);

pub(crate) struct DeferredFinish {
    scheduled: Mutex<Option<Scheduled>>,
    may_finish: Box<dyn Fn() -> bool + Send + Sync>,
}

struct Scheduled {
    exchange: Exchange,
    /// They own the `DeferredFinish`, so the message also finishes if their context goes.
    sources: [glib::Source; 2],
}

impl DeferredFinish {
    /// Finishes the message on `context`, after `delay` and once `may_finish` allows it.
    pub(super) fn new(
        exchange: Exchange,
        context: &MainContext,
        delay: Duration,
        may_finish: impl Fn() -> bool + Send + Sync + 'static,
    ) -> Arc<Self> {
        let this = Arc::new(Self {
            scheduled: Mutex::new(None),
            may_finish: Box::new(may_finish),
        });
        let attempt = |otherwise: ControlFlow| {
            let this = this.clone();
            move || match this.try_finish() {
                true => ControlFlow::Break,
                false => otherwise,
            }
        };
        // The lowest priority lets the read call back first, and then any stream that wraps ours.
        let sources = [
            glib::timeout_source_new(
                delay,
                None,
                Priority::from(i32::MAX),
                attempt(ControlFlow::Break),
            ),
            glib::timeout_source_new(
                delay + BUSY_LOOP_DELAY,
                None,
                Priority::DEFAULT,
                attempt(ControlFlow::Continue),
            ),
        ];
        let session = exchange.session.clone();
        (exchange.message).with_state(|last: &mut Weak<Self>| *last = Arc::downgrade(&this));
        let mut scheduled = this.scheduled.lock();
        for source in &scheduled.insert(Scheduled { exchange, sources }).sources {
            source.attach(Some(context));
        }
        drop(scheduled);
        let mut all = session.imp().deferred.lock();
        all.retain(|other| other.strong_count() > 0);
        all.push(Arc::downgrade(&this));
        drop(all);
        this
    }

    /// The exchange, unless the message has finished. Dropping it finishes the message.
    pub(super) fn take(&self) -> Option<Exchange> {
        let Scheduled { exchange, sources } = self.scheduled.lock().take()?;
        sources.iter().for_each(glib::Source::destroy);
        Some(exchange)
    }

    /// False if the message must still wait.
    pub(super) fn try_finish(&self) -> bool {
        let may_finish = (self.may_finish)();
        if may_finish {
            drop(self.take());
        }
        may_finish
    }

    /// Finishes what need not wait any more, for a thread that may have no main loop.
    pub(crate) fn finish_due(session: &Session) {
        let all = session.imp().deferred.lock().clone();
        for deferred in all.iter().filter_map(Weak::upgrade) {
            deferred.try_finish();
        }
    }

    /// Finishes the last sending of `message`, which is about to be sent again.
    pub(super) fn finish_message(message: &Message) {
        let deferred = message.take_state::<Weak<Self>>();
        drop(deferred.and_then(|deferred| deferred.upgrade()?.take()));
    }
}
