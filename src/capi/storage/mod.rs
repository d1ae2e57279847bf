//! Cookies, HSTS and the cache.

mod cache;
mod cookie;
mod cookie_jar;
mod cookie_jar_files;
mod hsts_enforcer;
mod hsts_policy;
mod tld;

use std::{ffi::OsStr, os::unix::ffi::OsStrExt, path::Path};

/// A file name, which need not be UTF-8.
fn path(bytes: &[u8]) -> &Path {
    OsStr::from_bytes(bytes).as_ref()
}
