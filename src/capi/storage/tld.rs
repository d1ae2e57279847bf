//! Public suffixes.

use glib::ffi::GQuark;

use crate::{
    TLDError, capi::prelude::*, http::syntax::text, tld_base_domain, tld_domain_is_public_suffix,
};

get_types! {
    soup_tld_error_get_type => TLDError,
}

#[unsafe(no_mangle)]
extern "C" fn soup_tld_error_quark() -> GQuark {
    TLDError::domain().into_glib()
}

#[unsafe(no_mangle)]
extern "C" fn soup_tld_domain_is_public_suffix(domain: RawStr) -> Bool {
    args!(domain);
    tld_domain_is_public_suffix(&text(domain)).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_tld_get_base_domain(hostname: RawStr, error: ErrorOut) -> LentStr {
    args!(hostname);
    let name = text(hostname);
    let Some(base) = error.report(tld_base_domain(&name)) else {
        return LentStr::default();
    };
    // The result is the last labels of the argument, and so shares its NUL.
    let dot = memchr::memrchr_iter(b'.', hostname).nth(base.matches('.').count());
    LentStr(hostname[dot.map_or(0, |dot| dot + 1)..].as_ptr().cast())
}
