//! Sets `cfg(libsoup_names)` for the library that stands in for libsoup.

use std::env::var_os;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(libsoup_names)");
    if var_os("CARGO_FEATURE_CAPI").is_some() && var_os("CARGO_FEATURE_OWN_NAMES").is_none() {
        println!("cargo::rustc-cfg=libsoup_names");
    }
}
