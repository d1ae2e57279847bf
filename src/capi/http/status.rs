//! `SoupStatus`.

use std::ffi::c_uint;

use crate::{Status, capi::prelude::*};

get_types! {
    soup_status_get_type => Status,
}

#[unsafe(no_mangle)]
extern "C" fn soup_status_get_phrase(status_code: c_uint) -> LentStr {
    Status::new(status_code.try_into().unwrap_or(0))
        .shared_phrase()
        .into()
}
