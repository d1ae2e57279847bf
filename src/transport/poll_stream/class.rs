//! The class of [`super::PollStream`], and `GPollableInputStream`, which gtk-rs cannot implement.

#![allow(unsafe_code)]

use std::{ffi::c_int, slice, sync::Arc, task::Context};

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
        type_init::<Self>();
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

/// The private struct of a pollable class whose reads go to a [`super::PollStream`].
pub(crate) trait Delegate: InputStreamImpl {
    /// The stream that reads go to now.
    fn inner(&self) -> super::PollStream;
}

impl Delegate for PollStream {
    fn inner(&self) -> super::PollStream {
        self.obj().clone()
    }
}

/// Makes `T`'s class pollable. Called from its `type_init`.
pub(crate) fn type_init<T: Delegate>() {
    // SAFETY: this is `type_init`, and the function fills in that interface.
    unsafe { vfunc::add_interface::<T, gio::PollableInputStream>(interface_init::<T>) }
}

/// # Safety
///
/// `stream` is a live instance of `T`'s class.
unsafe fn core<T: Delegate>(stream: *mut ffi::GPollableInputStream) -> Arc<Core> {
    // SAFETY: the caller vouches for it.
    let inner = unsafe { vfunc::instance::<T>(stream.cast()) }.inner();
    inner.imp().core.clone()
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
    unsafe { core::<T>(stream) }.is_readable().into_glib()
}

unsafe extern "C" fn create_source<T: Delegate>(
    stream: *mut ffi::GPollableInputStream,
    cancellable: *mut ffi::GCancellable,
) -> *mut GSource {
    // SAFETY: gio passes our instance, and a cancellable or NULL.
    unsafe {
        let (core, cancellable) = (core::<T>(stream), Option::from_glib_none(cancellable));
        let stream = gio::PollableInputStream::from_glib_borrow(stream);
        let poll = move |cx: &mut Context<'_>| core.poll_ready(Some(cx.waker()));
        poll_source(&*stream, cancellable.as_ref(), poll).into_glib_ptr()
    }
}

unsafe extern "C" fn read_nonblocking<T: Delegate>(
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
        match core::<T>(stream).read_nonblocking(buffer) {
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
