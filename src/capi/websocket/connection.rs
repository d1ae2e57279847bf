//! `SoupWebsocketConnection`.

use std::ffi::c_int;

use glib::{Bytes, Uri, error::ErrorDomain};

use super::list::Extensions;
use crate::{
    WebsocketCloseCode, WebsocketConnection, WebsocketConnectionType, WebsocketDataType,
    WebsocketError, WebsocketState, capi::prelude::*,
};

get_types! {
    soup_websocket_close_code_get_type => WebsocketCloseCode,
    soup_websocket_connection_get_type => WebsocketConnection,
    soup_websocket_connection_type_get_type => WebsocketConnectionType,
    soup_websocket_data_type_get_type => WebsocketDataType,
    soup_websocket_error_get_type => WebsocketError,
    soup_websocket_state_get_type => WebsocketState,
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_error_quark() -> glib::ffi::GQuark {
    WebsocketError::domain().into_glib()
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_new(
    stream: Obj<gio::IOStream>,
    uri: Ref<Uri>,
    connection_type: Enum<WebsocketConnectionType>,
    origin: Opt<Str>,
    protocol: Opt<Str>,
    extensions: Extensions,
) -> Owned<WebsocketConnection> {
    args!(extensions, stream, uri, connection_type, origin, protocol);
    if connection_type == WebsocketConnectionType::Unknown {
        critical!("soup_websocket_connection_new: assertion failed: 'type' is unknown");
        return Owned::default();
    }
    let builder = WebsocketConnection::builder(&*stream, &uri, connection_type);
    (builder
        .origin(origin)
        .protocol(protocol)
        .extensions(extensions)
        .build())
    .into()
}

getters! {
    socket: Obj<WebsocketConnection>;
    soup_websocket_connection_get_io_stream -> Lent<gio::IOStream> = socket.io_stream();
    soup_websocket_connection_get_connection_type -> c_int = socket.connection_type().into_glib();
    soup_websocket_connection_get_uri -> Lent<Uri> = socket.uri();
    soup_websocket_connection_get_origin -> LentStr = socket.origin();
    soup_websocket_connection_get_protocol -> LentStr = socket.protocol();
    soup_websocket_connection_get_extensions -> gpointer = socket.property::<gpointer>("extensions");
    soup_websocket_connection_get_state -> c_int = socket.state().into_glib();
    soup_websocket_connection_get_close_code -> u16 = socket.close_code().unwrap_or(0);
    soup_websocket_connection_get_close_data -> LentStr = socket.close_data();
    soup_websocket_connection_get_max_incoming_payload_size -> u64 =
        socket.max_incoming_payload_size();
    soup_websocket_connection_get_max_total_message_size -> u64 = socket.max_total_message_size();
    soup_websocket_connection_get_keepalive_interval -> u32 = socket.keepalive_interval();
    soup_websocket_connection_get_keepalive_pong_timeout -> u32 = socket.keepalive_pong_timeout();
    soup_websocket_connection_get_buffered_amount -> u64 = socket.buffered_amount();
    soup_websocket_connection_get_reading_paused -> Bool = socket.is_reading_paused();
}

/// C's sends have no result, so a failure is the caller's error, unless `error` has told of it.
fn check_sent(export: &str, result: Result<(), glib::Error>) {
    if let Some(error) = result
        .err()
        .filter(|it| !it.matches(WebsocketCloseCode::TooBig))
    {
        critical!("{export}: assertion failed: {error}");
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_send_text(socket: Obj<WebsocketConnection>, text: Str) {
    args!(socket, text);
    check_sent(
        "soup_websocket_connection_send_text",
        socket.send_text(text),
    );
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_send_binary(
    socket: Obj<WebsocketConnection>,
    data: *const u8,
    length: usize,
) {
    // SAFETY: the caller passes that many bytes.
    let data = unsafe { Data::new(data, length) };
    args!(socket, data);
    check_sent(
        "soup_websocket_connection_send_binary",
        socket.send_binary(data),
    );
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_send_message(
    socket: Obj<WebsocketConnection>,
    kind: c_int,
    message: Ref<Bytes>,
) {
    args!(socket, message);
    // SAFETY: any number may be tried.
    let Ok(kind) = (unsafe { WebsocketDataType::try_from_glib(kind) }) else {
        return critical!(
            "soup_websocket_connection_send_message: assertion failed: 'type' is out of range"
        );
    };
    check_sent(
        "soup_websocket_connection_send_message",
        socket.send_message(kind, &message),
    );
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_close(
    socket: Obj<WebsocketConnection>,
    code: u16,
    reason: Opt<Str>,
) {
    args!(socket, reason);
    socket.close(code, reason.unwrap_or_default());
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_set_max_incoming_payload_size(
    socket: Obj<WebsocketConnection>,
    size: u64,
) {
    args!(socket);
    socket.set_max_incoming_payload_size(size);
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_set_max_total_message_size(
    socket: Obj<WebsocketConnection>,
    size: u64,
) {
    args!(socket);
    socket.set_max_total_message_size(size);
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_set_keepalive_interval(
    socket: Obj<WebsocketConnection>,
    seconds: u32,
) {
    args!(socket);
    socket.set_keepalive_interval(seconds);
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_set_keepalive_pong_timeout(
    socket: Obj<WebsocketConnection>,
    seconds: u32,
) {
    args!(socket);
    socket.set_keepalive_pong_timeout(seconds);
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_pause_reading(socket: Obj<WebsocketConnection>) {
    args!(socket);
    socket.pause_reading();
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_resume_reading(socket: Obj<WebsocketConnection>) {
    args!(socket);
    socket.resume_reading();
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_connection_ping(
    socket: Obj<WebsocketConnection>,
    payload: Opt<Ref<Bytes>>,
    error: ErrorOut,
) -> Bool {
    args!(socket, payload);
    error.succeeded(socket.ping(payload.as_deref().map_or(&[], |it| it)))
}
