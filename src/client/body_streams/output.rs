//! A stream that frames a body for its base stream. Each write starts a chunk, and closing ends the body.
//!
//! gtk-rs cannot implement pollable streams.

#![allow(unsafe_code)]

use std::{ptr, slice, sync::LazyLock};

use gio::{Cancellable, ffi, prelude::*, subclass::prelude::*};
use glib::{
    ParamSpec, Value,
    ffi::{GError, GSource, gboolean, gpointer},
    translate::*,
};
use parking_lot::Mutex;

use super::{Settings, ended_early, no_base_stream};
use crate::{
    codec::http1::{CHUNK_END, Framing, write_chunk_start, write_last_chunk},
    gobject::vfunc,
};

type Written = Result<usize, glib::Error>;

glib::wrapper! {
    pub(super) struct BodyOutputStream(ObjectSubclass<Output>)
        @extends gio::FilterOutputStream, gio::OutputStream;
}

#[derive(Default)]
pub(super) struct Output {
    settings: Mutex<Settings>,
    framer: Mutex<Framer>,
}

#[derive(Default)]
struct Framer {
    /// Framing that the base stream has yet to take.
    backlog: Vec<u8>,
    left_in_chunk: usize,
    written: u64,
}

impl Framer {
    fn write(&mut self, framing: Framing, data: &[u8], send: &dyn Fn(&[u8]) -> Written) -> Written {
        let room = match framing {
            _ if data.is_empty() => return Ok(0),
            Framing::UntilClose => data.len(),
            Framing::Length(length) => usize::try_from(length - self.written).unwrap_or(usize::MAX),
            Framing::Chunked => {
                if self.left_in_chunk == 0 {
                    self.left_in_chunk = data.len();
                    write_chunk_start(&mut self.backlog, data.len());
                }
                self.left_in_chunk
            }
        };
        if room == 0 {
            let reason = "The body is longer than its length";
            return Err(glib::Error::new(gio::IOErrorEnum::NoSpace, reason));
        }
        self.send_backlog(send)?;
        let count = send(&data[..data.len().min(room)])?.min(room);
        self.written += count as u64;
        if framing == Framing::Chunked {
            self.left_in_chunk -= count;
            if self.left_in_chunk == 0 {
                self.backlog.extend_from_slice(CHUNK_END);
            }
        }
        Ok(count)
    }

    fn finish(
        &mut self,
        framing: Framing,
        send: &dyn Fn(&[u8]) -> Written,
    ) -> Result<(), glib::Error> {
        match framing {
            Framing::Length(length) if self.written < length => return Err(ended_early()),
            Framing::Chunked if self.left_in_chunk > 0 => return Err(ended_early()),
            Framing::Chunked => write_last_chunk(&mut self.backlog, None),
            _ => {}
        }
        self.send_backlog(send)
    }

    fn send_backlog(&mut self, send: &dyn Fn(&[u8]) -> Written) -> Result<(), glib::Error> {
        while !self.backlog.is_empty() {
            match send(&self.backlog)? {
                0 => return Err(ended_early()),
                count => drop(self.backlog.drain(..count.min(self.backlog.len()))),
            }
        }
        Ok(())
    }
}

impl Output {
    fn base(&self) -> Option<gio::OutputStream> {
        self.obj().property("base-stream")
    }

    fn pollable_base(&self) -> Option<gio::PollableOutputStream> {
        let base: gio::PollableOutputStream = self.base()?.dynamic_cast().ok()?;
        base.can_poll().then_some(base)
    }

    /// Lends out the framer, so that the base stream is called holding nothing.
    fn with_framer<T>(&self, action: impl FnOnce(&mut Framer, Framing) -> T) -> T {
        let framing = self.settings.lock().framing();
        let mut framer = std::mem::take(&mut *self.framer.lock());
        let outcome = action(&mut framer, framing);
        *self.framer.lock() = framer;
        outcome
    }

    fn send(&self, bytes: &[u8], cancel: Option<&Cancellable>) -> Written {
        let base = self.base().ok_or_else(no_base_stream)?;
        base.write(bytes, cancel).map(isize::unsigned_abs)
    }

    fn send_nonblocking(&self, bytes: &[u8]) -> Written {
        let base = self.pollable_base().ok_or_else(no_base_stream)?;
        (base.write_nonblocking(bytes, Cancellable::NONE)).map(isize::unsigned_abs)
    }
}

// SAFETY: the class needs no initialising beyond its parent's.
unsafe impl IsSubclassable<Output> for gio::FilterOutputStream {}

#[glib::object_subclass]
impl ObjectSubclass for Output {
    const NAME: &'static str = type_name!("BodyOutputStream");
    type Type = BodyOutputStream;
    type ParentType = gio::FilterOutputStream;

    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        // SAFETY: this is `type_init`, and the function fills in that interface.
        unsafe { vfunc::add_interface::<Self, gio::PollableOutputStream>(interface_init) }
    }
}

impl ObjectImpl for Output {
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

impl OutputStreamImpl for Output {
    fn write(&self, data: &[u8], cancel: Option<&Cancellable>) -> Written {
        let send = |bytes: &[u8]| self.send(bytes, cancel);
        self.with_framer(|framer, framing| framer.write(framing, data, &send))
    }

    fn flush(&self, cancel: Option<&Cancellable>) -> Result<(), glib::Error> {
        self.with_framer(|framer, _| framer.send_backlog(&|bytes| self.send(bytes, cancel)))?;
        self.base().map_or(Ok(()), |base| base.flush(cancel))
    }

    fn close(&self, cancel: Option<&Cancellable>) -> Result<(), glib::Error> {
        let send = |bytes: &[u8]| self.send(bytes, cancel);
        let finished = self.with_framer(|framer, framing| framer.finish(framing, &send));
        match self.base() {
            Some(base) if self.obj().closes_base_stream() => finished.and(base.close(cancel)),
            _ => finished,
        }
    }
}

/// # Safety
///
/// `stream` is an instance of this class that outlives `'a`.
unsafe fn imp<'a>(stream: *mut ffi::GPollableOutputStream) -> &'a Output {
    // SAFETY: the caller vouches for it.
    unsafe { vfunc::instance(stream.cast()) }
}

unsafe extern "C" fn interface_init(interface: gpointer, _: gpointer) {
    // SAFETY: GObject passes the interface's struct.
    let interface = unsafe { &mut *interface.cast::<ffi::GPollableOutputStreamInterface>() };
    interface.can_poll = Some(can_poll);
    interface.is_writable = Some(is_writable);
    interface.create_source = Some(create_source);
    interface.write_nonblocking = Some(write_nonblocking);
}

unsafe extern "C" fn can_poll(stream: *mut ffi::GPollableOutputStream) -> gboolean {
    // SAFETY: gio passes our instance.
    unsafe { imp(stream) }.pollable_base().is_some().into_glib()
}

unsafe extern "C" fn is_writable(stream: *mut ffi::GPollableOutputStream) -> gboolean {
    // SAFETY: gio passes our instance.
    let base = unsafe { imp(stream) }.pollable_base();
    base.is_none_or(|base| base.is_writable()).into_glib()
}

unsafe extern "C" fn create_source(
    stream: *mut ffi::GPollableOutputStream,
    cancellable: *mut ffi::GCancellable,
) -> *mut GSource {
    // SAFETY: gio passes our instance, and the new source takes its own reference to the child.
    unsafe {
        let child: Option<glib::Source> = imp(stream).pollable_base().map(|base| {
            from_glib_full(ffi::g_pollable_output_stream_create_source(
                base.as_ptr(),
                ptr::null_mut(),
            ))
        });
        ffi::g_pollable_source_new_full(stream.cast(), child.to_glib_none().0, cancellable)
    }
}

unsafe extern "C" fn write_nonblocking(
    stream: *mut ffi::GPollableOutputStream,
    data: *mut u8,
    count: usize,
    error: *mut *mut GError,
) -> isize {
    // SAFETY: gio passes our instance, `count` bytes, at least one, and a place for an error or NULL.
    unsafe {
        let (output, data) = (imp(stream), slice::from_raw_parts(data, count));
        let send = |bytes: &[u8]| output.send_nonblocking(bytes);
        match output.with_framer(|framer, framing| framer.write(framing, data, &send)) {
            Ok(count) => count.cast_signed(),
            Err(failure) => {
                glib::ffi::g_propagate_error(error, failure.into_glib_ptr());
                -1
            }
        }
    }
}
