//! Glue for a pollable `GFilterInputStream` whose reads all go to a [`PollStream`].
//!
//! gtk-rs can neither implement pollable streams nor replace `close_async`.

#![allow(unsafe_code)]

use std::{ffi::c_int, ptr};

use gio::{Cancellable, ffi, prelude::*, subclass::prelude::*};
use glib::{
    ffi::{GError, GSource, gboolean, gpointer},
    gobject_ffi,
    translate::*,
};

use crate::{net::PollStream, object::vfunc};

/// The private struct of such a class. Its `close` must not block.
pub(super) trait Delegate: InputStreamImpl {
    /// The stream that reads go to now.
    fn inner(&self) -> PollStream;
}

/// `None` in an object that a binding made without one.
pub(super) fn base(stream: &impl IsA<gio::FilterInputStream>) -> Option<gio::InputStream> {
    stream.as_ref().property("base-stream")
}

/// Closes the base stream, if `close-base-stream` says so.
pub(super) fn close_base(
    stream: &impl IsA<gio::FilterInputStream>,
    cancellable: Option<&Cancellable>,
) -> Result<(), glib::Error> {
    match base(stream) {
        Some(base) if stream.closes_base_stream() => base.close(cancellable),
        _ => Ok(()),
    }
}

/// Makes the class pollable. Called from `type_init`.
pub(super) fn type_init<T: Delegate>() {
    // SAFETY: this is `type_init`, and the function fills in that interface.
    unsafe { vfunc::add_interface::<T, gio::PollableInputStream>(interface_init::<T>) }
}

/// Replaces gio's `close_async`, which closes in a thread: closing emits a message's signals.
pub(super) fn class_init<T: Delegate>(class: &mut glib::Class<gio::InputStream>) {
    let class: &mut ffi::GInputStreamClass = class.as_mut();
    class.close_async = Some(close_async::<T>);
    class.close_finish = Some(close_finish);
}

/// # Safety
///
/// `stream` is an instance of `T`'s class that outlives `'a`.
unsafe fn imp<'a, T: Delegate>(stream: *mut impl Sized) -> &'a T::Instance {
    // SAFETY: the caller vouches for it.
    unsafe { &*stream.cast::<T::Instance>() }
}

/// # Safety
///
/// As for [`imp`].
unsafe fn inner<T: Delegate>(stream: *mut ffi::GPollableInputStream) -> gio::PollableInputStream {
    // SAFETY: the caller vouches for it.
    unsafe { imp::<T>(stream) }.imp().inner().upcast()
}

unsafe extern "C" fn close_async<T: Delegate>(
    stream: *mut ffi::GInputStream,
    priority: c_int,
    _: *mut ffi::GCancellable,
    callback: ffi::GAsyncReadyCallback,
    data: gpointer,
) {
    // SAFETY: gio passes our instance, which the task keeps alive until it has called back.
    unsafe {
        let task = ffi::g_task_new(stream.cast(), ptr::null_mut(), callback, data);
        ffi::g_task_set_priority(task, priority);
        match imp::<T>(stream).imp().close(Cancellable::NONE) {
            Ok(()) => ffi::g_task_return_boolean(task, glib::ffi::GTRUE),
            Err(error) => ffi::g_task_return_error(task, error.into_glib_ptr()),
        }
        gobject_ffi::g_object_unref(task.cast());
    }
}

unsafe extern "C" fn close_finish(
    _: *mut ffi::GInputStream,
    result: *mut ffi::GAsyncResult,
    error: *mut *mut GError,
) -> gboolean {
    // SAFETY: the result is the task from `close_async`, which the function checks.
    unsafe { ffi::g_task_propagate_boolean(result.cast(), error) }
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
