//! `SoupAuthManager`.

use crate::{Auth, AuthManager, capi::prelude::*};

get_types! {
    soup_auth_manager_get_type => AuthManager,
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_manager_use_auth(
    manager: Obj<AuthManager>,
    uri: Ref<glib::Uri>,
    auth: Obj<Auth>,
) {
    args!(manager, uri, auth);
    manager.use_auth(&uri, &*auth);
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_manager_clear_cached_credentials(manager: Obj<AuthManager>) {
    args!(manager);
    manager.clear_cached_credentials();
}
