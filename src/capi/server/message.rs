//! `SoupServerMessage`.

use std::ffi::{c_int, c_uint, c_ulong};

use crate::{
    AuthDomain, HttpVersion, MessageBody, MessageHeaders, ServerMessage, Status,
    capi::{http::Usage, prelude::*},
    http::syntax,
    server::Condition,
};

type Callback = unsafe extern "C" fn(Lent<ServerMessage>, gpointer);

get_types! {
    soup_server_message_get_type => ServerMessage,
}

/// A status code, as an argument.
#[repr(transparent)]
struct Code(c_uint);

impl Argument for Code {
    type Checked = Status;

    fn check(self) -> Result<Status, &'static str> {
        let status = u16::try_from(self.0).ok().map(Status::new);
        status
            .filter(|status| status.is_valid())
            .ok_or("is not a status code")
    }
}

fn connect_if(
    message: &ServerMessage,
    signal: &str,
    condition: Condition,
    callback: Callback,
    data: UserData,
) -> c_ulong {
    // SAFETY: the caller gave this callback for this data.
    let handler = move |message: &ServerMessage| unsafe { callback(message.into(), data.get()) };
    // SAFETY: the id becomes the caller's.
    message
        .connect_if(signal, condition, handler)
        .map_or(0, |id| unsafe { id.as_raw() })
}

getters! {
    message: Obj<ServerMessage>;
    soup_server_message_get_request_headers -> Lent<MessageHeaders> = message.request_headers();
    soup_server_message_get_response_headers -> Lent<MessageHeaders> = message.response_headers();
    soup_server_message_get_request_trailers -> Lent<MessageHeaders> = message.request_trailers();
    soup_server_message_get_response_trailers -> Lent<MessageHeaders> = message.response_trailers();
    soup_server_message_get_request_body -> Lent<MessageBody> = message.request_body();
    soup_server_message_get_response_body -> Lent<MessageBody> = message.response_body();
    soup_server_message_get_uri -> Lent<glib::Uri> = message.uri();
    soup_server_message_get_reason_phrase -> LentStr = message.reason_phrase();
    soup_server_message_get_socket -> Lent<gio::Socket> = message.socket();
    soup_server_message_get_local_address -> Lent<gio::SocketAddress> = message.local_address();
    soup_server_message_get_remote_address -> Lent<gio::SocketAddress> = message.remote_address();
    soup_server_message_get_remote_host -> LentStr = message.remote_host();
    soup_server_message_get_tls_peer_certificate -> Lent<gio::TlsCertificate> =
        message.tls_peer_certificate();
    soup_server_message_get_auth_user -> LentStr = message.auth_user();
    soup_server_message_get_auth_domain -> Lent<AuthDomain> = message.auth_domain();
    soup_server_message_get_tls_peer_certificate_errors -> c_uint =
        message.tls_peer_certificate_errors().bits();
    soup_server_message_is_options_ping -> Bool = message.is_options_ping();
    soup_server_message_get_http_version -> c_int = message.http_version().into_glib();
    soup_server_message_get_status -> c_uint = message.status();
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_method(message: Obj<ServerMessage>) -> LentStr {
    args!(message);
    message
        .known_method()
        .map(|method| LentStr(method.as_ptr()))
        .unwrap_or_default()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_set_http_version(
    message: Obj<ServerMessage>,
    version: Enum<HttpVersion>,
) {
    args!(message, version);
    message.set_http_version(version);
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_set_status(
    message: Obj<ServerMessage>,
    status: Code,
    reason: Opt<RawStr>,
) {
    args!(message, status, reason);
    message.set_status(status, reason.map(syntax::text).as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_set_response(
    message: Obj<ServerMessage>,
    content_type: Opt<RawStr>,
    usage: Usage,
    start: *const u8,
    length: usize,
) {
    // SAFETY: the caller passes that many bytes.
    let body = unsafe { Data::new(start, length) };
    args!(message, content_type, usage, body);
    if content_type.is_none() && !body.is_empty() {
        return critical!("soup_server_message_set_response: a body needs a content type");
    }
    // SAFETY: the caller says how long the bytes last.
    message.set_response_chunk(content_type, unsafe { usage.chunk(start, body) });
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_set_response_stream(
    message: Obj<ServerMessage>,
    content_type: Opt<Str>,
    stream: Obj<gio::InputStream>,
    length: i64,
) {
    args!(message, content_type, stream);
    message.set_response_stream(content_type, &*stream, length.try_into().ok());
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_set_redirect(
    message: Obj<ServerMessage>,
    status: Code,
    target: RawStr,
) {
    args!(message, status, target);
    message.set_redirect_bytes(status, target);
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_pause(message: Obj<ServerMessage>) {
    args!(message);
    message.pause();
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_unpause(message: Obj<ServerMessage>) {
    args!(message);
    message.unpause();
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_steal_connection(
    message: Obj<ServerMessage>,
) -> Owned<gio::IOStream> {
    args!(message);
    message.steal_connection().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_fail(message: Obj<ServerMessage>) {
    args!(message);
    message.fail();
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_add_header_handler(
    message: Obj<ServerMessage>,
    signal: Str,
    header: Str,
    callback: Option<Callback>,
    data: gpointer,
    destroy: GDestroyNotify,
) -> c_ulong {
    args!(message, signal, header, callback);
    connect_if(
        &message,
        signal,
        Condition::RequestHeader(header.into()),
        callback,
        UserData::new(data, destroy),
    )
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_add_status_code_handler(
    message: Obj<ServerMessage>,
    signal: Str,
    status: Code,
    callback: Option<Callback>,
    data: gpointer,
    destroy: GDestroyNotify,
) -> c_ulong {
    args!(message, signal, status, callback);
    connect_if(
        &message,
        signal,
        Condition::Status(status),
        callback,
        UserData::new(data, destroy),
    )
}
