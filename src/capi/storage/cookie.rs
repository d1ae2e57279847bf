//! `SoupCookie`, and lists of them.

use std::{ffi::c_int, iter};

use glib::{Bytes, DateTime, Uri, ffi::GSList};

use crate::{
    Cookie, Message, SameSitePolicy,
    capi::{prelude::*, result::SList},
    http::{syntax::text, terminated},
};

get_types! {
    soup_cookie_get_type => Cookie,
    soup_same_site_policy_get_type => SameSitePolicy,
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_new(
    name: RawStr,
    value: RawStr,
    domain: Opt<RawStr>,
    path: Opt<RawStr>,
    max_age: c_int,
) -> Owned<Cookie> {
    args!(name, value, domain, path);
    let mut cookie = Cookie::new(name, value, "", "", max_age);
    cookie.set_domain(domain.map(text).as_deref());
    cookie.set_path(path.map(text).as_deref());
    cookie.into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_parse(header: RawStr, origin: Opt<Ref<Uri>>) -> Owned<Cookie> {
    args!(header, origin);
    Cookie::parse(header, origin.as_deref()).into()
}

getters! {
    cookie: Option<&Cookie>;
    soup_cookie_copy -> Owned<Cookie> = cookie.clone();
    soup_cookie_get_name -> LentStr = LentStr(cookie.shown_name().as_ptr().cast());
    soup_cookie_get_value -> LentStr = LentStr(cookie.shown_value().as_ptr().cast());
    soup_cookie_get_domain -> LentStr = cookie.domain();
    soup_cookie_get_path -> LentStr = cookie.path();
    soup_cookie_get_expires -> Lent<DateTime> = cookie.expires().cloned();
    soup_cookie_get_secure -> Bool = cookie.is_secure();
    soup_cookie_get_http_only -> Bool = cookie.is_http_only();
    soup_cookie_get_same_site_policy -> c_int = cookie.same_site_policy().into_glib();
    soup_cookie_to_cookie_header -> OwnedStr = cookie.shown().to_cookie_header().as_slice();
    soup_cookie_to_set_cookie_header -> OwnedStr = cookie.shown().to_set_cookie_header().as_slice();
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_free(cookie: Given<Cookie>) {
    args!(cookie);
    drop(cookie);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_get_name_bytes(cookie: Option<&Cookie>) -> Owned<Bytes> {
    args!(cookie);
    terminated(cookie.name_bytes().into()).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_set_name(cookie: Option<&mut Cookie>, name: RawStr) {
    args!(cookie, name);
    cookie.set_name(name);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_get_value_bytes(cookie: Option<&Cookie>) -> Owned<Bytes> {
    args!(cookie);
    terminated(cookie.value_bytes().into()).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_set_value(cookie: Option<&mut Cookie>, value: RawStr) {
    args!(cookie, value);
    cookie.set_value(value);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_set_domain(cookie: Option<&mut Cookie>, domain: Opt<RawStr>) {
    args!(cookie, domain);
    cookie.set_domain(domain.map(text).as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_set_path(cookie: Option<&mut Cookie>, path: Opt<RawStr>) {
    args!(cookie, path);
    cookie.set_path(path.map(text).as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_set_expires(cookie: Option<&mut Cookie>, expires: Opt<Ref<DateTime>>) {
    args!(cookie, expires);
    cookie.set_expires(expires.as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_set_max_age(cookie: Option<&mut Cookie>, max_age: c_int) {
    args!(cookie);
    cookie.set_max_age(max_age);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_set_secure(cookie: Option<&mut Cookie>, secure: Bool) {
    args!(cookie);
    cookie.set_secure(secure.into());
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_set_http_only(cookie: Option<&mut Cookie>, http_only: Bool) {
    args!(cookie);
    cookie.set_http_only(http_only.into());
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_set_same_site_policy(
    cookie: Option<&mut Cookie>,
    policy: Enum<SameSitePolicy>,
) {
    args!(cookie, policy);
    cookie.set_same_site_policy(policy);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_equal(cookie: Option<&Cookie>, other: Option<&Cookie>) -> Bool {
    args!(cookie, other);
    cookie.equal(other).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_domain_matches(cookie: Option<&Cookie>, host: RawStr) -> Bool {
    args!(cookie, host);
    cookie.domain_matches(&text(host)).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookie_applies_to_uri(cookie: Option<&Cookie>, uri: Ref<Uri>) -> Bool {
    args!(cookie, uri);
    cookie.applies_to_uri(&uri).into()
}

/// A borrowed `GSList` of cookies.
#[repr(transparent)]
struct Cookies<'a>(Option<&'a GSList>);

impl<'a> Cookies<'a> {
    fn iter(&self) -> impl Iterator<Item = &'a Cookie> + use<'a> {
        // SAFETY: the caller's links lead to links and to cookies, which outlive the call.
        iter::successors(self.0, |link| unsafe { link.next.as_ref() })
            // SAFETY: as above.
            .filter_map(|link| unsafe { link.data.cast::<Cookie>().as_ref() })
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookies_from_request(message: Obj<Message>) -> SList<Owned<Cookie>> {
    args!(message);
    Cookie::from_request(&message).into_iter().collect()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookies_from_response(message: Obj<Message>) -> SList<Owned<Cookie>> {
    args!(message);
    Cookie::from_response(&message).into_iter().collect()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookies_to_request(cookies: Cookies, message: Obj<Message>) {
    args!(message);
    Cookie::to_request(cookies.iter(), &message);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookies_to_response(cookies: Cookies, message: Obj<Message>) {
    args!(message);
    Cookie::to_response(cookies.iter(), &message);
}

#[unsafe(no_mangle)]
extern "C" fn soup_cookies_to_cookie_header(cookies: Cookies) -> OwnedStr {
    shown_header(cookies.iter()).as_slice().into()
}

/// A `Cookie` header as C sees it.
pub(super) fn shown_header<'a>(cookies: impl Iterator<Item = &'a Cookie>) -> Vec<u8> {
    Cookie::join(&cookies.map(Cookie::shown).collect::<Vec<_>>())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_cookies_free(cookies: *mut GSList) {
    unsafe extern "C" fn free(cookie: gpointer) {
        // SAFETY: the list owned this cookie.
        drop((!cookie.is_null()).then(|| unsafe { Box::from_raw(cookie.cast::<Cookie>()) }));
    }
    // SAFETY: the caller hands over the list.
    unsafe { glib::ffi::g_slist_free_full(cookies, Some(free)) }
}
