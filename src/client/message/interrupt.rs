//! The cancellable for what a blocking call asks of a program's streams and resolvers.

use gio::{Cancellable, prelude::*};

/// It is cancelled with the call's own cancellable, and by an abort.
#[derive(Default)]
pub(super) struct Interrupt {
    of_call: Option<Cancellable>,
    /// Made when it is first needed, with its handler on the call's.
    own: Option<(Cancellable, Option<glib::SignalHandlerId>)>,
}

impl Interrupt {
    pub(super) fn new(of_call: Option<&Cancellable>) -> Self {
        Self {
            of_call: of_call.cloned(),
            own: None,
        }
    }

    pub(super) fn cancellable(&mut self) -> Cancellable {
        let (own, _) = self.own.get_or_insert_with(|| {
            let (own, of_call) = (Cancellable::new(), self.of_call.as_ref());
            let target = own.clone();
            let pass_on = move |_: &[glib::Value]| {
                target.cancel();
                None
            };
            let handler = of_call.map(|it| it.connect("cancelled", false, pass_on));
            if of_call.is_some_and(Cancellable::is_cancelled) {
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

impl Drop for Interrupt {
    fn drop(&mut self) {
        if let (Some(of_call), Some((_, Some(handler)))) = (&self.of_call, self.own.take()) {
            of_call.disconnect(handler);
        }
    }
}
