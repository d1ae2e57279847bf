//! `SoupAuth` and its built-in schemes.

use glib::ffi::GSList;

use crate::{
    Auth, AuthBasic, AuthDigest, AuthNTLM, AuthNegotiate, Message,
    capi::{prelude::*, result::SList},
    http::syntax::text,
};

get_types! {
    soup_auth_get_type => Auth,
    soup_auth_basic_get_type => AuthBasic,
    soup_auth_digest_get_type => AuthDigest,
    soup_auth_ntlm_get_type => AuthNTLM,
    soup_auth_negotiate_get_type => AuthNegotiate,
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_auth_new(
    type_: GType,
    message: Obj<Message>,
    challenge: RawStr,
) -> Owned<Auth> {
    args!(message, challenge);
    // SAFETY: the caller passes a registered type.
    Auth::new(unsafe { from_glib(type_) }, &message, challenge).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_update(auth: Obj<Auth>, message: Obj<Message>, challenge: RawStr) -> Bool {
    args!(auth, message, challenge);
    auth.update(&message, challenge).into()
}

getters! {
    auth: Obj<Auth>;
    soup_auth_get_scheme_name -> LentStr = auth.scheme_name();
    soup_auth_get_authority -> LentStr = auth.authority();
    soup_auth_get_realm -> LentStr = auth.realm();
    soup_auth_get_info -> OwnedStr = auth.info();
    soup_auth_is_for_proxy -> Bool = auth.is_for_proxy();
    soup_auth_is_authenticated -> Bool = auth.is_authenticated();
    soup_auth_is_cancelled -> Bool = auth.is_cancelled();
    soup_auth_can_authenticate -> Bool = auth.can_authenticate();
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_get_parameter(auth: Obj<Auth>, name: Str) -> OwnedStr {
    args!(auth, name);
    auth.parameter(name).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_authenticate(auth: Obj<Auth>, username: RawStr, password: RawStr) {
    args!(auth, username, password);
    auth.authenticate(&text(username), &text(password));
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_cancel(auth: Obj<Auth>) {
    args!(auth);
    auth.cancel();
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_is_ready(auth: Obj<Auth>, message: Obj<Message>) -> Bool {
    args!(auth, message);
    auth.is_ready(&message).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_get_authorization(auth: Obj<Auth>, message: Obj<Message>) -> OwnedStr {
    args!(auth, message);
    auth.authorization(&message).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_get_protection_space(
    auth: Obj<Auth>,
    source: Ref<glib::Uri>,
) -> SList<OwnedStr> {
    args!(auth, source);
    auth.protection_space(&source).into_iter().collect()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_auth_free_protection_space(_auth: Obj<Auth>, space: *mut GSList) {
    // SAFETY: the caller gives up a list of strings that it owns.
    unsafe { glib::ffi::g_slist_free_full(space, Some(glib::ffi::g_free)) }
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_negotiate_supported() -> Bool {
    AuthNegotiate::is_supported().into()
}
