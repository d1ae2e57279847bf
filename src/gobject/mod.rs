//! GObject glue that gtk-rs lacks, shared by every class.

mod object;
pub(crate) mod seconds;
mod text;
mod threads;
mod write_once;

pub(crate) use confined::{Confined, Home};
pub(crate) use object::{
    instantiate, is_abstract, keep_alive_with, keep_plain_notify, new_plain, new_without_init,
};
pub(crate) use signal::{Signal, has_any_handler};
pub use text::SharedStr;
pub(crate) use threads::{Local, Shared, SharedWeakRef};
pub(crate) use write_once::WriteOnce;

/// The GType name of a class: `SoupServer` in place of libsoup, and elsewhere `BisqueServer`.
///
/// The difference lets a program hold Bisque and libsoup at once.
macro_rules! type_name {
    ($name:literal) => {
        if cfg!(libsoup_names) {
            concat!("Soup", $name)
        } else {
            concat!("Bisque", $name)
        }
    };
}

/// The domain of our log messages. Programs filter on libsoup's.
pub(crate) const LOG_DOMAIN: &str = if cfg!(libsoup_names) {
    "libsoup"
} else {
    "bisque"
};

/// Logs a programmer's error, which the call then ignores.
macro_rules! critical {
    ($($format:tt)+) => {
        glib::g_critical!($crate::gobject::LOG_DOMAIN, $($format)+)
    };
}

/// Logs a failure that has no caller to be returned to.
macro_rules! warning {
    ($($format:tt)+) => {
        glib::g_warning!($crate::gobject::LOG_DOMAIN, $($format)+)
    };
}

#[macro_use]
pub(crate) mod gettext;

// After the macros, which they use.
pub(crate) mod blocking_lookup;
mod confined;
pub(crate) mod finalizer;
pub(crate) mod handler;
pub(crate) mod input_stream;
pub(crate) mod panics;
mod signal;
pub(crate) mod utf8;

pub(crate) mod subclass;
pub(crate) mod system;
pub(crate) mod tls_interaction;
pub(crate) mod vfunc;
