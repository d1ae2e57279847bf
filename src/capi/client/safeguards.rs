//! `SoupSession` and `SoupMessage`: deadlines, size limits, trusted certificates and reuse.

use crate::{Message, Session, capi::prelude::*, gobject::seconds};

getters! {
    session: Obj<Session>;
    soup_session_get_total_timeout -> f64 = session.total_timeout().as_secs_f64();
    soup_session_get_always_reuse_connections -> Bool = session.always_reuse_connections();
}

getters! {
    msg: Obj<Message>;
    soup_message_get_total_timeout -> f64 = seconds::from_duration(msg.total_timeout());
    soup_message_get_max_response_body_size -> i64 = msg.property::<i64>("max-response-body-size");
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_total_timeout(session: Obj<Session>, seconds: Seconds) {
    args!(session, seconds);
    session.set_total_timeout(seconds);
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_always_reuse_connections(session: Obj<Session>, reuse: Bool) {
    args!(session);
    session.set_always_reuse_connections(reuse.into());
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_trust_certificate(
    session: Obj<Session>,
    host: Str,
    certificate: Obj<gio::TlsCertificate>,
    error: ErrorOut,
) -> Bool {
    args!(session, host, certificate);
    error.succeeded(session.trust_certificate(host, &*certificate))
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_forget_trusted_certificates(session: Obj<Session>, host: Str) {
    args!(session, host);
    session.forget_trusted_certificates(host);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_total_timeout(msg: Obj<Message>, seconds: Seconds) {
    args!(msg);
    if seconds.is_unset() {
        return msg.set_total_timeout(None);
    }
    args!(seconds);
    msg.set_total_timeout(Some(seconds));
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_max_response_body_size(msg: Obj<Message>, size: i64) {
    args!(msg);
    msg.set_max_response_body_size(size.try_into().ok());
}
