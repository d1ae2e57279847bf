//! The form functions. The variadic ones, in `gir/http/variadic.c`, call `shim_form_encode`.

use std::{ffi::CStr, ptr::NonNull};

use glib::{Bytes, Quark, ffi};

use super::{OwnedTable, TableArg};
use crate::{
    Form, Multipart,
    capi::prelude::*,
    http::{syntax, terminated},
};

#[unsafe(no_mangle)]
extern "C" fn soup_form_decode(encoded_form: RawStr) -> OwnedTable {
    args!(encoded_form);
    Form::decode(encoded_form).unwrap_or_default().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_form_get_bytes(encoded_form: RawStr, name: RawStr) -> Owned<Bytes> {
    args!(encoded_form, name);
    let (form, name) = (
        Form::decode(encoded_form).unwrap_or_default(),
        syntax::text(name),
    );
    let fields = form.iter_bytes();
    let last = fields.filter(|field| syntax::text(field.0) == name).last();
    last.map(|(_, value)| terminated(value.into())).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_form_decode_multipart(
    multipart: Option<Box<Multipart>>,
    file_control_name: Opt<RawStr>,
    filename: Out<OwnedStr>,
    content_type: Out<OwnedStr>,
    file: Out<Owned<Bytes>>,
) -> OwnedTable {
    args!(multipart, file_control_name);
    let file_control = file_control_name.map(syntax::text);
    let (form, found) = Form::from_multipart(&multipart, file_control.as_deref());
    filename.set(found.as_ref().and_then(|file| file.filename.as_deref()));
    content_type.set(found.as_ref().and_then(|file| file.content_type.as_deref()));
    file.set(found.map(|file| file.data));
    form.into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_form_encode_hash(form_data_set: TableArg) -> OwnedStr {
    args!(form_data_set);
    form_data_set.form().encode().into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_form_encode_datalist(
    form_data_set: Option<NonNull<*mut ffi::GData>>,
) -> OwnedStr {
    unsafe extern "C" fn append(name: ffi::GQuark, value: gpointer, form: gpointer) {
        // SAFETY: the list holds strings, none of them NULL, and `form` is the one below.
        unsafe {
            let (name, value) = (Quark::from_glib(name), CStr::from_ptr(value.cast()));
            (*form.cast::<Form>()).append(name.as_str().as_bytes(), value.to_bytes());
        }
    }

    args!(form_data_set);
    let mut form = Form::new();
    // SAFETY: the caller passes a list, and the form outlives the call.
    unsafe {
        ffi::g_datalist_foreach(form_data_set.as_ptr(), Some(append), (&raw mut form).cast())
    };
    form.encode().into()
}

/// Encodes `count` pairs of a name and a value, none of them NULL.
#[unsafe(no_mangle)]
unsafe extern "C" fn shim_form_encode(
    pairs: *const [*const std::ffi::c_char; 2],
    count: usize,
) -> OwnedStr {
    let pair = |index| {
        // SAFETY: the shim passes that many pairs of strings.
        let [name, value] =
            unsafe { (*pairs.add(index)).map(|text| CStr::from_ptr(text).to_bytes()) };
        (name, value)
    };
    (0..count).map(pair).collect::<Form>().encode().into()
}
