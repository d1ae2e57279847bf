//! `SoupAuthDomainBasic`. Its variadic constructor is in C.

use glib::subclass::prelude::*;

use super::domain::set_callback;
use crate::{AuthDomainBasic, capi::prelude::*};

get_types! {
    soup_auth_domain_basic_get_type => AuthDomainBasic,
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_basic_set_auth_callback(
    domain: Obj<AuthDomainBasic>,
    callback: gpointer,
    data: gpointer,
    destroy: GDestroyNotify,
) {
    args!(domain);
    let (data, properties) = (UserData::new(data, destroy), ["auth-callback", "auth-data"]);
    set_callback(
        &*domain,
        &domain.imp().callback,
        callback,
        data,
        &properties,
    );
}
