//! `SoupMessage`: making one, and giving it a body.

use std::ffi::{CStr, c_char};

use glib::{Bytes, Uri};

use super::message::interned;
use crate::{
    Message, Multipart,
    capi::{
        argument::{Pointer, UriStr},
        prelude::*,
    },
    http::percent,
};

/// A string of any bytes that the caller hands over.
#[repr(transparent)]
struct GivenRawStr(*mut c_char);

impl Pointer for GivenRawStr {
    type Target = Vec<u8>;

    fn target(self) -> Result<Option<Vec<u8>>, &'static str> {
        // SAFETY: the string is NULL or ours, and is freed once it has been copied.
        unsafe {
            let bytes = (!self.0.is_null()).then(|| CStr::from_ptr(self.0).to_bytes().to_vec());
            glib::ffi::g_free(self.0.cast());
            Ok(bytes)
        }
    }
}

/// A header's value may be any bytes.
fn set_content_type(msg: &Message, content_type: Option<&[u8]>) {
    if let Some(content_type) = content_type {
        msg.request_headers().replace("Content-Type", content_type);
    }
}

/// A URI string may be the user's, so a bad one is not logged. A bad `GUri` or method is a bug.
fn made(message: Result<Message, glib::Error>, logs_bad_uri: bool) -> Owned<Message> {
    let log = |error: &glib::Error| {
        if !error.is::<glib::UriError>() {
            critical!("soup_message_new: assertion 'method_is_valid (method)' failed: {error}");
        } else if logs_bad_uri {
            critical!("soup_message_new: assertion failed: {error}");
        }
    };
    message.inspect_err(log).ok().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_new(method: Str, uri_string: UriStr) -> Owned<Message> {
    args!(method, uri_string);
    made(Message::new(interned(method), &uri_string), false)
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_new_from_uri(method: Str, uri: Ref<Uri>) -> Owned<Message> {
    args!(method, uri);
    made(Message::from_uri(interned(method), &uri), true)
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_new_options_ping(base_uri: Ref<Uri>) -> Owned<Message> {
    args!(base_uri);
    made(Message::options_ping(&base_uri), true)
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_new_from_encoded_form(
    method: Str,
    uri_string: UriStr,
    encoded_form: GivenRawStr,
) -> Owned<Message> {
    args!(encoded_form, method, uri_string);
    let mut form = String::new();
    percent::encode(&mut form, &encoded_form, |byte| byte.is_ascii());
    let message = Message::from_encoded_form(method, &uri_string, &form).ok();
    // A body needs no escapes.
    if let Some(message) = message.as_ref().filter(|it| it.has_request_body()) {
        message.set_request_body_from_bytes(None, &Bytes::from(&encoded_form));
    }
    message.into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_new_from_multipart(
    uri_string: UriStr,
    multipart: Option<&Multipart>,
) -> Owned<Message> {
    args!(uri_string, multipart);
    made(Message::from_multipart(&uri_string, multipart), false)
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_request_body(
    msg: Obj<Message>,
    content_type: Opt<RawStr>,
    stream: Opt<Obj<gio::InputStream>>,
    content_length: isize,
) {
    args!(msg, content_type, stream);
    match stream {
        Some(stream) => {
            set_content_type(&msg, content_type);
            msg.set_request_body(None, &*stream, content_length.try_into().ok());
        }
        None => msg.clear_request_body(),
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_request_body_from_bytes(
    msg: Obj<Message>,
    content_type: Opt<RawStr>,
    bytes: Opt<Ref<Bytes>>,
) {
    args!(msg, content_type, bytes);
    match bytes {
        Some(bytes) => {
            set_content_type(&msg, content_type);
            msg.set_request_body_from_bytes(None, &bytes);
        }
        None => msg.clear_request_body(),
    }
}
