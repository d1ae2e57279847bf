//! Checks for text from C, which gtk-rs takes for UTF-8 without looking.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char};

use glib::{ParamSpec, Uri, Value, ffi, gobject_ffi, prelude::*, translate::*};

/// # Safety
///
/// `text` is NULL or a C string.
unsafe fn is_utf8(text: *const c_char) -> bool {
    // SAFETY: the caller vouches for the string.
    text.is_null() || unsafe { CStr::from_ptr(text) }.to_str().is_ok()
}

/// Whether every part of `uri` is UTF-8. `g_uri_build` takes any bytes.
pub(crate) fn is_utf8_uri(uri: &Uri) -> bool {
    let parts = [
        ffi::g_uri_get_scheme,
        ffi::g_uri_get_userinfo,
        ffi::g_uri_get_host,
        ffi::g_uri_get_path,
        ffi::g_uri_get_query,
        ffi::g_uri_get_fragment,
    ];
    // SAFETY: the URI is alive, and owns its parts.
    parts
        .iter()
        .all(|part| unsafe { is_utf8(part(uri.to_glib_none().0)) })
}

/// Whether a property must ignore `value`, because it holds text that is not UTF-8. That is logged.
pub(crate) fn refuses(spec: &ParamSpec, value: &Value) -> bool {
    let is_valid = if value.type_() == glib::Type::STRING {
        // SAFETY: the value holds a string or NULL.
        unsafe { is_utf8(gobject_ffi::g_value_get_string(value.as_ptr())) }
    } else if value.type_() == Vec::<String>::static_type() {
        // SAFETY: the value holds NULL, or strings up to a NULL.
        unsafe {
            let strings = gobject_ffi::g_value_get_boxed(value.as_ptr()).cast::<*const c_char>();
            let mut each = (0..)
                .map(|index| *strings.add(index))
                .take_while(|text| !text.is_null());
            strings.is_null() || each.all(|text| is_utf8(text))
        }
    } else {
        value.get::<Uri>().ok().as_ref().is_none_or(is_utf8_uri)
    };
    if !is_valid {
        critical!("the value for the property '{}' is not UTF-8", spec.name());
    }
    !is_valid
}

/// `host` with its Punycode labels decoded. `None` if it has none, or one is not valid.
///
/// GLib decodes numbers that are no characters too, and gtk-rs takes the result for UTF-8.
pub(crate) fn decode_punycode(host: &str) -> Option<String> {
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
