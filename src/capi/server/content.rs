//! Request streams, files, folders and server-sent events.

use crate::{Server, ServerMessage, capi::prelude::*};

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_request_stream(
    message: Obj<ServerMessage>,
) -> Lent<gio::InputStream> {
    args!(message);
    message.request_stream().ok().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_set_response_file(
    message: Obj<ServerMessage>,
    file: Obj<gio::File>,
) {
    args!(message, file);
    message.set_response_file(&*file);
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_add_folder_handler(
    server: Obj<Server>,
    path: Opt<Str>,
    folder: Obj<gio::File>,
) {
    args!(server, path, folder);
    server.add_folder_handler(path, &*folder);
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_start_event_stream(message: Obj<ServerMessage>) {
    args!(message);
    message.start_event_stream();
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_send_event(
    message: Obj<ServerMessage>,
    event_type: Opt<Str>,
    data: Str,
    id: Opt<Str>,
) -> Bool {
    args!(message, event_type, data, id);
    message.send_event(event_type, data, id).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_end_event_stream(message: Obj<ServerMessage>) {
    args!(message);
    message.end_event_stream();
}
