//! The system's settings, where gtk-rs's own functions panic on what GLib may return.

#![allow(unsafe_code)]

use std::ffi::CStr;

use gio::ffi::{g_tls_backend_get_default, g_tls_backend_get_default_database};
use glib::translate::from_glib_full;

/// The system's certificates, or `None` if they cannot be loaded.
pub(crate) fn tls_database() -> Option<gio::TlsDatabase> {
    // SAFETY: there is always a backend, and the result is NULL or a reference of ours.
    unsafe {
        from_glib_full(g_tls_backend_get_default_database(
            g_tls_backend_get_default(),
        ))
    }
}

/// The user's locales, without those that are not UTF-8.
pub(crate) fn locales() -> Vec<String> {
    // SAFETY: GLib keeps the list, which ends in NULL, until this thread asks again.
    unsafe {
        let names = glib::ffi::g_get_language_names();
        ((0..).map(|index| *names.add(index)))
            .take_while(|name| !name.is_null())
            .filter_map(|name| Some(CStr::from_ptr(name).to_str().ok()?.to_owned()))
            .collect()
    }
}
