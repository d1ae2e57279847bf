//! `SoupMessage`.

use std::ffi::{c_int, c_uint};

use glib::{Quark, Uri, gobject_ffi::GCallback};

use super::{conditional, session::TypeArg};
use crate::{
    HttpVersion, Message, MessageFlags, MessageHeaders, MessageMetrics, MessagePriority,
    capi::prelude::*,
};

get_types! {
    soup_message_get_type => Message,
    soup_message_flags_get_type => MessageFlags,
    soup_message_priority_get_type => MessagePriority,
}

/// C compares methods by address, its own included.
pub(super) fn interned(method: &str) -> &str {
    Quark::from_str(method).as_str()
}

getters! {
    msg: Obj<Message>;
    soup_message_get_method -> LentStr = LentStr(msg.method().as_ptr());
    soup_message_get_uri -> Lent<Uri> = msg.try_uri();
    soup_message_get_http_version -> c_int = msg.http_version().into_glib();
    soup_message_get_status -> c_uint = msg.status();
    soup_message_get_reason_phrase -> LentStr = msg.reason_phrase();
    soup_message_get_tls_ciphersuite_name -> LentStr = msg.tls_ciphersuite_name();
    soup_message_get_request_headers -> Lent<MessageHeaders> = msg.request_headers();
    soup_message_get_response_headers -> Lent<MessageHeaders> = msg.response_headers();
    soup_message_get_request_trailers -> Lent<MessageHeaders> = msg.request_trailers();
    soup_message_get_response_trailers -> Lent<MessageHeaders> = msg.response_trailers();
    soup_message_get_first_party -> Lent<Uri> = msg.first_party();
    soup_message_get_site_for_cookies -> Lent<Uri> = msg.site_for_cookies();
    soup_message_get_remote_address -> Lent<gio::SocketAddress> = msg.remote_address();
    soup_message_get_tls_peer_certificate -> Lent<gio::TlsCertificate> = msg.tls_peer_certificate();
    soup_message_get_force_http1 -> Bool = msg.force_http1();
    soup_message_get_is_top_level_navigation -> Bool = msg.is_top_level_navigation();
    soup_message_get_is_options_ping -> Bool = msg.is_options_ping();
    soup_message_is_keepalive -> Bool = msg.is_keepalive();
    soup_message_get_priority -> c_int = msg.priority().into_glib();
    soup_message_get_flags -> c_uint = msg.flags().bits();
    soup_message_get_connection_id -> u64 = msg.connection_id();
    soup_message_get_tls_peer_certificate_errors -> c_uint =
        msg.tls_peer_certificate_errors().bits();
    soup_message_get_tls_protocol_version -> c_int = msg.tls_protocol_version().into_glib();
    soup_message_get_metrics -> *const MessageMetrics =
        msg.metrics().map_or(std::ptr::null(), std::ptr::from_ref);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_method(msg: Obj<Message>, method: Str) {
    args!(msg, method);
    msg.set_method(interned(method));
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_uri(msg: Obj<Message>, uri: Ref<Uri>) {
    args!(msg, uri);
    msg.set_uri(&uri);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_requeue(msg: Obj<Message>) {
    args!(msg);
    msg.requeue();
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_http_version(msg: Obj<Message>, version: Enum<HttpVersion>) {
    args!(msg, version);
    msg.set_highest_http_version(version);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_first_party(msg: Obj<Message>, first_party: Ref<Uri>) {
    args!(msg, first_party);
    msg.set_first_party(Some(&first_party));
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_site_for_cookies(
    msg: Obj<Message>,
    site_for_cookies: Opt<Ref<Uri>>,
) {
    args!(msg, site_for_cookies);
    msg.set_site_for_cookies(site_for_cookies.as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_force_http1(msg: Obj<Message>, value: Bool) {
    args!(msg);
    msg.set_force_http1(value.into());
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_is_top_level_navigation(msg: Obj<Message>, value: Bool) {
    args!(msg);
    msg.set_is_top_level_navigation(value.into());
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_is_options_ping(msg: Obj<Message>, value: Bool) {
    args!(msg);
    msg.set_is_options_ping(value.into());
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_priority(msg: Obj<Message>, priority: Enum<MessagePriority>) {
    args!(msg, priority);
    msg.set_priority(priority);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_flags(msg: Obj<Message>, flags: c_uint) {
    args!(msg);
    msg.set_flags(MessageFlags::from_bits_truncate(flags));
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_add_flags(msg: Obj<Message>, flags: c_uint) {
    args!(msg);
    msg.add_flags(MessageFlags::from_bits_truncate(flags));
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_remove_flags(msg: Obj<Message>, flags: c_uint) {
    args!(msg);
    msg.remove_flags(MessageFlags::from_bits_truncate(flags));
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_query_flags(msg: Obj<Message>, flags: c_uint) -> Bool {
    args!(msg);
    msg.flags()
        .intersects(MessageFlags::from_bits_truncate(flags))
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_disable_feature(msg: Obj<Message>, feature_type: TypeArg) {
    args!(msg, feature_type);
    msg.disable_feature(feature_type);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_is_feature_disabled(msg: Obj<Message>, feature_type: TypeArg) -> Bool {
    args!(msg, feature_type);
    msg.is_feature_disabled(feature_type).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_tls_client_certificate(
    msg: Obj<Message>,
    certificate: Opt<Obj<gio::TlsCertificate>>,
) {
    args!(msg, certificate);
    msg.set_tls_client_certificate(certificate.as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_tls_client_certificate_password_request_complete(msg: Obj<Message>) {
    args!(msg);
    msg.tls_client_certificate_password_request_complete();
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_add_header_handler(
    msg: Obj<Message>,
    signal: Str,
    header: Str,
    callback: GCallback,
    user_data: gpointer,
) -> c_uint {
    args!(msg, signal, header, callback);
    let header = header.to_owned();
    conditional::connect(&*msg, signal, callback, user_data, move |msg| {
        msg.response_headers().contains(&header)
    })
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_add_status_code_handler(
    msg: Obj<Message>,
    signal: Str,
    status_code: c_uint,
    callback: GCallback,
    user_data: gpointer,
) -> c_uint {
    args!(msg, signal, callback);
    conditional::connect(&*msg, signal, callback, user_data, move |msg| {
        u32::from(msg.status()) == status_code
    })
}
