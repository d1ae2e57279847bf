//! Running code after an asynchronous read has called the program back.

#![allow(unsafe_code)]

use std::ffi::c_int;

use gio::{ffi, subclass::prelude::*};
use glib::{ffi::gpointer, gobject_ffi::GObject};

use super::vfunc;

/// The private struct of an input stream that acts when the callback of `read_async` has returned.
pub(crate) trait AfterAsyncRead: InputStreamImpl {
    fn after_async_read(&self);
}

/// Wraps the parent's `read_async`. Called from `T::class_init`.
pub(crate) fn wrap_read_async<T: AfterAsyncRead>(class: &mut glib::Class<gio::InputStream>) {
    class.as_mut().read_async = Some(read_async::<T>);
}

unsafe extern "C" fn read_async<T: AfterAsyncRead>(
    stream: *mut ffi::GInputStream,
    buffer: *mut u8,
    count: usize,
    priority: c_int,
    cancellable: *mut ffi::GCancellable,
    callback: ffi::GAsyncReadyCallback,
    data: gpointer,
) {
    type Caller = (ffi::GAsyncReadyCallback, gpointer);

    unsafe extern "C" fn done<T: AfterAsyncRead>(
        stream: *mut GObject,
        result: *mut ffi::GAsyncResult,
        caller: gpointer,
    ) {
        // SAFETY: gio calls back once, with the box from below and our instance, which the result holds.
        let this = unsafe {
            if let (Some(callback), data) = *Box::from_raw(caller.cast::<Caller>()) {
                callback(stream, result, data);
            }
            vfunc::instance::<T>(stream.cast())
        };
        this.after_async_read();
    }

    let caller: Box<Caller> = Box::new((callback, data));
    // SAFETY: the parent class derives from `GInputStream`, and gets the arguments that gio gave.
    unsafe {
        let parent = T::type_data().as_ref().parent_class();
        if let Some(read_async) = (*parent.cast::<ffi::GInputStreamClass>()).read_async {
            let caller = Box::into_raw(caller).cast();
            read_async(
                stream,
                buffer,
                count,
                priority,
                cancellable,
                Some(done::<T>),
                caller,
            );
        }
    }
}
