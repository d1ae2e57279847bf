//! The version functions.

use std::ffi::c_uint;

use crate::{HttpVersion, LIBSOUP_VERSION, capi::prelude::*};

get_types! {
    soup_http_version_get_type => HttpVersion,
}

#[unsafe(no_mangle)]
extern "C" fn soup_get_major_version() -> c_uint {
    LIBSOUP_VERSION.0
}

#[unsafe(no_mangle)]
extern "C" fn soup_get_minor_version() -> c_uint {
    LIBSOUP_VERSION.1
}

#[unsafe(no_mangle)]
extern "C" fn soup_get_micro_version() -> c_uint {
    LIBSOUP_VERSION.2
}

#[unsafe(no_mangle)]
extern "C" fn soup_check_version(major: c_uint, minor: c_uint, micro: c_uint) -> Bool {
    crate::check_version(major, minor, micro).into()
}
