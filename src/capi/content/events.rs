//! `SoupEventReader` and `SoupServerSentEvent`.

use std::ffi::c_int;

use gio::{AsyncResult, Cancellable, InputStream, ffi::GAsyncReadyCallback};

use crate::{
    EventReader, Message, ServerSentEvent,
    capi::{
        client::task::{self, Task},
        prelude::*,
    },
};

get_types! {
    soup_event_reader_get_type => EventReader,
    soup_server_sent_event_get_type => ServerSentEvent,
}

getters! {
    reader: Obj<EventReader>;
    soup_event_reader_dup_last_event_id -> OwnedStr = reader.last_event_id().as_str();
    soup_event_reader_get_reconnection_time -> f64 = crate::gobject::seconds::from_duration(reader.reconnection_time());
    soup_event_reader_get_max_event_size -> u64 = reader.max_event_size();
}

getters! {
    event: Option<&ServerSentEvent>;
    soup_server_sent_event_get_event_type -> LentStr = event.event_type().clone();
    soup_server_sent_event_get_data -> LentStr = event.data().clone();
    soup_server_sent_event_get_id -> LentStr = event.id().clone();
}

#[unsafe(no_mangle)]
extern "C" fn soup_event_reader_new(
    msg: Obj<Message>,
    body: Obj<InputStream>,
) -> Owned<EventReader> {
    args!(msg, body);
    EventReader::new(&msg, &*body).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_event_reader_next_event(
    reader: Obj<EventReader>,
    cancellable: Opt<Obj<Cancellable>>,
    error: ErrorOut,
) -> Option<Box<ServerSentEvent>> {
    args!(reader, cancellable);
    let event = reader.next_event(cancellable.as_deref());
    error.report(event)?.map(Box::new)
}

#[unsafe(no_mangle)]
extern "C" fn soup_event_reader_next_event_async(
    reader: Obj<EventReader>,
    io_priority: c_int,
    cancellable: Opt<Obj<Cancellable>>,
    callback: GAsyncReadyCallback,
    data: gpointer,
) {
    args!(reader, cancellable);
    let (reader, cancellable) = (reader.clone(), cancellable.as_deref().cloned());
    let tag = soup_event_reader_next_event_async as gpointer;
    // A task that knew the cancellable would drop an event that was read just before it was cancelled.
    Task::new(&reader, None, callback, data, tag, io_priority)
        .run(async move { reader.read(cancellable.as_ref(), None).await });
}

#[unsafe(no_mangle)]
extern "C" fn soup_event_reader_next_event_finish(
    reader: Obj<EventReader>,
    result: Obj<AsyncResult>,
    error: ErrorOut,
) -> Option<Box<ServerSentEvent>> {
    args!(reader, result);
    let event = task::finish::<Option<ServerSentEvent>>(&*reader, &result);
    error.report(event)?.map(Box::new)
}

#[unsafe(no_mangle)]
extern "C" fn soup_event_reader_set_max_event_size(reader: Obj<EventReader>, size: u64) {
    args!(reader);
    reader.set_max_event_size(size);
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_sent_event_copy(
    event: Option<&ServerSentEvent>,
) -> Option<Box<ServerSentEvent>> {
    args!(event);
    Some(Box::new(event.clone()))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_sent_event_free(event: Option<Box<ServerSentEvent>>) {
    args!(event);
    drop(event);
}
