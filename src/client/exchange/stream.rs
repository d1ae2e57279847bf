//! The stream that `send` returns.
//!
//! Programs expect a `GFilterInputStream`, and tell a cached response by the
//! file under it. Every call goes to a [`PollStream`], whatever the base is.

use std::sync::OnceLock;

use gio::{Cancellable, prelude::*, subclass::prelude::*};

use super::response::Response;
use crate::{
    client::filter_stream::{self, Delegate},
    net::{self, PollStream},
    object::Shared,
};

pub(super) fn of(response: Response, file: Option<gio::InputStream>) -> gio::InputStream {
    let inner = PollStream::new(response);
    let base = file.unwrap_or_else(|| inner.clone().upcast());
    let stream: ResponseStream = glib::Object::builder()
        .property("base-stream", base)
        .build();
    stream.imp().inner.get_or_init(|| Shared(inner));
    stream.upcast()
}

glib::wrapper! {
    struct ResponseStream(ObjectSubclass<Private>) @extends gio::FilterInputStream, gio::InputStream;
}

#[derive(Default)]
struct Private {
    inner: OnceLock<Shared<PollStream>>,
}

#[glib::object_subclass]
impl ObjectSubclass for Private {
    const NAME: &'static str = type_name!("ClientInputStream");
    type Type = ResponseStream;
    type ParentType = gio::FilterInputStream;

    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        filter_stream::type_init::<Self>();
    }

    fn class_init(class: &mut Self::Class) {
        net::close_without_thread::<Self>(class.upcast_ref_mut());
    }
}

impl Delegate for Private {
    fn inner(&self) -> PollStream {
        self.inner
            .get_or_init(|| Shared(PollStream::new(Response::empty())))
            .0
            .clone()
    }
}

impl ObjectImpl for Private {}

impl InputStreamImpl for Private {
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

    fn close(&self, _: Option<&Cancellable>) -> Result<(), glib::Error> {
        self.inner().close(Cancellable::NONE)
    }
}

#[allow(unsafe_code)]
// SAFETY: the class needs no initialising beyond its parent's.
unsafe impl IsSubclassable<Private> for gio::FilterInputStream {}
