//! `SoupSession`: sending.

use std::ffi::{c_int, c_uint};

use gio::{
    AsyncResult, Cancellable, InputStream, OutputStream, OutputStreamSpliceFlags,
    ffi::GAsyncReadyCallback,
};
use glib::Bytes;

use super::task::{self, Task};
use crate::{Message, Session, capi::prelude::*, client::Call};

/// A `gssize`, which is -1 on error.
#[repr(transparent)]
struct Size(isize);

impl Default for Size {
    fn default() -> Self {
        Self(-1)
    }
}

impl From<Option<u64>> for Size {
    fn from(size: Option<u64>) -> Self {
        size.map_or_else(Self::default, |size| {
            Self(size.try_into().unwrap_or(isize::MAX))
        })
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_send(
    session: Obj<Session>,
    msg: Obj<Message>,
    cancellable: Opt<Obj<Cancellable>>,
    error: ErrorOut,
) -> Owned<InputStream> {
    args!(session, msg, cancellable);
    error
        .report(session.send(&msg, cancellable.as_deref()))
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_send_async(
    session: Obj<Session>,
    msg: Obj<Message>,
    io_priority: c_int,
    cancellable: Opt<Obj<Cancellable>>,
    callback: GAsyncReadyCallback,
    user_data: gpointer,
) {
    args!(session, msg, cancellable);
    let (cancellable, tag) = (cancellable.as_deref(), soup_session_send_async as gpointer);
    Task::new(
        &*session,
        cancellable,
        callback,
        user_data,
        tag,
        io_priority,
    )
    .with_message(&msg)
    .run(Call::new(&session, &msg, cancellable).stream());
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_send_finish(
    session: Obj<Session>,
    result: Obj<AsyncResult>,
    error: ErrorOut,
) -> Owned<InputStream> {
    args!(session, result);
    error
        .report(task::finish::<InputStream>(&*session, &result))
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_send_and_read(
    session: Obj<Session>,
    msg: Obj<Message>,
    cancellable: Opt<Obj<Cancellable>>,
    error: ErrorOut,
) -> Owned<Bytes> {
    args!(session, msg, cancellable);
    error
        .report(session.send_and_read(&msg, cancellable.as_deref()))
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_send_and_read_async(
    session: Obj<Session>,
    msg: Obj<Message>,
    io_priority: c_int,
    cancellable: Opt<Obj<Cancellable>>,
    callback: GAsyncReadyCallback,
    user_data: gpointer,
) {
    args!(session, msg, cancellable);
    let (cancellable, tag) = (
        cancellable.as_deref(),
        soup_session_send_and_read_async as gpointer,
    );
    Task::new(
        &*session,
        cancellable,
        callback,
        user_data,
        tag,
        io_priority,
    )
    .with_message(&msg)
    .run(Call::new(&session, &msg, cancellable).read());
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_send_and_read_finish(
    session: Obj<Session>,
    result: Obj<AsyncResult>,
    error: ErrorOut,
) -> Owned<Bytes> {
    args!(session, result);
    error
        .report(task::finish::<Bytes>(&*session, &result))
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_send_and_splice(
    session: Obj<Session>,
    msg: Obj<Message>,
    out_stream: Obj<OutputStream>,
    flags: c_uint,
    cancellable: Opt<Obj<Cancellable>>,
    error: ErrorOut,
) -> Size {
    args!(session, msg, out_stream, cancellable);
    let flags = OutputStreamSpliceFlags::from_bits_truncate(flags);
    error
        .report(session.send_and_splice(&msg, &*out_stream, flags, cancellable.as_deref()))
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_send_and_splice_async(
    session: Obj<Session>,
    msg: Obj<Message>,
    out_stream: Obj<OutputStream>,
    flags: c_uint,
    io_priority: c_int,
    cancellable: Opt<Obj<Cancellable>>,
    callback: GAsyncReadyCallback,
    user_data: gpointer,
) {
    args!(session, msg, out_stream, cancellable);
    let flags = OutputStreamSpliceFlags::from_bits_truncate(flags);
    let (cancellable, tag) = (
        cancellable.as_deref(),
        soup_session_send_and_splice_async as gpointer,
    );
    Task::new(
        &*session,
        cancellable,
        callback,
        user_data,
        tag,
        io_priority,
    )
    .with_message(&msg)
    .run(Call::new(&session, &msg, cancellable).splice(out_stream.clone(), flags));
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_send_and_splice_finish(
    session: Obj<Session>,
    result: Obj<AsyncResult>,
    error: ErrorOut,
) -> Size {
    args!(session, result);
    error.report(task::finish::<u64>(&*session, &result)).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_preconnect_async(
    session: Obj<Session>,
    msg: Obj<Message>,
    io_priority: c_int,
    cancellable: Opt<Obj<Cancellable>>,
    callback: GAsyncReadyCallback,
    user_data: gpointer,
) {
    args!(session, msg, cancellable);
    let (cancellable, tag) = (
        cancellable.as_deref(),
        soup_session_preconnect_async as gpointer,
    );
    Task::new(
        &*session,
        cancellable,
        callback,
        user_data,
        tag,
        io_priority,
    )
    .with_message(&msg)
    .run(Call::new(&session, &msg, cancellable).preconnect());
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_preconnect_finish(
    session: Obj<Session>,
    result: Obj<AsyncResult>,
    error: ErrorOut,
) -> Bool {
    args!(session, result);
    error.succeeded(task::finish(&*session, &result))
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_get_async_result_message(
    session: Obj<Session>,
    result: Obj<AsyncResult>,
) -> Lent<Message> {
    args!(session, result);
    task::message_of(&*session, &result).into()
}
