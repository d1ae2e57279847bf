//! The cancellable for what a blocking call asks of a program's streams and resolvers.

use std::{convert::Infallible, sync::mpsc, thread, time::Instant};

use gio::{Cancellable, prelude::*};

use crate::gobject::handler::HandlerGuard;

/// It is cancelled with the call's own cancellable, by an abort, and at the deadline.
#[derive(Default)]
pub(super) struct BlockingCancellable {
    parent: Option<Cancellable>,
    /// Made when it is first needed, with its handler on the call's.
    own: Option<(Cancellable, Option<HandlerGuard<Cancellable>>)>,
    deadline: Option<Instant>,
    /// Dropping this ends the thread that waits for the deadline.
    alarm: Option<mpsc::Sender<Infallible>>,
}

impl BlockingCancellable {
    pub(super) fn new(parent: Option<&Cancellable>) -> Self {
        Self {
            parent: parent.cloned(),
            own: None,
            deadline: None,
            alarm: None,
        }
    }

    pub(super) fn cancellable(&mut self) -> Cancellable {
        let (own, _) = self.own.get_or_insert_with(|| {
            let (own, parent) = (Cancellable::new(), self.parent.as_ref());
            let target = own.clone();
            let pass_on = move |_: &[glib::Value]| {
                target.cancel();
                None
            };
            let handler =
                parent.map(|it| HandlerGuard::new(it, it.connect("cancelled", false, pass_on)));
            if parent.is_some_and(Cancellable::is_cancelled) {
                own.cancel();
            }
            (own, handler)
        });
        let own = own.clone();
        self.set_alarm();
        own
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub(super) fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.deadline = deadline;
        self.set_alarm();
    }

    /// No timer runs while the caller's thread is inside a blocking method, so another thread waits.
    fn set_alarm(&mut self) {
        let (Some(deadline), None, Some(own)) = (self.deadline, &self.alarm, self.in_use()) else {
            return;
        };
        let (alarm, dropped) = mpsc::channel();
        let wait = move || {
            let left = deadline.saturating_duration_since(Instant::now());
            if dropped.recv_timeout(left) == Err(mpsc::RecvTimeoutError::Timeout) {
                own.cancel();
            }
        };
        let thread = thread::Builder::new().name("bisque-deadline".into());
        self.alarm = thread.spawn(wait).ok().map(|_| alarm);
    }

    pub(super) fn in_use(&self) -> Option<Cancellable> {
        self.own.as_ref().map(|(own, _)| own.clone())
    }
}
