//! `SoupSession`: its settings and features.

use std::ffi::c_uint;

use crate::{Message, Session, SessionError, SessionFeature, capi::prelude::*, http::syntax};

get_types! {
    soup_session_get_type => Session,
    soup_session_error_get_type => SessionError,
    soup_session_feature_get_type => SessionFeature,
}

/// A registered `GType`.
#[repr(transparent)]
pub(super) struct TypeArg(GType);

impl Argument for TypeArg {
    type Checked = glib::Type;

    fn check(self) -> Result<glib::Type, &'static str> {
        // SAFETY: the caller passes a type, or 0.
        Some(unsafe { glib::Type::from_glib(self.0) })
            .filter(|type_| type_.is_valid())
            .ok_or("is not a type")
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_error_quark() -> glib::ffi::GQuark {
    <SessionError as glib::error::ErrorDomain>::domain().into_glib()
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_new() -> Owned<Session> {
    Session::new().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_abort(session: Obj<Session>) {
    args!(session);
    session.abort();
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_add_feature(session: Obj<Session>, feature: Obj<SessionFeature>) {
    args!(session, feature);
    session.add_feature(&*feature);
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_add_feature_by_type(session: Obj<Session>, feature_type: TypeArg) {
    args!(session, feature_type);
    session.add_feature_by_type(feature_type);
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_remove_feature(session: Obj<Session>, feature: Obj<SessionFeature>) {
    args!(session, feature);
    session.remove_feature(&*feature);
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_remove_feature_by_type(session: Obj<Session>, feature_type: TypeArg) {
    args!(session, feature_type);
    session.remove_feature_by_type(feature_type);
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_has_feature(session: Obj<Session>, feature_type: TypeArg) -> Bool {
    args!(session, feature_type);
    session.has_feature(feature_type).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_get_feature(
    session: Obj<Session>,
    feature_type: TypeArg,
) -> Lent<SessionFeature> {
    args!(session, feature_type);
    session.feature(feature_type).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_get_feature_for_message(
    session: Obj<Session>,
    feature_type: TypeArg,
    msg: Obj<Message>,
) -> Lent<SessionFeature> {
    args!(session, feature_type, msg);
    session.feature_for_message(feature_type, &msg).into()
}

getters! {
    session: Obj<Session>;
    soup_session_get_user_agent -> LentStr = session.user_agent();
    soup_session_get_accept_language -> LentStr = session.accept_language();
    soup_session_get_accept_language_auto -> Bool = session.accept_language_auto();
    soup_session_get_timeout -> c_uint = session.timeout();
    soup_session_get_idle_timeout -> c_uint = session.idle_timeout();
    soup_session_get_max_response_body_size -> u64 = session.max_response_body_size();
    soup_session_get_max_conns -> c_uint = session.max_conns();
    soup_session_get_max_conns_per_host -> c_uint = session.max_conns_per_host();
    soup_session_get_local_address -> Lent<gio::InetSocketAddress> = session.local_address();
    soup_session_get_remote_connectable -> Lent<gio::SocketConnectable> =
        session.remote_connectable();
    soup_session_get_proxy_resolver -> Lent<gio::ProxyResolver> = session.proxy_resolver();
    soup_session_get_tls_database -> Lent<gio::TlsDatabase> = session.tls_database();
    soup_session_get_tls_interaction -> Lent<gio::TlsInteraction> = session.tls_interaction();
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_user_agent(session: Obj<Session>, user_agent: Opt<RawStr>) {
    args!(session, user_agent);
    session.set_user_agent(user_agent.map(syntax::text).as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_accept_language(
    session: Obj<Session>,
    accept_language: Opt<RawStr>,
) {
    args!(session, accept_language);
    session.set_accept_language(accept_language.map(syntax::text).as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_accept_language_auto(session: Obj<Session>, value: Bool) {
    args!(session);
    session.set_accept_language_auto(value.into());
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_timeout(session: Obj<Session>, seconds: c_uint) {
    args!(session);
    session.set_timeout(seconds);
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_idle_timeout(session: Obj<Session>, seconds: c_uint) {
    args!(session);
    session.set_idle_timeout(seconds);
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_max_response_body_size(session: Obj<Session>, size: u64) {
    args!(session);
    session.set_max_response_body_size(size);
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_proxy_resolver(
    session: Obj<Session>,
    proxy_resolver: Opt<Obj<gio::ProxyResolver>>,
) {
    args!(session, proxy_resolver);
    session.set_proxy_resolver(proxy_resolver.as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_tls_database(
    session: Obj<Session>,
    tls_database: Opt<Obj<gio::TlsDatabase>>,
) {
    args!(session, tls_database);
    session.set_tls_database(tls_database.as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_set_tls_interaction(
    session: Obj<Session>,
    tls_interaction: Opt<Obj<gio::TlsInteraction>>,
) {
    args!(session, tls_interaction);
    session.set_tls_interaction(tls_interaction.as_deref());
}
