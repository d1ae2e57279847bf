//! `SoupMultipartInputStream`.

use std::ffi::c_int;

use gio::{AsyncResult, Cancellable, InputStream, ffi::GAsyncReadyCallback};

use crate::{
    Message, MessageHeaders, MultipartInputStream,
    capi::{
        client::task::{self, Task},
        prelude::*,
    },
};

type Stream = Obj<MultipartInputStream>;

get_types! {
    soup_multipart_input_stream_get_type => MultipartInputStream,
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_input_stream_new(
    msg: Obj<Message>,
    base_stream: Obj<InputStream>,
) -> Owned<MultipartInputStream> {
    args!(msg, base_stream);
    MultipartInputStream::new(&msg, &*base_stream).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_input_stream_new_for_form(
    headers: Ref<MessageHeaders>,
    base_stream: Obj<InputStream>,
) -> Owned<MultipartInputStream> {
    args!(headers, base_stream);
    MultipartInputStream::for_form(&headers, &*base_stream).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_input_stream_get_headers(multipart: Stream) -> Lent<MessageHeaders> {
    args!(multipart);
    multipart.headers().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_input_stream_next_part(
    multipart: Stream,
    cancellable: Opt<Obj<Cancellable>>,
    error: ErrorOut,
) -> Owned<InputStream> {
    args!(multipart, cancellable);
    error
        .report(multipart.next_part(cancellable.as_deref()))
        .flatten()
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_input_stream_next_part_async(
    multipart: Stream,
    io_priority: c_int,
    cancellable: Opt<Obj<Cancellable>>,
    callback: GAsyncReadyCallback,
    data: gpointer,
) {
    args!(multipart, cancellable);
    let (cancellable, tag) = (
        cancellable.as_deref(),
        soup_multipart_input_stream_next_part_async as gpointer,
    );
    Task::new(&*multipart, cancellable, callback, data, tag, io_priority)
        .run(MultipartInputStream::clone(&multipart).advance(cancellable.cloned()));
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_input_stream_next_part_finish(
    multipart: Stream,
    result: Obj<AsyncResult>,
    error: ErrorOut,
) -> Owned<InputStream> {
    args!(multipart, result);
    error
        .report(task::finish::<Option<InputStream>>(&*multipart, &result))
        .flatten()
        .into()
}
