//! The pollable input and output streams of a rustls connection that a program holds.
//!
//! They wait with the socket's own sources and calls, so they work on any thread and context.

#![allow(unsafe_code)]

use std::{
    io::IoSlice,
    slice,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::Poll,
    time::Duration,
};

use gio::{ffi, prelude::*, subclass::prelude::*};
use glib::{
    IOCondition,
    ffi::{GError, GSource, gboolean, gpointer},
    translate::*,
};

use super::Secured;
use crate::{
    gobject::{Shared, vfunc},
    runtime::{
        source::SourceImpl,
        syscall::{self, Attempt, Space},
    },
};

glib::wrapper! {
    pub(super) struct InputStream(ObjectSubclass<Input>)
        @extends gio::InputStream,
        @implements gio::PollableInputStream;
}

glib::wrapper! {
    pub(super) struct OutputStream(ObjectSubclass<Output>)
        @extends gio::OutputStream,
        @implements gio::PollableOutputStream;
}

impl InputStream {
    pub(super) fn new(secured: &Arc<Secured>) -> Shared<Self> {
        let stream: Self = glib::Object::new();
        stream.imp().secured.get_or_init(|| secured.clone());
        Shared(stream)
    }

    pub(super) fn requires_close_notify(&self) -> bool {
        self.imp().requires_close_notify.load(Relaxed)
    }

    pub(super) fn require_close_notify(&self, is_required: bool) {
        self.imp().requires_close_notify.store(is_required, Relaxed);
    }
}

impl OutputStream {
    pub(super) fn new(secured: &Arc<Secured>) -> Shared<Self> {
        let stream: Self = glib::Object::new();
        stream.imp().secured.get_or_init(|| secured.clone());
        Shared(stream)
    }
}

#[derive(Default)]
pub(super) struct Input {
    secured: OnceLock<Arc<Secured>>,
    requires_close_notify: AtomicBool,
}

#[glib::object_subclass]
impl ObjectSubclass for Input {
    const NAME: &'static str = type_name!("RustlsInputStream");
    type Type = InputStream;
    type ParentType = gio::InputStream;

    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        // SAFETY: this is `type_init`, and the function fills in that interface.
        unsafe { vfunc::add_interface::<Self, gio::PollableInputStream>(input_init) }
    }
}

impl Input {
    fn secured(&self) -> &Arc<Secured> {
        self.secured.get().expect("`new` is the only constructor")
    }

    fn try_read(&self, buffer: &mut [u8]) -> Attempt {
        let Secured {
            session, socket, ..
        } = &**self.secured();
        let mut session = session.lock();
        let receive = |space: &mut Space<'_>| syscall::receive(socket, space);
        match session.poll_read(&mut Space::of(buffer), receive) {
            Poll::Ready(Ok(0))
                if self.requires_close_notify.load(Relaxed) && !session.has_received_close() =>
            {
                let reason = "The peer closed the connection without ending TLS";
                Poll::Ready(Err(glib::Error::new(gio::TlsError::Eof, reason)))
            }
            attempt => attempt,
        }
    }
}

impl ObjectImpl for Input {}

impl InputStreamImpl for Input {
    fn read(
        &self,
        buffer: &mut [u8],
        cancellable: Option<&gio::Cancellable>,
    ) -> Result<usize, glib::Error> {
        let attempt = || self.try_read(buffer);
        blocking(self.secured(), IOCondition::IN, cancellable, attempt)
    }
}

#[derive(Default)]
pub(super) struct Output {
    secured: OnceLock<Arc<Secured>>,
}

#[glib::object_subclass]
impl ObjectSubclass for Output {
    const NAME: &'static str = type_name!("RustlsOutputStream");
    type Type = OutputStream;
    type ParentType = gio::OutputStream;

    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        // SAFETY: this is `type_init`, and the function fills in that interface.
        unsafe { vfunc::add_interface::<Self, gio::PollableOutputStream>(output_init) }
    }
}

impl Output {
    fn secured(&self) -> &Arc<Secured> {
        self.secured.get().expect("`new` is the only constructor")
    }

    fn try_write(&self, bytes: &[u8]) -> Attempt {
        let secured = self.secured();
        let send = |bytes: &[u8]| syscall::send(&secured.socket, &[IoSlice::new(bytes)]);
        (secured.session.lock()).poll_write(&[IoSlice::new(bytes)], send)
    }
}

impl ObjectImpl for Output {}

impl OutputStreamImpl for Output {
    fn write(
        &self,
        bytes: &[u8],
        cancellable: Option<&gio::Cancellable>,
    ) -> Result<usize, glib::Error> {
        let attempt = || self.try_write(bytes);
        blocking(self.secured(), IOCondition::OUT, cancellable, attempt)
    }

    fn close(&self, _: Option<&gio::Cancellable>) -> Result<(), glib::Error> {
        self.secured().send_close_notify();
        Ok(())
    }
}

/// Repeats `attempt` until it does not block, and waits for the socket in between.
fn blocking(
    secured: &Secured,
    condition: IOCondition,
    cancellable: Option<&gio::Cancellable>,
    mut attempt: impl FnMut() -> Attempt,
) -> Result<usize, glib::Error> {
    cancellable.map_or(Ok(()), gio::Cancellable::set_error_if_cancelled)?;
    loop {
        match attempt() {
            Poll::Ready(outcome) => return outcome,
            Poll::Pending => SocketExt::condition_wait(&*secured.socket, condition, cancellable)?,
        }
    }
}

/// Makes `attempt` for a `*_nonblocking` method, whose empty buffer may be NULL.
///
/// # Safety
///
/// `error` is NULL or a place for an error.
unsafe fn nonblocking(
    count: usize,
    error: *mut *mut GError,
    attempt: impl FnOnce() -> Attempt,
) -> isize {
    let failure = match (count > 0).then(attempt) {
        None => return 0,
        Some(Poll::Ready(Ok(count))) => return count.cast_signed(),
        Some(Poll::Ready(Err(failure))) => failure,
        Some(Poll::Pending) => {
            glib::Error::new(gio::IOErrorEnum::WouldBlock, "Operation would block")
        }
    };
    // SAFETY: the caller vouches for the place, and the error is ours to give.
    unsafe { glib::ffi::g_propagate_error(error, failure.into_glib_ptr()) };
    -1
}

fn is_ready(secured: &Secured, condition: IOCondition) -> bool {
    secured.socket.is_closed()
        || !SocketExt::condition_check(&*secured.socket, condition).is_empty()
}

/// A source for `stream` that dispatches when the socket meets `condition`.
///
/// # Safety
///
/// `stream` is a live pollable stream, and `cancellable` is NULL or alive.
unsafe fn socket_source(
    stream: gpointer,
    secured: &Secured,
    condition: IOCondition,
    cancellable: *mut ffi::GCancellable,
) -> glib::Source {
    let (socket, condition) = (secured.socket.as_ptr(), condition.into_glib());
    // SAFETY: the caller vouches for the objects, and both sources are ours.
    unsafe {
        let child = ffi::g_socket_create_source(socket, condition, std::ptr::null_mut());
        let child: glib::Source = from_glib_full(child);
        from_glib_full(ffi::g_pollable_source_new_full(
            stream.cast(),
            child.as_ptr(),
            cancellable,
        ))
    }
}

/// Is ready while the session holds input, of which the socket no longer tells.
struct BufferedInput(Arc<Secured>);

impl SourceImpl for BufferedInput {
    fn prepare(&self, _: &glib::Source) -> (bool, Option<Duration>) {
        (self.check(), None)
    }

    fn check(&self) -> bool {
        self.0.session.lock().has_input()
    }

    fn dispatch(&self, _: &glib::Source) {}
}

unsafe extern "C" fn input_init(interface: gpointer, _: gpointer) {
    unsafe extern "C" fn is_readable(stream: *mut ffi::GPollableInputStream) -> gboolean {
        // SAFETY: gio passes our instance.
        let secured = unsafe { vfunc::instance::<Input>(stream.cast()) }.secured();
        let has_input = secured.session.lock().has_input();
        (has_input || is_ready(secured, IOCondition::IN)).into_glib()
    }

    unsafe extern "C" fn create_source(
        stream: *mut ffi::GPollableInputStream,
        cancellable: *mut ffi::GCancellable,
    ) -> *mut GSource {
        // SAFETY: gio passes our instance, and a cancellable or NULL.
        unsafe {
            let secured = vfunc::instance::<Input>(stream.cast()).secured();
            let source = socket_source(stream.cast(), secured, IOCondition::IN, cancellable);
            source.add_child_source(&BufferedInput(secured.clone()).into_source());
            source.into_glib_ptr()
        }
    }

    unsafe extern "C" fn read_nonblocking(
        stream: *mut ffi::GPollableInputStream,
        buffer: *mut u8,
        count: usize,
        error: *mut *mut GError,
    ) -> isize {
        // SAFETY: gio passes our instance, `count` bytes, and a place for an error or NULL.
        unsafe {
            let input = vfunc::instance::<Input>(stream.cast());
            let attempt = || input.try_read(slice::from_raw_parts_mut(buffer, count));
            nonblocking(count, error, attempt)
        }
    }

    // SAFETY: GObject passes the interface's struct.
    let interface = unsafe { &mut *interface.cast::<ffi::GPollableInputStreamInterface>() };
    interface.is_readable = Some(is_readable);
    interface.create_source = Some(create_source);
    interface.read_nonblocking = Some(read_nonblocking);
}

unsafe extern "C" fn output_init(interface: gpointer, _: gpointer) {
    unsafe extern "C" fn is_writable(stream: *mut ffi::GPollableOutputStream) -> gboolean {
        // SAFETY: gio passes our instance.
        let secured = unsafe { vfunc::instance::<Output>(stream.cast()) }.secured();
        is_ready(secured, IOCondition::OUT).into_glib()
    }

    unsafe extern "C" fn create_source(
        stream: *mut ffi::GPollableOutputStream,
        cancellable: *mut ffi::GCancellable,
    ) -> *mut GSource {
        // SAFETY: gio passes our instance, and a cancellable or NULL.
        unsafe {
            let secured = vfunc::instance::<Output>(stream.cast()).secured();
            socket_source(stream.cast(), secured, IOCondition::OUT, cancellable).into_glib_ptr()
        }
    }

    unsafe extern "C" fn write_nonblocking(
        stream: *mut ffi::GPollableOutputStream,
        buffer: *mut u8,
        count: usize,
        error: *mut *mut GError,
    ) -> isize {
        // SAFETY: gio passes our instance, `count` bytes, and a place for an error or NULL.
        unsafe {
            let output = vfunc::instance::<Output>(stream.cast());
            let attempt = || output.try_write(slice::from_raw_parts(buffer, count));
            nonblocking(count, error, attempt)
        }
    }

    // SAFETY: GObject passes the interface's struct.
    let interface = unsafe { &mut *interface.cast::<ffi::GPollableOutputStreamInterface>() };
    interface.is_writable = Some(is_writable);
    interface.create_source = Some(create_source);
    interface.write_nonblocking = Some(write_nonblocking);
}
