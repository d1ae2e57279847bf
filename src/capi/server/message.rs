//! `SoupServerMessage`.

use std::ffi::{c_int, c_uint, c_ulong};

use crate::{
    AuthDomain, HttpVersion, MessageBody, MessageHeaders, ServerMessage, Status,
    capi::{http::MemoryUse, prelude::*},
    http::syntax,
    server::message::signals::Condition,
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

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_request_headers(
    message: Obj<ServerMessage>,
) -> Lent<MessageHeaders> {
    args!(message);
    message.request_headers().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_response_headers(
    message: Obj<ServerMessage>,
) -> Lent<MessageHeaders> {
    args!(message);
    message.response_headers().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_request_trailers(
    message: Obj<ServerMessage>,
) -> Lent<MessageHeaders> {
    args!(message);
    message.request_trailers().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_response_trailers(
    message: Obj<ServerMessage>,
) -> Lent<MessageHeaders> {
    args!(message);
    message.response_trailers().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_request_body(
    message: Obj<ServerMessage>,
) -> Lent<MessageBody> {
    args!(message);
    message.request_body().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_response_body(
    message: Obj<ServerMessage>,
) -> Lent<MessageBody> {
    args!(message);
    message.response_body().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_uri(message: Obj<ServerMessage>) -> Lent<glib::Uri> {
    args!(message);
    message.uri().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_reason_phrase(message: Obj<ServerMessage>) -> LentStr {
    args!(message);
    message.reason_phrase().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_socket(message: Obj<ServerMessage>) -> Lent<gio::Socket> {
    args!(message);
    message.socket().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_local_address(
    message: Obj<ServerMessage>,
) -> Lent<gio::SocketAddress> {
    args!(message);
    message.local_address().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_remote_address(
    message: Obj<ServerMessage>,
) -> Lent<gio::SocketAddress> {
    args!(message);
    message.remote_address().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_remote_host(message: Obj<ServerMessage>) -> LentStr {
    args!(message);
    message.remote_host().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_tls_peer_certificate(
    message: Obj<ServerMessage>,
) -> Lent<gio::TlsCertificate> {
    args!(message);
    message.tls_peer_certificate().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_auth_user(message: Obj<ServerMessage>) -> LentStr {
    args!(message);
    message.auth_user().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_auth_domain(message: Obj<ServerMessage>) -> Lent<AuthDomain> {
    args!(message);
    message.auth_domain().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_tls_peer_certificate_errors(
    message: Obj<ServerMessage>,
) -> c_uint {
    args!(message);
    message.tls_peer_certificate_errors().bits()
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
extern "C" fn soup_server_message_is_options_ping(message: Obj<ServerMessage>) -> Bool {
    args!(message);
    message.is_options_ping().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_get_http_version(message: Obj<ServerMessage>) -> c_int {
    args!(message);
    message.http_version().into_glib()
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
extern "C" fn soup_server_message_get_status(message: Obj<ServerMessage>) -> c_uint {
    args!(message);
    message.status().into()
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
    usage: Enum<MemoryUse>,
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
extern "C" fn soup_server_message_fail(message: Obj<ServerMessage>) {
    args!(message);
    message.fail();
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_message_steal_connection(
    message: Obj<ServerMessage>,
) -> Owned<gio::IOStream> {
    args!(message);
    message.steal_connection().into()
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
