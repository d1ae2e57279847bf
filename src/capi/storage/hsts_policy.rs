//! `SoupHSTSPolicy`.

// `unsigned long` is narrower than `u64` on some systems.
#![allow(clippy::useless_conversion, clippy::unnecessary_fallible_conversions)]

use std::ffi::c_ulong;

use glib::DateTime;

use crate::{HSTSPolicy, Message, capi::prelude::*, http::syntax::text};

get_types! {
    soup_hsts_policy_get_type => HSTSPolicy,
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_policy_new(
    domain: RawStr,
    max_age: c_ulong,
    include_subdomains: Bool,
) -> Owned<HSTSPolicy> {
    args!(domain);
    let domain = &text(domain);
    HSTSPolicy::new(domain, max_age.into(), include_subdomains.into()).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_policy_new_full(
    domain: RawStr,
    max_age: c_ulong,
    expires: Opt<Ref<DateTime>>,
    include_subdomains: Bool,
) -> Owned<HSTSPolicy> {
    args!(domain, expires);
    let domain = &text(domain);
    HSTSPolicy::with_expiry(
        domain,
        max_age.into(),
        expires.as_deref(),
        include_subdomains.into(),
    )
    .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_policy_new_session_policy(
    domain: RawStr,
    include_subdomains: Bool,
) -> Owned<HSTSPolicy> {
    args!(domain);
    let domain = &text(domain);
    HSTSPolicy::for_session(domain, include_subdomains.into()).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_policy_new_from_response(message: Obj<Message>) -> Owned<HSTSPolicy> {
    args!(message);
    HSTSPolicy::from_response(&message).into()
}

getters! {
    policy: Option<&HSTSPolicy>;
    soup_hsts_policy_copy -> Owned<HSTSPolicy> = policy.clone();
    soup_hsts_policy_get_domain -> LentStr = policy.domain();
    soup_hsts_policy_get_expires -> Owned<DateTime> = policy.expires().cloned();
    soup_hsts_policy_get_max_age -> c_ulong = policy.max_age().try_into().unwrap_or(c_ulong::MAX);
    soup_hsts_policy_includes_subdomains -> Bool = policy.includes_subdomains();
    soup_hsts_policy_is_expired -> Bool = policy.is_expired();
    soup_hsts_policy_is_session_policy -> Bool = policy.is_session_policy();
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_policy_free(policy: Given<HSTSPolicy>) {
    args!(policy);
    drop(policy);
}

#[unsafe(no_mangle)]
extern "C" fn soup_hsts_policy_equal(
    policy: Option<&HSTSPolicy>,
    other: Option<&HSTSPolicy>,
) -> Bool {
    args!(policy, other);
    (policy == other).into()
}
