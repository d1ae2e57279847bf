//! `SoupMultipartUpload`.

use gio::InputStream;

use crate::{Message, MessageHeaders, MultipartUpload, capi::prelude::*};

get_types! {
    soup_multipart_upload_get_type => MultipartUpload,
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_upload_new(mime_type: Str) -> Owned<MultipartUpload> {
    args!(mime_type);
    MultipartUpload::new(mime_type).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_upload_append_form_string(
    upload: Obj<MultipartUpload>,
    control_name: Str,
    text: Str,
) {
    args!(upload, control_name, text);
    upload.append_form_string(control_name, text);
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_upload_append_form_file(
    upload: Obj<MultipartUpload>,
    control_name: Str,
    filename: Opt<Str>,
    content_type: Opt<Str>,
    file: Obj<gio::File>,
    error: ErrorOut,
) -> Bool {
    args!(upload, control_name, filename, content_type, file);
    error.succeeded(upload.append_form_file(control_name, filename, content_type, &*file))
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_upload_append_form_stream(
    upload: Obj<MultipartUpload>,
    control_name: Str,
    filename: Opt<Str>,
    content_type: Opt<Str>,
    stream: Obj<InputStream>,
    length: i64,
) {
    args!(upload, control_name, filename, content_type, stream);
    let length = length.try_into().ok();
    upload.append_form_stream(control_name, filename, content_type, &*stream, length);
}

#[unsafe(no_mangle)]
extern "C" fn soup_multipart_upload_append_part(
    upload: Obj<MultipartUpload>,
    headers: Ref<MessageHeaders>,
    stream: Obj<InputStream>,
    length: i64,
) {
    args!(upload, headers, stream);
    upload.append_part(&headers, &*stream, length.try_into().ok());
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_request_body_from_upload(
    msg: Obj<Message>,
    upload: Obj<MultipartUpload>,
) {
    args!(msg, upload);
    msg.set_request_body_from_upload(&upload);
}
