//! The class struct of `WebsocketExtension`: calls through its slots, and the slots of Rust subclasses.

#![allow(unsafe_code)]

use std::{
    ffi::{CStr, c_char, c_int},
    ptr,
};

use glib::{
    Bytes, Type,
    ffi::{GBytes, GError, GHashTable, gboolean, gpointer},
    gobject_ffi::{GObject, GObjectClass},
    prelude::*,
    subclass::prelude::*,
    translate::*,
};
use parking_lot::Mutex;

use super::WebsocketExtensionImpl;
use crate::{
    Params, WebsocketCloseCode, WebsocketConnectionType, WebsocketError,
    codec::websocket::Head,
    gobject::{panics, vfunc::take_text},
    http::Table,
};

type Configure =
    unsafe extern "C" fn(*mut GObject, c_int, *mut GHashTable, *mut *mut GError) -> gboolean;
type Describe = unsafe extern "C" fn(*mut GObject) -> *mut c_char;
type Process =
    unsafe extern "C" fn(*mut GObject, *mut u8, *mut GBytes, *mut *mut GError) -> *mut GBytes;
type ProcessWithLimit =
    unsafe extern "C" fn(*mut GObject, *mut u8, *mut GBytes, u64, *mut *mut GError) -> *mut GBytes;

#[repr(C)]
pub struct Class {
    parent_class: GObjectClass,
    name: *const c_char,
    configure: Option<Configure>,
    pub(super) get_request_params: Option<Describe>,
    pub(super) get_response_params: Option<Describe>,
    pub(super) process_outgoing_message: Option<Process>,
    pub(super) process_incoming_message: Option<Process>,
    process_incoming_message_with_limit: Option<ProcessWithLimit>,
    padding: [gpointer; 5],
}

// SAFETY: the struct is `repr(C)` and starts with its parent's class.
unsafe impl ClassStruct for Class {
    type Type = WebsocketExtension;
}

impl Class {
    /// Names a subclass that cannot write the field, as one in a binding cannot.
    #[cfg(feature = "capi")]
    pub(crate) fn set_name(&mut self, name: &str) {
        self.name = glib::Quark::from_str(name).as_str().as_ptr();
    }
}

#[derive(Default)]
pub struct WebsocketExtension {
    pub(super) params: Mutex<Params>,
}

#[glib::object_subclass]
impl ObjectSubclass for WebsocketExtension {
    const NAME: &'static str = type_name!("WebsocketExtension");
    const ABSTRACT: bool = true;
    type Type = super::WebsocketExtension;
    type Class = Class;
}

impl ObjectImpl for WebsocketExtension {}

pub(super) fn token(type_: Type) -> Option<String> {
    let class = glib::Class::<super::WebsocketExtension>::from_type(type_)?;
    let name = class.as_ref().name;
    // SAFETY: a class's name is NULL, or a string that lives as long as the class.
    (!name.is_null()).then(|| unsafe { CStr::from_ptr(name) }.to_string_lossy().into())
}

pub(super) fn configure(
    extension: &super::WebsocketExtension,
    connection_type: WebsocketConnectionType,
    params: &Params,
) -> Result<(), glib::Error> {
    let Some(slot) = extension.class().as_ref().configure else {
        return Ok(());
    };
    let table = (!params.is_empty()).then(|| Table::from(params));
    let (table, mut error) = (
        table.as_ref().map_or(ptr::null_mut(), Table::as_ptr),
        ptr::null_mut(),
    );
    // SAFETY: the slot takes an instance of its class and borrows the table, which is ours.
    unsafe {
        let role = connection_type.into_glib();
        let accepted = slot(extension.as_ptr().cast(), role, table, &raw mut error);
        outcome(bool::from_glib(accepted).then_some(()), error)
    }
}

pub(super) fn describe(
    extension: &super::WebsocketExtension,
    slot: fn(&Class) -> Option<Describe>,
) -> Option<String> {
    let slot = slot(extension.class().as_ref())?;
    // SAFETY: the slot takes an instance of its class, and returns NULL or a string that we own.
    unsafe { take_text(slot(extension.as_ptr().cast())) }
}

pub(super) fn process(
    extension: &super::WebsocketExtension,
    header: &mut u8,
    payload: Bytes,
    slot: fn(&Class) -> Option<Process>,
) -> Result<Bytes, glib::Error> {
    let Some(slot) = slot(extension.class().as_ref()) else {
        return Ok(payload);
    };
    // SAFETY: the slot takes an instance of its class, and what `rewrite` passes.
    rewrite(header, payload, |header, payload, error| unsafe {
        slot(extension.as_ptr().cast(), header, payload, error)
    })
}

pub(super) fn process_with_limit(
    extension: &super::WebsocketExtension,
    header: &mut u8,
    payload: Bytes,
    limit: u64,
) -> Result<Bytes, glib::Error> {
    let Some(slot) = (extension.class().as_ref()).process_incoming_message_with_limit else {
        return process(extension, header, payload, |it| it.process_incoming_message);
    };
    // SAFETY: as in `process`.
    rewrite(header, payload, |header, payload, error| unsafe {
        slot(extension.as_ptr().cast(), header, payload, limit, error)
    })
}

/// Calls a slot that takes over a payload and returns another.
///
/// One in C may read on from the first byte of the header, so it gets a whole one.
fn rewrite(
    first_byte: &mut u8,
    payload: Bytes,
    slot: impl FnOnce(*mut u8, *mut GBytes, *mut *mut GError) -> *mut GBytes,
) -> Result<Bytes, glib::Error> {
    let (mut header, mut error) = (Head(*first_byte).header_for(payload.len()), ptr::null_mut());
    let result = slot(header.as_mut_ptr(), payload.into_glib_ptr(), &raw mut error);
    *first_byte = header[0];
    // SAFETY: such a slot leaves NULL, or bytes and an error that we own.
    unsafe { outcome(from_glib_full(result), error) }
}

/// A binding whose method throws may fail without setting an error.
///
/// # Safety
///
/// `error` is NULL or ours.
unsafe fn outcome<T>(value: Option<T>, error: *mut GError) -> Result<T, glib::Error> {
    // SAFETY: as the caller promises.
    match unsafe { Option::<glib::Error>::from_glib_full(error) } {
        Some(error) => Err(error),
        None => value.ok_or_else(|| {
            glib::Error::new(WebsocketError::Failed, "A WebSocket extension failed")
        }),
    }
}

// SAFETY: the slots are installed only in the class of `T`.
unsafe impl<T: WebsocketExtensionImpl> IsSubclassable<T> for super::WebsocketExtension {
    fn class_init(class: &mut glib::Class<Self>) {
        Self::parent_class_init::<T>(class);
        let class = class.as_mut();
        class.name = T::TOKEN.as_ptr();
        class.configure = Some(configure_slot::<T>);
        class.get_request_params = Some(describe_slot::<T, true>);
        class.get_response_params = Some(describe_slot::<T, false>);
        class.process_outgoing_message = Some(process_slot::<T, true>);
        class.process_incoming_message = Some(process_slot::<T, false>);
        class.process_incoming_message_with_limit = Some(process_with_limit_slot::<T>);
    }
}

/// # Safety
///
/// `this` is an instance of `T` that outlives the result.
unsafe fn imp<'a, T: ObjectSubclass>(this: *mut GObject) -> &'a T {
    // SAFETY: as the caller promises.
    unsafe { (*this.cast::<T::Instance>()).imp() }
}

/// Calls a method of a Rust subclass, and hands its error or its panic to C.
///
/// # Safety
///
/// `out` is NULL or room for an error.
unsafe fn report<T>(
    method: impl FnOnce() -> Result<T, glib::Error>,
    out: *mut *mut GError,
) -> Option<T> {
    let panicked = || {
        glib::Error::new(
            WebsocketCloseCode::ServerError,
            "A WebSocket extension panicked",
        )
    };
    (panics::contain(method).unwrap_or_else(|| Err(panicked())))
        // SAFETY: as the caller promises.
        .map_err(|error| unsafe { glib::ffi::g_propagate_error(out, error.into_glib_ptr()) })
        .ok()
}

unsafe extern "C" fn configure_slot<T: WebsocketExtensionImpl>(
    this: *mut GObject,
    connection_type: c_int,
    params: *mut GHashTable,
    error: *mut *mut GError,
) -> gboolean {
    // SAFETY: the arguments are those that the slot declares.
    unsafe {
        let role = WebsocketConnectionType::try_from_glib(connection_type).unwrap_or_default();
        let params = Table::read(params);
        report(|| imp::<T>(this).configure(role, &params), error)
            .is_some()
            .into_glib()
    }
}

unsafe extern "C" fn describe_slot<T: WebsocketExtensionImpl, const REQUEST: bool>(
    this: *mut GObject,
) -> *mut c_char {
    // SAFETY: the slot is called with an instance of its class.
    let imp = unsafe { imp::<T>(this) };
    let params = panics::contain(|| match REQUEST {
        true => imp.request_params(),
        false => imp.response_params(),
    });
    params.flatten().to_glib_full()
}

unsafe extern "C" fn process_slot<T: WebsocketExtensionImpl, const OUTGOING: bool>(
    this: *mut GObject,
    header: *mut u8,
    payload: *mut GBytes,
    error: *mut *mut GError,
) -> *mut GBytes {
    // SAFETY: the arguments are those that the slot declares, and the payload is ours.
    unsafe {
        let (imp, header, payload) = (imp::<T>(this), &mut *header, from_glib_full(payload));
        let method = || match OUTGOING {
            true => imp.process_outgoing_message(header, payload),
            false => imp.process_incoming_message(header, payload),
        };
        report(method, error).into_glib_ptr()
    }
}

unsafe extern "C" fn process_with_limit_slot<T: WebsocketExtensionImpl>(
    this: *mut GObject,
    header: *mut u8,
    payload: *mut GBytes,
    limit: u64,
    error: *mut *mut GError,
) -> *mut GBytes {
    // SAFETY: the arguments are those that the slot declares, and the payload is ours.
    unsafe {
        let (imp, header, payload) = (imp::<T>(this), &mut *header, from_glib_full(payload));
        let method = || imp.process_incoming_message_with_limit(header, payload, limit);
        report(method, error).into_glib_ptr()
    }
}
