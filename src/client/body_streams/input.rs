//! A stream of the body that its base stream frames. It reads nothing past that body.

use std::{
    sync::{LazyLock, OnceLock},
    task::{Context, Poll, ready},
};

use gio::{Cancellable, prelude::*, subclass::prelude::*};
use glib::{ParamSpec, Value};
use parking_lot::Mutex;

use super::{Settings, ended_early, no_base_stream};
use crate::{
    codec::http1::{BodyDecoder, Framing},
    content::filter_stream::{
        Delegate, {self},
    },
    gobject::Shared,
    transport,
    transport::{ByteSource, PollStream, Reader},
};

glib::wrapper! {
    pub(super) struct BodyInputStream(ObjectSubclass<Input>)
        @extends gio::FilterInputStream, gio::InputStream;
}

#[derive(Default)]
pub(super) struct Input {
    settings: Mutex<Settings>,
    inner: OnceLock<Shared<PollStream>>,
}

// SAFETY: the class needs no initialising beyond its parent's.
#[allow(unsafe_code)]
unsafe impl IsSubclassable<Input> for gio::FilterInputStream {}

#[glib::object_subclass]
impl ObjectSubclass for Input {
    const NAME: &'static str = type_name!("BodyInputStream");
    type Type = BodyInputStream;
    type ParentType = gio::FilterInputStream;

    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        filter_stream::type_init::<Self>();
    }

    fn class_init(class: &mut Self::Class) {
        transport::close_without_thread::<Self>(class.upcast_ref_mut());
    }
}

impl ObjectImpl for Input {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<[ParamSpec; 2]> = Settings::specifications();
        &*PROPERTIES
    }

    fn set_property(&self, _: usize, value: &Value, property: &ParamSpec) {
        self.settings.lock().set(property, value);
    }

    fn property(&self, _: usize, property: &ParamSpec) -> Value {
        self.settings.lock().get(property)
    }
}

impl Delegate for Input {
    fn inner(&self) -> PollStream {
        let framing = self.settings.lock().framing();
        let open = || Unframed::open(&*self.obj(), framing);
        self.inner.get_or_init(open).0.clone()
    }
}

impl InputStreamImpl for Input {
    fn read(&self, buffer: &mut [u8], cancel: Option<&Cancellable>) -> Result<usize, glib::Error> {
        self.inner().read(buffer, cancel)
    }

    fn skip(&self, count: usize, cancel: Option<&Cancellable>) -> Result<usize, glib::Error> {
        self.inner().skip(count, cancel).map(isize::unsigned_abs)
    }

    fn close(&self, cancel: Option<&Cancellable>) -> Result<(), glib::Error> {
        self.inner().close(cancel)?;
        filter_stream::close_base(&*self.obj(), cancel)
    }
}

pub(super) struct Unframed {
    base: Option<Reader>,
    decoder: BodyDecoder,
    /// The start of a size line or of the trailers.
    framing: Vec<u8>,
}

impl Unframed {
    pub(super) fn open(
        filter: &impl IsA<gio::FilterInputStream>,
        framing: Framing,
    ) -> Shared<PollStream> {
        Shared(PollStream::new(Self {
            base: filter_stream::base(filter).map(Reader::new),
            decoder: BodyDecoder::for_response(framing),
            framing: Vec::new(),
        }))
    }
}

impl ByteSource for Unframed {
    fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
        let base = self.base.as_mut().ok_or_else(no_base_stream)?;
        while !self.decoder.is_done() {
            // Framing is read byte by byte, since nothing tells how much of it there is.
            let ahead = self.decoder.data_ahead();
            let wanted = ahead.clamp(1, buffer.len() as u64) as usize;
            match ready!(base.poll_read(cx, &mut buffer[..wanted]))? {
                0 if self.decoder.close() => {}
                0 => return Poll::Ready(Err(ended_early())),
                count if ahead > 0 => {
                    self.decoder.skip_data(count);
                    return Poll::Ready(Ok(count));
                }
                _ => {
                    self.framing.push(buffer[0]);
                    let step = self.decoder.decode(&self.framing, 0).map_err(|fault| {
                        glib::Error::new(gio::IOErrorEnum::InvalidData, &fault.to_string())
                    })?;
                    self.framing.drain(..step.consumed);
                }
            }
        }
        Poll::Ready(Ok(0))
    }
}
