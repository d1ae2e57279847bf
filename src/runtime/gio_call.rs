//! Awaiting gio's asynchronous functions.
//!
//! gtk-rs's `*_future` methods start on the thread-default context, which need
//! not be the driver's, and abort if another thread then iterates it.

#![allow(unsafe_code)]

use std::ptr;

use futures_channel::oneshot;
use gio::{
    ffi::{GAsyncReadyCallback, GAsyncResult, GCancellable},
    prelude::*,
};
use glib::{
    ffi::{GError, gpointer},
    gobject_ffi::GObject,
    translate::*,
};

use super::{
    cancelled_error,
    driver::{Driver, ForeignWait},
};
use crate::gobject::Shared;

type Reply = (oneshot::Sender<Shared<gio::AsyncResult>>, ForeignWait);

/// Cancels the operation when its future is dropped.
struct CancelOnDrop(Option<gio::Cancellable>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        if let Some(cancellable) = &self.0 {
            cancellable.cancel();
        }
    }
}

/// Calls `start` with the current driver's context as the thread's default, which gio's callbacks go to.
pub(crate) fn on_current_context<T>(start: impl FnOnce() -> T) -> Result<T, glib::Error> {
    let context = Driver::current_context();
    if context == glib::MainContext::ref_thread_default() {
        return Ok(start());
    }
    (context.with_thread_default(start))
        .map_err(|error| glib::Error::new(gio::IOErrorEnum::Busy, &error.to_string()))
}

/// Awaits a gio operation on the current driver's context. Dropping the future cancels it.
///
/// `start` calls the `*_async` function with the last three arguments that it is
/// given, and `finish` the `*_finish` function with the last two.
pub(crate) async fn gio_call<T>(
    start: impl FnOnce(*mut GCancellable, GAsyncReadyCallback, gpointer),
    finish: impl FnOnce(*mut GAsyncResult, *mut *mut GError) -> T,
) -> Result<T, glib::Error> {
    unsafe extern "C" fn done(_: *mut GObject, result: *mut GAsyncResult, reply: gpointer) {
        // SAFETY: gio calls back once, with the box from below and a live result.
        let (reply, result) =
            unsafe { (Box::from_raw(reply.cast::<Reply>()), from_glib_none(result)) };
        let _ = reply.0.send(Shared(result));
    }

    let (sender, receiver) = oneshot::channel();
    let cancellable = gio::Cancellable::new();
    let start = || {
        let reply: Box<Reply> = Box::new((sender, ForeignWait::begin()));
        start(
            cancellable.as_ptr(),
            Some(done),
            Box::into_raw(reply).cast(),
        );
    };
    on_current_context(start)?;

    let mut guard = CancelOnDrop(Some(cancellable));
    let result = receiver.await.map_err(|_| cancelled_error())?;
    guard.0 = None;
    let mut error = ptr::null_mut();
    let value = finish(result.as_ptr(), &raw mut error);
    // SAFETY: a `*_finish` function leaves NULL or an error that we own.
    match unsafe { from_glib_full(error) } {
        Some(error) => Err(error),
        None => Ok(value),
    }
}

pub(crate) async fn read(
    stream: gio::InputStream,
    count: usize,
) -> Result<glib::Bytes, glib::Error> {
    let priority = Driver::current().priority().into_glib();
    let bytes = gio_call(
        // SAFETY: the stream is alive, and the operation owns its buffer.
        |cancellable, done, data| unsafe {
            gio::ffi::g_input_stream_read_bytes_async(
                stream.as_ptr(),
                count,
                priority,
                cancellable,
                done,
                data,
            );
        },
        // SAFETY: the result is that of the call above, and the bytes are ours.
        |result, error| unsafe {
            Option::from_glib_full(gio::ffi::g_input_stream_read_bytes_finish(
                stream.as_ptr(),
                result,
                error,
            ))
        },
    );
    Ok(bytes
        .await?
        .unwrap_or_else(|| glib::Bytes::from_static(&[])))
}

pub(crate) async fn open(file: gio::File) -> Result<gio::FileInputStream, glib::Error> {
    let priority = Driver::current().priority().into_glib();
    let stream = gio_call(
        // SAFETY: the file is alive, and the operation takes its own reference.
        |cancellable, done, data| unsafe {
            gio::ffi::g_file_read_async(file.as_ptr(), priority, cancellable, done, data);
        },
        // SAFETY: the result is that of the call above, and the stream is ours.
        |result, error| unsafe {
            Option::from_glib_full(gio::ffi::g_file_read_finish(file.as_ptr(), result, error))
        },
    );
    stream.await?.ok_or_else(cancelled_error)
}

pub(crate) async fn write(
    stream: gio::OutputStream,
    bytes: glib::Bytes,
) -> Result<usize, glib::Error> {
    let priority = Driver::current().priority().into_glib();
    gio_call(
        // SAFETY: both are alive, and the operation takes its own references.
        |cancellable, done, data| unsafe {
            let (stream, bytes) = (stream.as_ptr(), bytes.to_glib_none().0);
            gio::ffi::g_output_stream_write_bytes_async(
                stream,
                bytes,
                priority,
                cancellable,
                done,
                data,
            );
        },
        // SAFETY: the result is that of the call above.
        |result, error| unsafe {
            gio::ffi::g_output_stream_write_bytes_finish(stream.as_ptr(), result, error).max(0)
                as usize
        },
    )
    .await
}

/// Starts to close a stream whose closing may block, and does not wait.
pub(crate) fn close_later(stream: &gio::IOStream) {
    let (priority, null) = (glib::ffi::G_PRIORITY_DEFAULT, ptr::null_mut());
    // SAFETY: the stream is alive, and the callback is optional.
    unsafe {
        gio::ffi::g_io_stream_close_async(stream.as_ptr(), priority, null, None, ptr::null_mut())
    }
}

/// Like [`close_later`]. A stream that is still being read is closed when its last reference goes.
pub(crate) fn close_input_later(stream: &gio::InputStream) {
    let (priority, null) = (glib::ffi::G_PRIORITY_DEFAULT, ptr::null_mut());
    // SAFETY: the stream is alive, and the callback is optional.
    unsafe {
        gio::ffi::g_input_stream_close_async(stream.as_ptr(), priority, null, None, ptr::null_mut())
    }
}

/// Closes `stream`. With `cancelled`, that is the cancellable which the operation gets.
pub(crate) async fn close_output(
    stream: &gio::OutputStream,
    cancelled: Option<&gio::Cancellable>,
) -> Result<(), glib::Error> {
    let (stream, priority) = (stream.as_ptr(), Driver::current().priority().into_glib());
    gio_call(
        // SAFETY: the stream and the cancellable are alive, and the operation takes its own references.
        |cancellable, done, data| unsafe {
            let cancellable = cancelled.map_or(cancellable, ObjectType::as_ptr);
            gio::ffi::g_output_stream_close_async(stream, priority, cancellable, done, data);
        },
        // SAFETY: the result is that of the call above.
        |result, error| unsafe {
            gio::ffi::g_output_stream_close_finish(stream, result, error);
        },
    )
    .await
}

pub(crate) async fn connect(
    client: &gio::SocketClient,
    target: &gio::SocketConnectable,
) -> Result<Option<gio::SocketConnection>, glib::Error> {
    let (client, target) = (client.as_ptr(), target.as_ptr());
    gio_call(
        // SAFETY: both objects are alive, and the operation takes its own references.
        |cancellable, done, data| unsafe {
            gio::ffi::g_socket_client_connect_async(client, target, cancellable, done, data);
        },
        // SAFETY: the result is that of the call above, and the connection is ours.
        |result, error| unsafe {
            from_glib_full(gio::ffi::g_socket_client_connect_finish(
                client, result, error,
            ))
        },
    )
    .await
}

pub(crate) async fn lookup_proxies(
    resolver: &gio::ProxyResolver,
    uri: &glib::GStr,
) -> Result<glib::StrV, glib::Error> {
    let (resolver, uri) = (resolver.as_ptr(), uri.as_ptr());
    gio_call(
        // SAFETY: the resolver is alive, and the text outlives the operation's start.
        |cancellable, done, data| unsafe {
            gio::ffi::g_proxy_resolver_lookup_async(resolver, uri, cancellable, done, data);
        },
        // SAFETY: the result is that of the call above, and the list is NULL or ours.
        |result, error| unsafe {
            let proxies = gio::ffi::g_proxy_resolver_lookup_finish(resolver, result, error);
            glib::StrV::from_glib_full(proxies)
        },
    )
    .await
}

#[cfg(feature = "http3")]
pub(crate) async fn verify_server(
    database: &gio::TlsDatabase,
    chain: &gio::TlsCertificate,
    identity: &gio::SocketConnectable,
) -> Result<gio::TlsCertificateFlags, glib::Error> {
    let database = database.as_ptr();
    gio_call(
        // SAFETY: the objects are alive, and gio takes its own references.
        |cancellable, done, data| unsafe {
            gio::ffi::g_tls_database_verify_chain_async(
                database,
                chain.as_ptr(),
                gio::TLS_DATABASE_PURPOSE_AUTHENTICATE_SERVER.as_ptr(),
                identity.as_ptr(),
                ptr::null_mut(),
                gio::ffi::G_TLS_DATABASE_VERIFY_NONE,
                cancellable,
                done,
                data,
            );
        },
        // SAFETY: the result is that of the call above.
        |result, error| unsafe {
            from_glib(gio::ffi::g_tls_database_verify_chain_finish(
                database, result, error,
            ))
        },
    )
    .await
}
