//! The URI functions. `soup_uri_copy`, in `gir/http/variadic.c`, calls the `shim_uri_*` ones.

use std::ffi::c_int;

use glib::{Bytes, Uri, UriFlags};

use crate::{
    capi::prelude::*,
    http::percent,
    uri::{self, Builder},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupURIComponent"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueURIComponent"))]
#[repr(i32)]
enum Component {
    #[enum_value(name = "SOUP_URI_NONE", nick = "none")]
    None = 0,
    #[enum_value(name = "SOUP_URI_SCHEME", nick = "scheme")]
    Scheme = 1,
    #[enum_value(name = "SOUP_URI_USER", nick = "user")]
    User = 2,
    #[enum_value(name = "SOUP_URI_PASSWORD", nick = "password")]
    Password = 3,
    #[enum_value(name = "SOUP_URI_AUTH_PARAMS", nick = "auth-params")]
    AuthParams = 4,
    #[enum_value(name = "SOUP_URI_HOST", nick = "host")]
    Host = 5,
    #[enum_value(name = "SOUP_URI_PORT", nick = "port")]
    Port = 6,
    #[enum_value(name = "SOUP_URI_PATH", nick = "path")]
    Path = 7,
    #[enum_value(name = "SOUP_URI_QUERY", nick = "query")]
    Query = 8,
    #[enum_value(name = "SOUP_URI_FRAGMENT", nick = "fragment")]
    Fragment = 9,
}

get_types! {
    soup_uri_component_get_type => Component,
}

#[unsafe(no_mangle)]
extern "C" fn soup_uri_equal(uri1: Ref<Uri>, uri2: Ref<Uri>) -> Bool {
    args!(uri1, uri2);
    uri::equal(&uri1, &uri2).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_uri_decode_data_uri(uri: RawStr, content_type: Out<OwnedStr>) -> Owned<Bytes> {
    args!(uri);
    let (content, media_type) = uri::decode_data(&percent::escape_invalid(uri)).unzip();
    content_type.set(media_type);
    content.into()
}

#[unsafe(no_mangle)]
extern "C" fn shim_uri_begin(uri: Ref<Uri>) -> Option<Box<Builder>> {
    args!(uri);
    Some(Builder::from(&*uri).into())
}

/// Changes one part, to `port` or to `text`. After a wrong argument the copy is NULL.
#[unsafe(no_mangle)]
extern "C" fn shim_uri_change(
    copy: Option<Box<Builder>>,
    component: Enum<Component>,
    text: Opt<RawStr>,
    port: c_int,
) -> Option<Box<Builder>> {
    let copy = copy?;
    args!(component, text);
    let text = text.map(percent::escape_invalid);
    let text = text.as_deref();
    Some(Box::new(match component {
        Component::None => *copy,
        Component::Scheme => {
            args!(text);
            copy.scheme(text)
        }
        Component::User => copy.user(text),
        Component::Password => copy.password(text),
        Component::AuthParams => copy.auth_params(text),
        Component::Host => copy.host(text),
        Component::Port => copy.port(port.try_into().ok()),
        Component::Path => (copy.path(text.unwrap_or_default())).escaped(UriFlags::ENCODED_PATH),
        Component::Query => copy.query(text).escaped(UriFlags::ENCODED_QUERY),
        Component::Fragment => copy.fragment(text).escaped(UriFlags::ENCODED_FRAGMENT),
    }))
}

#[unsafe(no_mangle)]
extern "C" fn shim_uri_finish(copy: Option<Box<Builder>>) -> Owned<Uri> {
    copy.map(|copy| copy.build()).into()
}
