//! Glue for a pollable `GFilterInputStream` whose reads all go to a [`PollStream`].
//!
//! gtk-rs cannot implement pollable streams.

#![allow(unsafe_code)]

use std::ptr;

use gio::{Cancellable, ffi, prelude::*, subclass::prelude::*};
use glib::{
    ffi::{GError, GSource, gboolean, gpointer},
    translate::*,
};

use crate::{gobject::vfunc, transport::PollStream};

/// The private struct of such a class.
pub(crate) trait Delegate: InputStreamImpl {
    /// The stream that reads go to now.
    fn inner(&self) -> PollStream;
}

/// `None` in an object that a binding made without one.
pub(crate) fn base(stream: &impl IsA<gio::FilterInputStream>) -> Option<gio::InputStream> {
    stream.as_ref().property("base-stream")
}

/// Closes the base stream, if `close-base-stream` says so.
pub(crate) fn close_base(
    stream: &impl IsA<gio::FilterInputStream>,
    cancellable: Option<&Cancellable>,
) -> Result<(), glib::Error> {
    match base(stream) {
        Some(base) if stream.closes_base_stream() => base.close(cancellable),
        _ => Ok(()),
    }
}

/// Makes the class pollable. Called from `type_init`.
pub(crate) fn type_init<T: Delegate>() {
    // SAFETY: this is `type_init`, and the function fills in that interface.
    unsafe { vfunc::add_interface::<T, gio::PollableInputStream>(interface_init::<T>) }
}

/// # Safety
///
/// `stream` is a live instance of `T`'s class.
unsafe fn inner<T: Delegate>(stream: *mut ffi::GPollableInputStream) -> gio::PollableInputStream {
    // SAFETY: the caller vouches for it.
    unsafe { vfunc::instance::<T>(stream.cast()) }
        .inner()
        .upcast()
}

unsafe extern "C" fn interface_init<T: Delegate>(interface: gpointer, _: gpointer) {
    // SAFETY: GObject passes the interface's struct.
    let interface = unsafe { &mut *interface.cast::<ffi::GPollableInputStreamInterface>() };
    interface.is_readable = Some(is_readable::<T>);
    interface.create_source = Some(create_source::<T>);
    interface.read_nonblocking = Some(read_nonblocking::<T>);
}

unsafe extern "C" fn is_readable<T: Delegate>(stream: *mut ffi::GPollableInputStream) -> gboolean {
    // SAFETY: gio passes our instance.
    unsafe { inner::<T>(stream) }.is_readable().into_glib()
}

unsafe extern "C" fn create_source<T: Delegate>(
    stream: *mut ffi::GPollableInputStream,
    cancellable: *mut ffi::GCancellable,
) -> *mut GSource {
    // SAFETY: gio passes our instance, and the new source takes its own reference to the child.
    unsafe {
        let child = ffi::g_pollable_input_stream_create_source(
            inner::<T>(stream).as_ptr(),
            ptr::null_mut(),
        );
        let source = ffi::g_pollable_source_new_full(stream.cast(), child, cancellable);
        glib::ffi::g_source_unref(child);
        source
    }
}

unsafe extern "C" fn read_nonblocking<T: Delegate>(
    stream: *mut ffi::GPollableInputStream,
    buffer: *mut u8,
    count: usize,
    error: *mut *mut GError,
) -> isize {
    // SAFETY: gio passes our instance, and arguments that are valid for a read.
    unsafe {
        ffi::g_pollable_input_stream_read_nonblocking(
            inner::<T>(stream).as_ptr(),
            buffer,
            count,
            ptr::null_mut(),
            error,
        )
    }
}
