//! Public suffixes.

use glib::ffi::GQuark;

use crate::{TLDError, capi::prelude::*, tld_base_domain, tld_domain_is_public_suffix};

get_types! {
    soup_tld_error_get_type => TLDError,
}

#[unsafe(no_mangle)]
extern "C" fn soup_tld_error_quark() -> GQuark {
    TLDError::domain().into_glib()
}

#[unsafe(no_mangle)]
extern "C" fn soup_tld_domain_is_public_suffix(domain: Str) -> Bool {
    args!(domain);
    tld_domain_is_public_suffix(domain).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_tld_get_base_domain(hostname: Str, error: ErrorOut) -> LentStr {
    args!(hostname);
    // The result is the end of the argument, and so shares its NUL.
    (error.report(tld_base_domain(hostname)))
        .map_or_else(LentStr::default, |end| LentStr(end.as_ptr().cast()))
}
