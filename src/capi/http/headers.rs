//! `SoupMessageHeaders` and its iterator.

use std::{
    ffi::{c_char, c_int},
    mem::{ManuallyDrop, MaybeUninit},
    slice,
};

use glib::{Bytes, ffi};

use super::{OwnedTable, TableArg, table::Entries};
use crate::{
    Encoding, Expectation, MessageHeaders, MessageHeadersType, Range,
    capi::prelude::*,
    http::{Key, Name, terminated},
};

type Headers = Ref<MessageHeaders>;

get_types! {
    soup_encoding_get_type => Encoding,
    soup_expectation_get_type => Expectation,
    soup_message_headers_get_type => MessageHeaders,
    soup_message_headers_type_get_type => MessageHeadersType,
}

/// A string that the fields keep until the header changes.
fn lent(text: Option<*const u8>) -> LentStr {
    LentStr(text.unwrap_or_default().cast())
}

/// Sets a field, which the program then reads back as it is, whatever its encoding.
fn set(hdrs: &MessageHeaders, name: &[u8], value: &[u8], how: fn(&MessageHeaders, Key, &[u8])) {
    if name.is_ascii() && value.is_ascii() {
        return how(hdrs, name.into(), value);
    }
    // The arguments may be loans that the change ends.
    let (name, value) = (name.to_vec(), value.to_vec());
    how(hdrs, name[..].into(), &value);
    hdrs.lock().keep_verbatim(name[..].into(), &value);
}

fn set_with_params(hdrs: &MessageHeaders, name: Name, value: &[u8], params: Option<Entries>) {
    let params = params.map(|table| table.bytes()).unwrap_or_default();
    let value = hdrs.set_with_params(name, value, &params);
    hdrs.lock().keep_verbatim(name.into(), &value);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_new(kind: Enum<MessageHeadersType>) -> Owned<MessageHeaders> {
    args!(kind);
    MessageHeaders::new(kind).into()
}

getters! {
    hdrs: Headers;
    soup_message_headers_ref -> Owned<MessageHeaders> = MessageHeaders::clone(&hdrs);
    soup_message_headers_get_headers_type -> c_int = hdrs.headers_type().into_glib();
    soup_message_headers_get_encoding -> c_int = hdrs.encoding().into_glib();
    soup_message_headers_get_content_length -> i64 =
        hdrs.content_length().unwrap_or(0).cast_signed();
    soup_message_headers_get_expectations -> u32 = hdrs.expectations().bits();
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_unref(hdrs: Given<MessageHeaders>) {
    args!(hdrs);
    drop(hdrs);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_append(hdrs: Headers, name: RawStr, value: RawStr) {
    args!(hdrs, name, value);
    set(&hdrs, name, value, MessageHeaders::append_key);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_replace(hdrs: Headers, name: RawStr, value: RawStr) {
    args!(hdrs, name, value);
    set(&hdrs, name, value, MessageHeaders::replace_key);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_remove(hdrs: Headers, name: RawStr) {
    args!(hdrs, name);
    hdrs.lock().remove(name);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_clear(hdrs: Headers) {
    args!(hdrs);
    hdrs.clear();
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_clean_connection_headers(hdrs: Headers) {
    args!(hdrs);
    hdrs.clean_connection_headers();
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_get_one(hdrs: Headers, name: RawStr) -> LentStr {
    args!(hdrs, name);
    lent(hdrs.lock().lend_one(name))
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_get_one_bytes(hdrs: Headers, name: RawStr) -> Owned<Bytes> {
    args!(hdrs, name);
    hdrs.lock().one(name).map(Vec::from).map(terminated).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_get_list_bytes(hdrs: Headers, name: RawStr) -> Owned<Bytes> {
    args!(hdrs, name);
    hdrs.lock().list(name).map(Vec::from).map(terminated).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_get_list(hdrs: Headers, name: RawStr) -> LentStr {
    args!(hdrs, name);
    lent(hdrs.lock().lend_list(name))
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_header_contains(
    hdrs: Headers,
    name: RawStr,
    token: RawStr,
) -> Bool {
    args!(hdrs, name, token);
    hdrs.lock().contains(name, token).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_header_equals(
    hdrs: Headers,
    name: RawStr,
    value: RawStr,
) -> Bool {
    args!(hdrs, name, value);
    hdrs.lock().equals(name, value).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_foreach(
    hdrs: Headers,
    func: Option<extern "C" fn(*const c_char, *const c_char, gpointer)>,
    user_data: gpointer,
) {
    args!(hdrs, func);
    let (hdrs, mut cursor) = (MessageHeaders::clone(&hdrs), 0);
    for (name, value) in std::iter::from_fn(|| hdrs.lock().lend_next(&mut cursor)) {
        func(name.cast(), value.cast(), user_data);
    }
}

/// A `SoupMessageHeadersIter`. It lives on the caller's stack, and holds no reference.
#[repr(C)]
struct Iter {
    headers: Option<ManuallyDrop<MessageHeaders>>,
    cursor: usize,
}

const _: () = assert!(size_of::<Iter>() <= size_of::<[gpointer; 3]>());

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_iter_init(iter: Option<&mut MaybeUninit<Iter>>, hdrs: Headers) {
    args!(iter);
    let iter = iter.write(Iter {
        headers: None,
        cursor: 0,
    });
    args!(hdrs);
    // SAFETY: the copy is never dropped, and the caller keeps the headers alive while it iterates.
    iter.headers = Some(ManuallyDrop::new(unsafe { hdrs.into_inner() }));
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_iter_next(
    iter: Option<&mut Iter>,
    name: Out<LentStr>,
    value: Out<LentStr>,
) -> Bool {
    args!(iter);
    let field =
        (iter.headers.as_ref()).and_then(|headers| headers.lock().lend_next(&mut iter.cursor));
    name.set(lent(field.map(|field| field.0)));
    value.set(lent(field.map(|field| field.1)));
    field.is_some().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_set_encoding(hdrs: Headers, encoding: Enum<Encoding>) {
    args!(hdrs, encoding);
    hdrs.set_encoding(encoding);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_set_content_length(hdrs: Headers, content_length: Offset) {
    args!(hdrs, content_length);
    hdrs.set_content_length(content_length);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_set_expectations(hdrs: Headers, expectations: u32) {
    args!(hdrs);
    hdrs.set_expectations(Expectation::from_bits_retain(expectations));
}

/// A `goffset` that must not be negative.
#[repr(transparent)]
pub(super) struct Offset(i64);

impl Argument for Offset {
    type Checked = u64;

    fn check(self) -> Result<u64, &'static str> {
        self.0.try_into().map_err(|_| "is negative")
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_get_ranges(
    hdrs: Headers,
    total_length: Offset,
    ranges: Option<&mut MaybeUninit<gpointer>>,
    length: Out<c_int>,
) -> Bool {
    args!(hdrs, total_length, ranges);
    let found = hdrs.ranges(total_length).unwrap_or_default();
    // SAFETY: GLib copies the bytes of the slice, and returns NULL for none.
    ranges.write(unsafe { ffi::g_memdup2(found.as_ptr().cast(), size_of_val(found.as_slice())) });
    length.set(found.len() as c_int);
    (!found.is_empty()).into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_message_headers_free_ranges(_hdrs: gpointer, ranges: gpointer) {
    // SAFETY: the caller gives up what `soup_message_headers_get_ranges` returned.
    unsafe { ffi::g_free(ranges) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_message_headers_set_ranges(
    hdrs: Headers,
    ranges: *const Range,
    length: c_int,
) {
    args!(hdrs);
    hdrs.set_ranges(match usize::try_from(length) {
        // SAFETY: the caller passes `length` ranges.
        Ok(length) if !ranges.is_null() => unsafe { slice::from_raw_parts(ranges, length) },
        _ => &[],
    });
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_set_range(hdrs: Headers, start: i64, end: i64) {
    args!(hdrs);
    hdrs.set_range(start, end);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_get_content_range(
    hdrs: Headers,
    start: Out<i64>,
    end: Out<i64>,
    total_length: Out<i64>,
) -> Bool {
    args!(hdrs);
    let range = hdrs.content_range().inspect(|range| {
        start.set(range.start.cast_signed());
        end.set(range.end.cast_signed());
        total_length.set(range.total_length.map_or(-1, u64::cast_signed));
    });
    range.is_some().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_set_content_range(
    hdrs: Headers,
    start: Offset,
    end: Offset,
    total_length: i64,
) {
    args!(hdrs, start, end);
    hdrs.set_content_range(start, end, total_length.try_into().ok());
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_get_content_type(
    hdrs: Headers,
    params: Option<&mut MaybeUninit<OwnedTable>>,
) -> LentStr {
    args!(hdrs);
    if let Some(params) = params {
        params.write(hdrs.content_type().map(|(_, params)| params).into());
    }
    lent(hdrs.lock().lend_media_type())
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_set_content_type(
    hdrs: Headers,
    content_type: RawStr,
    params: Opt<TableArg>,
) {
    args!(hdrs, content_type, params);
    set_with_params(&hdrs, Name::ContentType, content_type, params);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_get_content_disposition(
    hdrs: Headers,
    disposition: Out<OwnedStr>,
    params: Out<OwnedTable>,
) -> Bool {
    args!(hdrs);
    let (kind, found) = hdrs.content_disposition().unzip();
    let is_present = found.is_some();
    disposition.set(kind.flatten());
    params.set(found);
    is_present.into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_headers_set_content_disposition(
    hdrs: Headers,
    disposition: RawStr,
    params: Opt<TableArg>,
) {
    args!(hdrs, disposition, params);
    set_with_params(&hdrs, Name::ContentDisposition, disposition, params);
}
