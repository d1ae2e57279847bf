//! `SoupAuthDomain`. Callbacks are plain addresses here; their types are in the header.

use glib::subclass::prelude::*;

use crate::{
    AuthDomain, ServerMessage,
    auth::{Callback, Signature},
    capi::prelude::*,
};

get_types! {
    soup_auth_domain_get_type => AuthDomain,
}

/// Sets a callback, and notifies the properties that show it.
pub(super) fn set_callback<F: Signature + ?Sized>(
    domain: &impl IsA<glib::Object>,
    slot: &Callback<F>,
    function: gpointer,
    data: UserData,
    properties: &[&str],
) {
    // SAFETY: the header of each export gives the function the type that goes with its slot.
    unsafe { slot.set_c_function(function, data.get(), data) };
    for property in properties {
        domain.notify(property);
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_add_path(domain: Obj<AuthDomain>, path: Str) {
    args!(domain, path);
    domain.add_path(path);
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_remove_path(domain: Obj<AuthDomain>, path: Str) {
    args!(domain, path);
    domain.remove_path(path);
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_set_filter(
    domain: Obj<AuthDomain>,
    filter: gpointer,
    data: gpointer,
    destroy: GDestroyNotify,
) {
    args!(domain);
    let (data, properties) = (UserData::new(data, destroy), ["filter", "filter-data"]);
    set_callback(&*domain, &domain.imp().filter, filter, data, &properties);
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_set_generic_auth_callback(
    domain: Obj<AuthDomain>,
    callback: gpointer,
    data: gpointer,
    destroy: GDestroyNotify,
) {
    args!(domain);
    let data = UserData::new(data, destroy);
    let properties = ["generic-auth-callback", "generic-auth-data"];
    set_callback(&*domain, &domain.imp().generic, callback, data, &properties);
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_get_realm(domain: Obj<AuthDomain>) -> LentStr {
    args!(domain);
    domain.imp().realm.get().cloned().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_try_generic_auth_callback(
    domain: Obj<AuthDomain>,
    message: Obj<ServerMessage>,
    username: Str,
) -> Bool {
    args!(domain, message, username);
    domain.try_generic_auth_callback(&message, username).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_check_password(
    domain: Obj<AuthDomain>,
    message: Obj<ServerMessage>,
    username: Str,
    password: Str,
) -> Bool {
    args!(domain, message, username, password);
    domain.check_password(&message, username, password).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_covers(
    domain: Obj<AuthDomain>,
    message: Obj<ServerMessage>,
) -> Bool {
    args!(domain, message);
    domain.covers(&message).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_accepts(
    domain: Obj<AuthDomain>,
    message: Obj<ServerMessage>,
) -> OwnedStr {
    args!(domain, message);
    domain.accepts(&message).as_deref().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_challenge(domain: Obj<AuthDomain>, message: Obj<ServerMessage>) {
    args!(domain, message);
    domain.challenge(&message);
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_defer(domain: Obj<AuthDomain>, message: Obj<ServerMessage>) {
    args!(domain, message);
    domain.defer(&message);
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_answer(
    domain: Obj<AuthDomain>,
    message: Obj<ServerMessage>,
    username: Opt<Str>,
) {
    args!(domain, message, username);
    domain.answer(&message, username);
}
