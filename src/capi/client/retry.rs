//! `SoupRetryPolicy`.

use std::ffi::c_uint;

use crate::{RetryPolicy, capi::prelude::*};

get_types! {
    soup_retry_policy_get_type => RetryPolicy,
}

getters! {
    policy: Obj<RetryPolicy>;
    soup_retry_policy_get_max_retries -> c_uint = policy.max_retries();
    soup_retry_policy_get_initial_delay -> f64 = policy.initial_delay().as_secs_f64();
    soup_retry_policy_get_max_delay -> f64 = policy.max_delay().as_secs_f64();
}

#[unsafe(no_mangle)]
extern "C" fn soup_retry_policy_new() -> Owned<RetryPolicy> {
    RetryPolicy::new().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_retry_policy_set_max_retries(policy: Obj<RetryPolicy>, count: c_uint) {
    args!(policy);
    policy.set_max_retries(count);
}

#[unsafe(no_mangle)]
extern "C" fn soup_retry_policy_set_initial_delay(policy: Obj<RetryPolicy>, seconds: Seconds) {
    args!(policy, seconds);
    policy.set_initial_delay(seconds);
}

#[unsafe(no_mangle)]
extern "C" fn soup_retry_policy_set_max_delay(policy: Obj<RetryPolicy>, seconds: Seconds) {
    args!(policy, seconds);
    policy.set_max_delay(seconds);
}
