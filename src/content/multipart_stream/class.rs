//! The class of a [`super::MultipartInputStream`].

use std::sync::{Arc, LazyLock, OnceLock};

use gio::{Cancellable, prelude::*, subclass::prelude::*};
use glib::{ParamSpec, ParamSpecObject, Value};
use parking_lot::Mutex;

use super::parts::Parts;
use crate::{
    Message, Multipart,
    codec::multipart::Splitter,
    gobject::Shared,
    transport::{
        self, PollStream,
        filter_stream::{self, Delegate},
    },
};

#[derive(Default)]
pub struct MultipartInputStream {
    pub(super) message: OnceLock<Message>,
    pub(super) parts: Arc<Parts>,
    /// What reads of this stream go to, and the number of its part.
    current: Mutex<Option<(u64, Shared<PollStream>)>>,
}

// SAFETY: the class needs no initialising beyond its parent's.
#[allow(unsafe_code)]
unsafe impl IsSubclassable<MultipartInputStream> for gio::FilterInputStream {}

#[glib::object_subclass]
impl ObjectSubclass for MultipartInputStream {
    const NAME: &'static str = type_name!("MultipartInputStream");
    type Type = super::MultipartInputStream;
    type ParentType = gio::FilterInputStream;

    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        // In `class_init`, registering a type can deadlock with another thread that registers it.
        Message::ensure_type();
        filter_stream::type_init::<Self>();
    }

    fn class_init(class: &mut Self::Class) {
        transport::close_without_thread::<Self>(class.upcast_ref_mut());
    }
}

impl ObjectImpl for MultipartInputStream {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<[ParamSpec; 1]> = LazyLock::new(|| {
            [ParamSpecObject::builder::<Message>("message")
                .construct_only()
                .build()]
        });
        &*PROPERTIES
    }

    fn set_property(&self, _: usize, value: &Value, _: &ParamSpec) {
        if let Ok(Some(message)) = value.get() {
            self.message.get_or_init(|| message);
        }
    }

    fn property(&self, _: usize, _: &ParamSpec) -> Value {
        self.message.get().to_value()
    }

    fn constructed(&self) {
        self.parent_constructed();
        let found = (self.message.get())
            .and_then(|message| Multipart::type_and_boundary(message.response_headers()));
        if let Some(base) = filter_stream::base(&*self.obj()) {
            self.parts.open(
                Splitter::new(found.as_ref().map(|(_, boundary)| &**boundary)),
                base,
            );
        }
    }
}

impl Delegate for MultipartInputStream {
    fn inner(&self) -> PollStream {
        let (number, mut current) = (self.parts.number(), self.current.lock());
        current.take_if(|(part, _)| *part != number);
        let (_, stream) = current.get_or_insert_with(|| (number, Shared(self.parts.stream(None))));
        stream.0.clone()
    }
}

impl InputStreamImpl for MultipartInputStream {
    fn read(
        &self,
        buffer: &mut [u8],
        cancellable: Option<&Cancellable>,
    ) -> Result<usize, glib::Error> {
        self.inner().read(buffer, cancellable)
    }

    fn skip(&self, count: usize, cancellable: Option<&Cancellable>) -> Result<usize, glib::Error> {
        self.inner()
            .skip(count, cancellable)
            .map(isize::unsigned_abs)
    }

    fn close(&self, cancellable: Option<&Cancellable>) -> Result<(), glib::Error> {
        self.parts.close();
        filter_stream::close_base(&*self.obj(), cancellable)
    }
}
