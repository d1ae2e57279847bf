//! The stream that `send` returns.
//!
//! Programs expect a `GFilterInputStream`, and tell a cached response by the
//! file under it. Every call goes to a [`PollStream`], whatever the base is.

#![allow(unsafe_code)]

use std::{ffi::c_int, sync::OnceLock};

use gio::{ffi, prelude::*, subclass::prelude::*};
use glib::{
    ffi::{GError, GSource, gboolean, gpointer},
    gobject_ffi,
    translate::*,
};

use super::response::Response;
use crate::{net::PollStream, object::Shared};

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
    struct ResponseStream(ObjectSubclass<imp::ResponseStream>) @extends Filter, gio::InputStream;
}

glib::wrapper! {
    /// gtk-rs's own type for this class cannot be derived from.
    struct Filter(Object<ffi::GFilterInputStream, ffi::GFilterInputStreamClass>) @extends gio::InputStream;

    match fn {
        type_ => || ffi::g_filter_input_stream_get_type(),
    }
}

// SAFETY: the class needs no initialising beyond its parent's.
unsafe impl IsSubclassable<imp::ResponseStream> for Filter {}

mod imp {
    use super::*;

    #[derive(Default)]
    pub(super) struct ResponseStream {
        pub(super) inner: OnceLock<Shared<PollStream>>,
    }

    #[glib::object_subclass]
    impl ObjectSubclass for ResponseStream {
        const NAME: &'static str = type_name!("ClientInputStream");
        type Type = super::ResponseStream;
        type ParentType = Filter;

        fn class_init(class: &mut Self::Class) {
            let class: &mut ffi::GInputStreamClass =
                class.upcast_ref_mut::<gio::InputStream>().as_mut();
            class.close_async = Some(close_async);
            class.close_finish = Some(close_finish);
        }

        fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
            let info = gobject_ffi::GInterfaceInfo {
                interface_init: Some(interface_init),
                interface_finalize: None,
                interface_data: std::ptr::null_mut(),
            };
            let interface = gio::PollableInputStream::static_type().into_glib();
            // SAFETY: the type is being registered, and GObject copies the info.
            unsafe {
                gobject_ffi::g_type_add_interface_static(
                    Self::type_data().as_ref().type_().into_glib(),
                    interface,
                    &raw const info,
                )
            }
        }
    }

    impl ObjectImpl for ResponseStream {}

    impl InputStreamImpl for ResponseStream {
        fn read(
            &self,
            buffer: &mut [u8],
            cancellable: Option<&gio::Cancellable>,
        ) -> Result<usize, glib::Error> {
            self.inner
                .get()
                .map_or(Ok(0), |inner| inner.read(buffer, cancellable))
        }

        fn skip(
            &self,
            count: usize,
            cancellable: Option<&gio::Cancellable>,
        ) -> Result<usize, glib::Error> {
            self.inner.get().map_or(Ok(0), |inner| {
                inner.skip(count, cancellable).map(isize::unsigned_abs)
            })
        }

        fn close(&self, _: Option<&gio::Cancellable>) -> Result<(), glib::Error> {
            self.inner
                .get()
                .map_or(Ok(()), |inner| inner.close(gio::Cancellable::NONE))
        }
    }
}

/// # Safety
///
/// `stream` is a live instance of our class.
unsafe fn inner<From, To>(stream: *mut From) -> *mut To {
    // SAFETY: the caller vouches for it.
    let stream = unsafe { &*stream.cast::<<imp::ResponseStream as ObjectSubclass>::Instance>() };
    stream
        .imp()
        .inner
        .get()
        .map_or(std::ptr::null_mut(), |inner| inner.as_ptr().cast())
}

/// gio's own would close in a thread, and closing emits the message's signals.
unsafe extern "C" fn close_async(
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
        ffi::g_task_return_boolean(
            task,
            ffi::g_input_stream_close(inner(stream), std::ptr::null_mut(), std::ptr::null_mut()),
        );
        gobject_ffi::g_object_unref(task.cast());
    }
}

unsafe extern "C" fn close_finish(
    _: *mut ffi::GInputStream,
    _: *mut ffi::GAsyncResult,
    _: *mut *mut GError,
) -> gboolean {
    glib::ffi::GTRUE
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
    unsafe { ffi::g_pollable_input_stream_is_readable(inner(stream)) }
}

unsafe extern "C" fn create_source(
    stream: *mut ffi::GPollableInputStream,
    cancellable: *mut ffi::GCancellable,
) -> *mut GSource {
    // SAFETY: gio passes our instance, and the new source takes its own reference to the child.
    unsafe {
        let child = ffi::g_pollable_input_stream_create_source(inner(stream), std::ptr::null_mut());
        let source = ffi::g_pollable_source_new_full(stream.cast(), child, cancellable);
        glib::ffi::g_source_unref(child);
        source
    }
}

unsafe extern "C" fn read_nonblocking(
    stream: *mut ffi::GPollableInputStream,
    buffer: *mut u8,
    count: usize,
    error: *mut *mut GError,
) -> isize {
    // SAFETY: gio passes our instance, and arguments that are valid for a read.
    unsafe {
        ffi::g_pollable_input_stream_read_nonblocking(
            inner(stream),
            buffer,
            count,
            std::ptr::null_mut(),
            error,
        )
    }
}
