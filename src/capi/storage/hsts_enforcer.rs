//! `SoupHSTSEnforcer` and `SoupHSTSEnforcerDB`.

use std::ptr;

use glib::ffi::{GList, g_list_prepend};

use super::path;
use crate::{HSTSEnforcer, HSTSEnforcerDB, HSTSPolicy, capi::prelude::*, http::syntax::text};

get_types! {
    soup_hsts_enforcer_get_type => HSTSEnforcer,
    soup_hsts_enforcer_db_get_type => HSTSEnforcerDB,
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_enforcer_new() -> Owned<HSTSEnforcer> {
    HSTSEnforcer::new().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_enforcer_db_new(filename: RawStr) -> Owned<HSTSEnforcerDB> {
    args!(filename);
    HSTSEnforcerDB::new(path(filename)).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_enforcer_set_policy(
    enforcer: Obj<HSTSEnforcer>,
    policy: Option<&HSTSPolicy>,
) {
    args!(enforcer, policy);
    enforcer.set_policy(policy);
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_enforcer_set_session_policy(
    enforcer: Obj<HSTSEnforcer>,
    domain: RawStr,
    include_subdomains: Bool,
) {
    args!(enforcer, domain);
    let domain = &text(domain);
    enforcer.set_session_policy(domain, include_subdomains.into());
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_enforcer_has_valid_policy(
    enforcer: Obj<HSTSEnforcer>,
    domain: RawStr,
) -> Bool {
    args!(enforcer, domain);
    let domain = &text(domain);
    enforcer.has_valid_policy(domain).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_enforcer_is_persistent(enforcer: Obj<HSTSEnforcer>) -> Bool {
    args!(enforcer);
    enforcer.is_persistent().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_enforcer_get_domains(
    enforcer: Obj<HSTSEnforcer>,
    session_policies: Bool,
) -> *mut GList {
    args!(enforcer);
    list(
        enforcer
            .domains(session_policies.into())
            .iter()
            .map(|domain| OwnedStr::from(domain.as_str())),
    )
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_enforcer_get_policies(
    enforcer: Obj<HSTSEnforcer>,
    session_policies: Bool,
) -> *mut GList {
    args!(enforcer);
    list(
        enforcer
            .policies(session_policies.into())
            .into_iter()
            .map(Owned::<HSTSPolicy>::from),
    )
}

/// A `GList` that the caller must free.
fn list(elements: impl DoubleEndedIterator<Item: Element>) -> *mut GList {
    // SAFETY: the list is ours, from empty, and GLib does not read its elements.
    elements.rfold(ptr::null_mut(), |list, element| unsafe {
        g_list_prepend(list, element.into_pointer())
    })
}
