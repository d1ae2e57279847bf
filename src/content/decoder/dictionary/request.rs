//! `CompressionDictionaryRequest`: how a program hands over a dictionary, at once or later.

use futures_channel::oneshot;
use glib::{Bytes, prelude::*, subclass::prelude::*};

glib::wrapper! {
    /// A response's need for the dictionary that it was compressed with.
    ///
    /// A program gets one in [`Message::connect_request_compression_dictionary`](crate::Message::connect_request_compression_dictionary).
    /// Any thread may answer. Dropping it unanswered cancels it.
    pub struct CompressionDictionaryRequest(ObjectSubclass<imp::Request>);
}

impl CompressionDictionaryRequest {
    /// A request, and the receiver of its dictionary.
    pub(super) fn new() -> (Self, oneshot::Receiver<Bytes>) {
        let (sender, receiver) = oneshot::channel();
        let request: Self = glib::Object::new();
        *request.imp().0.lock() = State::Open(sender);
        (request, receiver)
    }

    /// Gives the dictionary. Only the first answer counts.
    pub fn set_dictionary(&self, dictionary: &Bytes) {
        if let Some(sender) = self.answer(State::Given(dictionary.clone()), "dictionary") {
            // The message may have been cancelled meanwhile.
            let _ = sender.send(dictionary.clone());
        }
    }

    /// Declines to give the dictionary, which fails the message.
    pub fn cancel(&self) {
        self.answer(State::Cancelled, "cancelled");
    }

    /// What [`Self::set_dictionary`] gave.
    pub fn dictionary(&self) -> Option<Bytes> {
        match &*self.imp().0.lock() {
            State::Given(dictionary) => Some(dictionary.clone()),
            _ => None,
        }
    }

    /// Whether [`Self::cancel`] was the answer.
    pub fn is_cancelled(&self) -> bool {
        matches!(*self.imp().0.lock(), State::Cancelled)
    }

    fn answer(&self, answer: State, property: &str) -> Option<oneshot::Sender<Bytes>> {
        let earlier = {
            let mut state = self.imp().0.lock();
            matches!(*state, State::Open(_)).then(|| std::mem::replace(&mut *state, answer))
        };
        let Some(State::Open(sender)) = earlier else {
            critical!("assertion failed: no message waits for this compression dictionary");
            return None;
        };
        self.notify(property);
        Some(sender)
    }
}

#[derive(Default)]
enum State {
    /// The program made the object itself.
    #[default]
    Unused,
    Open(oneshot::Sender<Bytes>),
    Given(Bytes),
    Cancelled,
}

mod imp {
    use std::sync::LazyLock;

    use glib::{ParamSpec, ParamSpecBoolean, ParamSpecBoxed, Value};
    use parking_lot::Mutex;

    use super::*;

    #[derive(Default)]
    pub struct Request(pub(super) Mutex<State>);

    #[glib::object_subclass]
    impl ObjectSubclass for Request {
        const NAME: &'static str = type_name!("CompressionDictionaryRequest");
        type Type = CompressionDictionaryRequest;
    }

    impl ObjectImpl for Request {
        fn properties() -> &'static [ParamSpec] {
            static PROPERTIES: LazyLock<[ParamSpec; 2]> = LazyLock::new(|| {
                [
                    (ParamSpecBoxed::builder::<Bytes>("dictionary").read_only()).build(),
                    ParamSpecBoolean::builder("cancelled").read_only().build(),
                ]
            });
            &*PROPERTIES
        }

        fn property(&self, _: usize, spec: &ParamSpec) -> Value {
            match spec.name() {
                "dictionary" => self.obj().dictionary().to_value(),
                _ => self.obj().is_cancelled().to_value(),
            }
        }
    }
}
