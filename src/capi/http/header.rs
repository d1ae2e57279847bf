//! The `soup_header_*` functions.

use std::ptr::NonNull;

use glib::ffi::{self, GHashTable, GSList, GString};

use super::OwnedTable;
use crate::{
    Params,
    capi::{prelude::*, result::SList},
    header::{self, Quoting},
};

#[unsafe(no_mangle)]
extern "C" fn soup_header_contains(header: RawStr, token: RawStr) -> Bool {
    args!(header, token);
    header::contains(header, token).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_header_contains_case_sensitive(header: RawStr, token: RawStr) -> Bool {
    args!(header, token);
    header::contains_case_sensitive(header, token).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_header_parse_list(header: RawStr) -> SList<OwnedStr> {
    args!(header);
    header::parse_list(header).into_iter().collect()
}

#[unsafe(no_mangle)]
extern "C" fn soup_header_parse_quality_list(
    header: RawStr,
    unacceptable: Out<SList<OwnedStr>>,
) -> SList<OwnedStr> {
    args!(header);
    let list = header::parse_quality_list(header);
    unacceptable.set(Strings(list.unacceptable));
    list.acceptable.into_iter().collect()
}

/// Becomes a list only if the caller wants one.
struct Strings(Vec<String>);

impl From<Strings> for SList<OwnedStr> {
    fn from(strings: Strings) -> Self {
        strings.0.into_iter().collect()
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_header_free_list(list: *mut GSList) {
    // SAFETY: the caller gives up a list of strings.
    unsafe { ffi::g_slist_free_full(list, Some(ffi::g_free)) }
}

getters! {
    header: RawStr;
    soup_header_parse_param_list -> OwnedTable = Params::parse(header);
    soup_header_parse_semi_param_list -> OwnedTable = Params::parse_semi(header);
    soup_header_parse_param_list_strict -> OwnedTable = Params::parse_strict(header);
    soup_header_parse_semi_param_list_strict -> OwnedTable = Params::parse_semi_strict(header);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_header_free_param_list(param_list: Option<NonNull<GHashTable>>) {
    args!(param_list);
    // SAFETY: the caller gives up the table.
    unsafe { ffi::g_hash_table_destroy(param_list.as_ptr()) }
}

#[unsafe(no_mangle)]
extern "C" fn soup_header_g_string_append_param(
    string: Option<&mut GString>,
    name: RawStr,
    value: Opt<RawStr>,
) {
    args!(string, name, value);
    append(string, name, value, Quoting::WhenNeeded);
}

#[unsafe(no_mangle)]
extern "C" fn soup_header_g_string_append_param_quoted(
    string: Option<&mut GString>,
    name: RawStr,
    value: RawStr,
) {
    args!(string, name, value);
    append(string, name, Some(value), Quoting::Always);
}

fn append(string: &mut GString, name: &[u8], value: Option<&[u8]>, quoting: Quoting) {
    let mut text = Vec::new();
    match value {
        Some(value) => header::write_param(&mut text, name, value, quoting),
        None => text.extend_from_slice(name),
    }
    // SAFETY: the string is one of GLib's, which reads no more than the given length.
    unsafe { ffi::g_string_append_len(string, text.as_ptr().cast(), text.len().cast_signed()) };
}
