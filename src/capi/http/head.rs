//! The `soup_headers_parse*` functions.

use std::ffi::{c_int, c_uint};

use crate::{
    HttpVersion, MessageHeaders, Status,
    capi::prelude::*,
    head::{self, ParseError, StatusLine},
    http::{percent, syntax},
};

/// # Safety
///
/// As for [`Data::new`].
unsafe fn text<'a>(start: *const u8, length: c_int) -> Data<'a> {
    // SAFETY: as the caller vouches. A negative length stays one, which the check refuses.
    unsafe { Data::new(start, length as usize) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_headers_parse(
    str: *const u8,
    len: c_int,
    dest: Ref<MessageHeaders>,
) -> Bool {
    // SAFETY: the caller passes `len` bytes.
    let str = unsafe { text(str, len) };
    args!(str, dest);
    head::parse_fields(str, &dest).is_ok().into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_headers_parse_request(
    str: *const u8,
    len: c_int,
    req_headers: Ref<MessageHeaders>,
    req_method: Out<OwnedStr>,
    req_path: Out<OwnedStr>,
    ver: Out<HttpVersion>,
) -> c_uint {
    // SAFETY: the caller passes `len` bytes.
    let str = unsafe { text(str, len) };
    args!(str, req_headers);
    match head::parse_request(str, &req_headers) {
        Ok(line) => {
            req_method.set(line.method.as_str());
            req_path.set(&*percent::escape_invalid(line.target));
            ver.set(line.version);
            Status::OK.into()
        }
        Err(error) => {
            // As in libsoup. The server logs nothing, or any client could fill its log.
            if error == ParseError::TWO_HOSTS {
                warning!("soup_headers_parse_request: Rejecting duplicate Host header");
            }
            error.status().into()
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_headers_parse_response(
    str: *const u8,
    len: c_int,
    headers: Ref<MessageHeaders>,
    ver: Out<HttpVersion>,
    status_code: Out<c_uint>,
    reason_phrase: Out<OwnedStr>,
) -> Bool {
    // SAFETY: the caller passes `len` bytes.
    let str = unsafe { text(str, len) };
    args!(str, headers);
    hand_over(
        head::parse_response(str, &headers).ok(),
        ver,
        status_code,
        reason_phrase,
    )
}

#[unsafe(no_mangle)]
extern "C" fn soup_headers_parse_status_line(
    status_line: RawStr,
    ver: Out<HttpVersion>,
    status_code: Out<c_uint>,
    reason_phrase: Out<OwnedStr>,
) -> Bool {
    args!(status_line);
    hand_over(
        head::parse_status_line(status_line).ok(),
        ver,
        status_code,
        reason_phrase,
    )
}

fn hand_over(
    line: Option<StatusLine>,
    version: Out<HttpVersion>,
    status: Out<c_uint>,
    reason: Out<OwnedStr>,
) -> Bool {
    if let Some(line) = &line {
        version.set(line.version);
        status.set(line.status);
        reason.set(&*syntax::text(line.reason));
    }
    line.is_some().into()
}
