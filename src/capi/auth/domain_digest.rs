//! `SoupAuthDomainDigest`. Its variadic constructor is in C.

use glib::subclass::prelude::*;

use super::domain::set_callback;
use crate::{AuthDomainDigest, ServerMessage, capi::prelude::*, http::digest::Algorithm};

get_types! {
    soup_auth_domain_digest_get_type => AuthDomainDigest,
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_digest_set_auth_callback(
    domain: Obj<AuthDomainDigest>,
    callback: gpointer,
    data: gpointer,
    destroy: GDestroyNotify,
) {
    args!(domain);
    let (data, properties) = (UserData::new(data, destroy), ["auth-callback", "auth-data"]);
    set_callback(
        &*domain,
        &domain.imp().md5_callback,
        callback,
        data,
        &properties,
    );
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_digest_set_sha256_auth_callback(
    domain: Obj<AuthDomainDigest>,
    callback: gpointer,
    data: gpointer,
    destroy: GDestroyNotify,
) {
    args!(domain);
    let data = UserData::new(data, destroy);
    set_callback(&*domain, &domain.imp().sha256_callback, callback, data, &[]);
    domain.set_property("sha256-enabled", true);
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_digest_encode_password(
    username: RawStr,
    realm: RawStr,
    password: RawStr,
) -> OwnedStr {
    args!(username, realm, password);
    Algorithm::Md5.hash(&[username, realm, password]).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_digest_encode_password_sha256(
    username: RawStr,
    realm: RawStr,
    password: RawStr,
) -> OwnedStr {
    args!(username, realm, password);
    Algorithm::Sha256.hash(&[username, realm, password]).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_auth_domain_digest_check_encoded_password(
    domain: Obj<AuthDomainDigest>,
    message: Obj<ServerMessage>,
    username: Str,
    encoded_password: Str,
) -> Bool {
    args!(domain, message, username, encoded_password);
    (domain.check_encoded_password(&message, username, encoded_password)).into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_auth_domain_digest_set_secret(
    domain: Obj<AuthDomainDigest>,
    secret: *const u8,
    length: usize,
    error: ErrorOut,
) -> Bool {
    // SAFETY: the caller passes `length` bytes.
    let secret = unsafe { Data::new(secret, length) };
    args!(domain, secret);
    error.succeeded(domain.set_secret(secret))
}
