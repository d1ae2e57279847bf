//! International host names.
#![allow(unsafe_code)]

use std::ffi::CStr;

use glib::translate::ToGlibPtr;

/// `host` with its Punycode labels decoded. `None` if it has none, or one is not valid.
///
/// GLib decodes numbers that are no characters too, and gtk-rs takes the result for UTF-8.
pub(crate) fn decode(host: &str) -> Option<String> {
    if host.contains('\0') || !glib::hostname_is_ascii_encoded(host) {
        return None;
    }
    // SAFETY: the argument outlives the call. The result is NULL or a string of ours, which is copied and freed.
    unsafe {
        let decoded = glib::ffi::g_hostname_to_unicode(host.to_glib_none().0);
        let text = (!decoded.is_null()).then(|| CStr::from_ptr(decoded).to_str().map(String::from));
        glib::ffi::g_free(decoded.cast());
        text?.ok()
    }
}
