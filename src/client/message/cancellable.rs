//! The cancellable for what a blocking call asks of a program's streams and resolvers.

use gio::{Cancellable, prelude::*};

use crate::gobject::handler::HandlerGuard;

/// It is cancelled with the call's own cancellable, and by an abort.
#[derive(Default)]
pub(super) struct BlockingCancellable {
    parent: Option<Cancellable>,
    /// Made when it is first needed, with its handler on the call's.
    own: Option<(Cancellable, Option<HandlerGuard<Cancellable>>)>,
}

impl BlockingCancellable {
    pub(super) fn new(parent: Option<&Cancellable>) -> Self {
        Self {
            parent: parent.cloned(),
            own: None,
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
        own.clone()
    }

    pub(super) fn in_use(&self) -> Option<Cancellable> {
        self.own.as_ref().map(|(own, _)| own.clone())
    }
}
