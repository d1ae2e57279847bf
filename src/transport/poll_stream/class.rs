//! The GObject class of [`super::PollStream`]. gtk-rs cannot implement pollable streams.

#![allow(unsafe_code)]

use std::{ffi::c_int, slice, sync::Arc};

use gio::{ffi, subclass::prelude::*};
use glib::{
    ffi::{GError, GSource, gboolean, gpointer},
    translate::*,
};

use super::Core;
use crate::{gobject::vfunc, runtime::poll_source};

#[derive(Default)]
pub(crate) struct PollStream {
    pub(super) core: Arc<Core>,
}

#[glib::object_subclass]
impl ObjectSubclass for PollStream {
    const NAME: &'static str = type_name!("PollStream");
    type Type = super::PollStream;
    type ParentType = gio::InputStream;

    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        // SAFETY: this is `type_init`, and the function fills in that interface.
        unsafe { vfunc::add_interface::<Self, gio::PollableInputStream>(interface_init) }
    }

    fn class_init(class: &mut Self::Class) {
        close_without_thread::<Self>(class.upcast_ref_mut());
    }
}

impl ObjectImpl for PollStream {}

impl InputStreamImpl for PollStream {
    fn read(
        &self,
        buffer: &mut [u8],
        cancellable: Option<&gio::Cancellable>,
    ) -> Result<usize, glib::Error> {
        self.core.read(buffer, cancellable)
    }

    fn close(&self, _: Option<&gio::Cancellable>) -> Result<(), glib::Error> {
        self.core.close();
        Ok(())
    }
}

/// # Safety
///
/// `stream` is a live instance of this class.
unsafe fn borrow<T>(stream: *mut T) -> Borrowed<super::PollStream> {
    // SAFETY: the caller vouches for it.
    unsafe { from_glib_borrow(stream.cast::<<PollStream as ObjectSubclass>::Instance>()) }
}

unsafe extern "C" fn interface_init(interface: gpointer, _: gpointer) {
    // SAFETY: GObject passes the interface's struct.
    let interface = unsafe { &mut *interface.cast::<ffi::GPollableInputStreamInterface>() };
    interface.is_readable = Some(is_readable);
    interface.create_source = Some(create_source);
    interface.read_nonblocking = Some(read_nonblocking);
}

unsafe extern "C" fn is_readable(stream: *mut ffi::GPollableInputStream) -> gboolean {
    // SAFETY: gio passes our instance.
    let core = unsafe { borrow(stream) }.imp().core.clone();
    core.is_readable().into_glib()
}

unsafe extern "C" fn create_source(
    stream: *mut ffi::GPollableInputStream,
    cancellable: *mut ffi::GCancellable,
) -> *mut GSource {
    // SAFETY: gio passes our instance, and a cancellable or NULL.
    let (stream, cancellable) = unsafe { (borrow(stream), Option::from_glib_none(cancellable)) };
    let core = stream.imp().core.clone();
    poll_source(&*stream, cancellable.as_ref(), move |cx| {
        core.poll_ready(Some(cx.waker()))
    })
    .into_glib_ptr()
}

unsafe extern "C" fn read_nonblocking(
    stream: *mut ffi::GPollableInputStream,
    buffer: *mut u8,
    count: usize,
    error: *mut *mut GError,
) -> isize {
    // SAFETY: gio passes our instance, a buffer of `count` bytes, and a place for an error or NULL.
    unsafe {
        let buffer = if count == 0 {
            &mut []
        } else {
            slice::from_raw_parts_mut(buffer, count)
        };
        let core = borrow(stream).imp().core.clone();
        match core.read_nonblocking(buffer) {
            Ok(count) => count.cast_signed(),
            Err(failure) => {
                glib::ffi::g_propagate_error(error, failure.into_glib_ptr());
                -1
            }
        }
    }
}

/// Replaces gio's `close_async`, which closes in a thread: closing emits a message's signals.
///
/// Called from `class_init`, of a class whose `close` does not block.
pub(crate) fn close_without_thread<T: InputStreamImpl>(class: &mut glib::Class<gio::InputStream>) {
    let class: &mut ffi::GInputStreamClass = class.as_mut();
    class.close_async = Some(close_async::<T>);
    class.close_finish = Some(close_finish);
}

unsafe extern "C" fn close_async<T: InputStreamImpl>(
    stream: *mut ffi::GInputStream,
    priority: c_int,
    _: *mut ffi::GCancellable,
    callback: ffi::GAsyncReadyCallback,
    data: gpointer,
) {
    // SAFETY: gio passes our instance, which the task keeps alive until it has called back.
    unsafe {
        let task = ffi::g_task_new(stream.cast(), std::ptr::null_mut(), callback, data);
        ffi::g_task_set_priority(task, priority);
        match vfunc::instance::<T>(stream.cast()).close(gio::Cancellable::NONE) {
            Ok(()) => ffi::g_task_return_boolean(task, glib::ffi::GTRUE),
            Err(error) => ffi::g_task_return_error(task, error.into_glib_ptr()),
        }
        glib::gobject_ffi::g_object_unref(task.cast());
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
