//! `SoupCookieJarText` and `SoupCookieJarDB`.

use glib::ffi::GQuark;

use super::path;
use crate::{CookieJarDB, CookieJarError, CookieJarText, capi::prelude::*};

get_types! {
    soup_cookie_jar_db_get_type => CookieJarDB,
    soup_cookie_jar_error_get_type => CookieJarError,
    soup_cookie_jar_text_get_type => CookieJarText,
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_error_quark() -> GQuark {
    CookieJarError::domain().into_glib()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_text_new(filename: RawStr, read_only: Bool) -> Owned<CookieJarText> {
    args!(filename);
    CookieJarText::new(path(filename), read_only.into()).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_db_new(filename: RawStr, read_only: Bool) -> Owned<CookieJarDB> {
    args!(filename);
    CookieJarDB::new(path(filename), read_only.into()).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_db_new_with_error(
    filename: RawStr,
    read_only: Bool,
    error: ErrorOut,
) -> Owned<CookieJarDB> {
    args!(filename);
    error
        .report(CookieJarDB::open(path(filename), read_only.into()))
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_db_get_max_size(jar: Obj<CookieJarDB>) -> u64 {
    args!(jar);
    jar.max_size()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_db_set_max_size(
    jar: Obj<CookieJarDB>,
    max_size: u64,
    error: ErrorOut,
) -> Bool {
    args!(jar);
    error.succeeded(jar.set_max_size(max_size))
}
