//! `SoupMultipart`.

use std::ffi::c_int;

use glib::Bytes;

use crate::{MessageHeaders, Multipart, capi::prelude::*, http::syntax};

get_types! {
    soup_multipart_get_type => Multipart,
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_new(mime_type: RawStr) -> Option<Box<Multipart>> {
    args!(mime_type);
    Some(Multipart::new(&syntax::text(mime_type)).into())
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_new_from_message(
    headers: Ref<MessageHeaders>,
    body: Ref<Bytes>,
) -> Option<Box<Multipart>> {
    args!(headers, body);
    Multipart::from_message(&headers, &body).ok().map(Box::new)
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_free(multipart: Option<Box<Multipart>>) {
    args!(multipart);
    drop(multipart);
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_get_length(multipart: Option<&Multipart>) -> c_int {
    args!(multipart);
    multipart.len().try_into().unwrap_or(c_int::MAX)
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_get_part(
    multipart: Option<&Multipart>,
    part: c_int,
    headers: Out<Lent<MessageHeaders>>,
    body: Out<Lent<Bytes>>,
) -> Bool {
    args!(multipart);
    let part = part.try_into().ok().and_then(|index| multipart.part(index));
    headers.set(part.map(|part| part.0.clone()));
    body.set(part.map(|part| part.1.clone()));
    part.is_some().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_append_part(
    multipart: Option<&mut Multipart>,
    headers: Ref<MessageHeaders>,
    body: Ref<Bytes>,
) {
    args!(multipart, headers, body);
    multipart.append_part(&headers, &body);
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_append_form_string(
    multipart: Option<&mut Multipart>,
    control_name: RawStr,
    data: RawStr,
) {
    args!(multipart, control_name, data);
    multipart.append_form_part(control_name, None, None, &data.into());
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_append_form_file(
    multipart: Option<&mut Multipart>,
    control_name: RawStr,
    filename: Opt<RawStr>,
    content_type: Opt<RawStr>,
    body: Ref<Bytes>,
) {
    args!(multipart, control_name, filename, content_type, body);
    multipart.append_form_part(control_name, filename, content_type, &body);
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_to_message(
    multipart: Option<&Multipart>,
    dest_headers: Ref<MessageHeaders>,
    dest_body: Out<Owned<Bytes>>,
) {
    args!(multipart, dest_headers);
    dest_body.set(multipart.to_message(&dest_headers));
}
