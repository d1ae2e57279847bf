//! A base class for pollable filters. By itself it passes on the bytes of its base stream.

use std::sync::OnceLock;

use gio::{Cancellable, prelude::*, subclass::prelude::*};

use super::input::Unframed;
use crate::{
    codec::http1::Framing,
    content::filter_stream::{
        Delegate, {self},
    },
    gobject::Shared,
    transport::PollStream,
};

glib::wrapper! {
    pub(super) struct FilterInputStream(ObjectSubclass<Filter>)
        @extends gio::FilterInputStream, gio::InputStream;
}

#[derive(Default)]
pub(super) struct Filter(OnceLock<Shared<PollStream>>);

// SAFETY: the class needs no initialising beyond its parent's.
#[allow(unsafe_code)]
unsafe impl IsSubclassable<Filter> for gio::FilterInputStream {}

#[glib::object_subclass]
impl ObjectSubclass for Filter {
    const NAME: &'static str = type_name!("FilterInputStream");
    type Type = FilterInputStream;
    type ParentType = gio::FilterInputStream;

    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        filter_stream::type_init::<Self>();
    }
}

impl ObjectImpl for Filter {}

impl Delegate for Filter {
    fn inner(&self) -> PollStream {
        let open = || Unframed::open(&*self.obj(), Framing::UntilClose);
        self.0.get_or_init(open).0.clone()
    }
}

impl InputStreamImpl for Filter {
    fn read(&self, buffer: &mut [u8], cancel: Option<&Cancellable>) -> Result<usize, glib::Error> {
        self.inner().read(buffer, cancel)
    }
}
