//! `SoupCookieJar`.

use std::ffi::c_int;

use glib::Uri;

use super::cookie::shown_header;
use crate::{
    Cookie, CookieJar, CookieJarAcceptPolicy, CookieRequest,
    capi::{prelude::*, result::SList},
};

get_types! {
    soup_cookie_jar_get_type => CookieJar,
    soup_cookie_jar_accept_policy_get_type => CookieJarAcceptPolicy,
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_new() -> Owned<CookieJar> {
    CookieJar::new().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_add_cookie(jar: Obj<CookieJar>, cookie: Option<Box<Cookie>>) {
    args!(jar, cookie);
    jar.add_boxed(cookie, None, None);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_add_cookie_full(
    jar: Obj<CookieJar>,
    cookie: Option<Box<Cookie>>,
    uri: Opt<Ref<Uri>>,
    first_party: Opt<Ref<Uri>>,
) {
    args!(jar, cookie, uri, first_party);
    jar.add_boxed(cookie, uri.as_deref(), first_party.as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_add_cookie_with_first_party(
    jar: Obj<CookieJar>,
    first_party: Ref<Uri>,
    cookie: Option<Box<Cookie>>,
) {
    args!(jar, first_party, cookie);
    jar.add_boxed(cookie, None, Some(&first_party));
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_set_cookie(jar: Obj<CookieJar>, uri: Ref<Uri>, cookie: RawStr) {
    args!(jar, uri, cookie);
    jar.set_cookie(&uri, cookie);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_set_cookie_with_first_party(
    jar: Obj<CookieJar>,
    uri: Ref<Uri>,
    first_party: Ref<Uri>,
    cookie: RawStr,
) {
    args!(jar, uri, first_party, cookie);
    jar.set_cookie_with_first_party(&uri, &first_party, cookie);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_delete_cookie(jar: Obj<CookieJar>, cookie: Option<&Cookie>) {
    args!(jar, cookie);
    jar.delete_cookie(cookie);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_all_cookies(jar: Obj<CookieJar>) -> SList<Owned<Cookie>> {
    args!(jar);
    jar.all_cookies().into_iter().collect()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_get_cookies(
    jar: Obj<CookieJar>,
    uri: Ref<Uri>,
    for_http: Bool,
) -> OwnedStr {
    args!(jar, uri);
    let header = shown_header(jar.header_cookies(&uri, for_http.into()).iter());
    (!header.is_empty()).then_some(&header[..]).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_get_cookie_list(
    jar: Obj<CookieJar>,
    uri: Ref<Uri>,
    for_http: Bool,
) -> SList<Owned<Cookie>> {
    args!(jar, uri);
    jar.cookie_list(&uri, for_http.into()).into_iter().collect()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_get_cookie_list_with_same_site_info(
    jar: Obj<CookieJar>,
    uri: Ref<Uri>,
    top_level: Opt<Ref<Uri>>,
    site_for_cookies: Opt<Ref<Uri>>,
    for_http: Bool,
    is_safe_method: Bool,
    is_top_level_navigation: Bool,
) -> SList<Owned<Cookie>> {
    args!(jar, uri, top_level, site_for_cookies);
    let request = CookieRequest::new(&uri)
        .top_level(top_level.as_deref())
        .site_for_cookies(site_for_cookies.as_deref())
        .for_http(for_http.into())
        .safe_method(is_safe_method.into())
        .top_level_navigation(is_top_level_navigation.into());
    jar.cookies_for(&request).into_iter().collect()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_get_accept_policy(jar: Obj<CookieJar>) -> c_int {
    args!(jar);
    jar.accept_policy().into_glib()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_set_accept_policy(
    jar: Obj<CookieJar>,
    policy: Enum<CookieJarAcceptPolicy>,
) {
    args!(jar, policy);
    jar.set_accept_policy(policy);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_jar_is_persistent(jar: Obj<CookieJar>) -> Bool {
    args!(jar);
    jar.is_persistent().into()
}
