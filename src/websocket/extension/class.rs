//! The class struct of `WebsocketExtension`: calls through its slots, and the slots of Rust subclasses.

#![allow(unsafe_code)]

use std::{
    ffi::{CStr, c_char, c_int},
    ptr,
};

use glib::{
    Bytes, List, Type,
    ffi::{GBytes, GError, gboolean, gpointer},
    gobject_ffi::GObjectClass,
    prelude::*,
    subclass::prelude::*,
    translate::*,
};
use parking_lot::Mutex;

use super::WebsocketExtensionImpl;
use crate::{
    Params, WebsocketCloseCode, WebsocketConnectionType, WebsocketError,
    codec::websocket::Head,
    gobject::{
        panics,
        vfunc::{Instance, StrResult},
    },
    http::{ParamsArg, Table},
};

type This<'a> = Instance<'a, super::WebsocketExtension>;
type Configure = unsafe extern "C" fn(This, c_int, ParamsArg, *mut *mut GError) -> gboolean;
type Describe = extern "C" fn(This) -> StrResult;
type Process = unsafe extern "C" fn(This, *mut u8, *mut GBytes, *mut *mut GError) -> *mut GBytes;
type ProcessWithLimit =
    unsafe extern "C" fn(This, *mut u8, *mut GBytes, u64, *mut *mut GError) -> *mut GBytes;

/// `SoupWebsocketExtensionClass`.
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
    let (table, mut error) = (ParamsArg::of(table.as_ref()), ptr::null_mut());
    // SAFETY: the slot leaves NULL or an error that we own.
    unsafe {
        let role = connection_type.into_glib();
        let accepted = slot(This::of(extension), role, table, &raw mut error);
        outcome(bool::from_glib(accepted).then_some(()), error)
    }
}

pub(super) fn describe(
    extension: &super::WebsocketExtension,
    slot: fn(&Class) -> Option<Describe>,
) -> Option<String> {
    slot(extension.class().as_ref())?(This::of(extension)).take()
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
        slot(This::of(extension), header, payload, error)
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
        slot(This::of(extension), header, payload, limit, error)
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
    this: This,
    connection_type: c_int,
    params: ParamsArg,
    error: *mut *mut GError,
) -> gboolean {
    // SAFETY: the arguments are those that the slot declares.
    unsafe {
        let role = WebsocketConnectionType::try_from_glib(connection_type).unwrap_or_default();
        let params = params.read();
        report(|| this.private::<T>().configure(role, &params), error)
            .is_some()
            .into_glib()
    }
}

extern "C" fn describe_slot<T: WebsocketExtensionImpl, const REQUEST: bool>(
    this: This,
) -> StrResult {
    let imp = this.private::<T>();
    let params = panics::contain(|| match REQUEST {
        true => imp.request_params(),
        false => imp.response_params(),
    });
    params.flatten().into()
}

unsafe extern "C" fn process_slot<T: WebsocketExtensionImpl, const OUTGOING: bool>(
    this: This,
    header: *mut u8,
    payload: *mut GBytes,
    error: *mut *mut GError,
) -> *mut GBytes {
    // SAFETY: the arguments are those that the slot declares, and the payload is ours.
    unsafe {
        let (imp, header, payload) = (this.private::<T>(), &mut *header, from_glib_full(payload));
        let method = || match OUTGOING {
            true => imp.process_outgoing_message(header, payload),
            false => imp.process_incoming_message(header, payload),
        };
        report(method, error).into_glib_ptr()
    }
}

unsafe extern "C" fn process_with_limit_slot<T: WebsocketExtensionImpl>(
    this: This,
    header: *mut u8,
    payload: *mut GBytes,
    limit: u64,
    error: *mut *mut GError,
) -> *mut GBytes {
    // SAFETY: the arguments are those that the slot declares, and the payload is ours.
    unsafe {
        let (imp, header, payload) = (this.private::<T>(), &mut *header, from_glib_full(payload));
        let method = || imp.process_incoming_message_with_limit(header, payload, limit);
        report(method, error).into_glib_ptr()
    }
}

/// The extensions of a connection, in a `GList` that C can borrow.
#[derive(Default)]
pub(crate) struct Chain(pub(super) List<super::WebsocketExtension>);

// SAFETY: the list never changes, and its elements are `Send` and `Sync`.
unsafe impl Send for Chain {}
// SAFETY: as for `Send`.
unsafe impl Sync for Chain {}

impl From<Vec<super::WebsocketExtension>> for Chain {
    fn from(extensions: Vec<super::WebsocketExtension>) -> Self {
        Self(List::from_iter(extensions))
    }
}

impl Chain {
    /// Takes over the list in a value of the `extensions` property, unless it is NULL.
    ///
    /// Only the shared library does, since safe Rust can put any address in a value.
    pub(crate) fn from_value(value: &glib::Value) -> Option<Self> {
        let list = (value.get::<glib::Pointer>().ok()).filter(|list| !list.is_null())?;
        if !cfg!(feature = "capi") {
            critical!(
                "the property 'extensions' is ignored in Rust: use WebsocketConnectionBuilder::extensions"
            );
            return None;
        }
        // SAFETY: a caller in C passes a list of extensions, and gives up its ownership.
        Some(Self(unsafe { List::from_glib_full(list.cast()) }))
    }

    pub(crate) fn as_ptr(&self) -> glib::Pointer {
        self.0.as_ptr().cast_mut().cast()
    }
}
