//! The arguments and results of the function pointers in a class struct.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char};

use glib::{GString, ffi::gpointer, prelude::*, subclass::prelude::*, translate::*};

/// The private struct of the instance that a method is called on.
///
/// # Safety
///
/// `object` is of `T`'s class or of a subclass, and lives for `'a`.
pub(crate) unsafe fn instance<'a, T: ObjectSubclass>(object: gpointer) -> &'a T {
    // SAFETY: the caller vouches for the instance.
    unsafe { &*object.cast::<T::Instance>() }.imp()
}

/// An object that a method is given.
///
/// # Safety
///
/// `object` is a `T` that outlives the result.
pub(crate) unsafe fn borrow<T>(object: gpointer) -> Borrowed<T>
where
    T: ObjectType + FromGlibPtrBorrow<*mut T::GlibType>,
{
    // SAFETY: the caller vouches for the instance.
    unsafe { from_glib_borrow(object.cast::<T::GlibType>()) }
}

/// Takes over the string that a method returned. One that is not UTF-8 counts as none.
///
/// # Safety
///
/// `text` is NULL, or a string that the caller owns.
pub(crate) unsafe fn take_text<T: From<GString>>(text: *mut c_char) -> Option<T> {
    // SAFETY: the string is checked before it is taken as UTF-8, and is freed either way.
    unsafe {
        if text.is_null() || CStr::from_ptr(text).to_str().is_ok() {
            return Option::<GString>::from_glib_full(text).map(T::from);
        }
        glib::ffi::g_free(text.cast());
    }
    critical!("a callback or a virtual method returned a string that is not UTF-8");
    None
}

/// Has `T`'s class implement an interface that gtk-rs cannot, with the methods that `init` fills in.
///
/// # Safety
///
/// It is called from `T::type_init`, and `init` takes the struct of `I`.
pub(crate) unsafe fn add_interface<T: ObjectSubclass, I: StaticType>(
    init: unsafe extern "C" fn(gpointer, gpointer),
) {
    let info = glib::gobject_ffi::GInterfaceInfo {
        interface_init: Some(init),
        interface_finalize: None,
        interface_data: std::ptr::null_mut(),
    };
    // SAFETY: the type is being registered, and GObject copies the info.
    unsafe {
        let (class, interface) = (T::type_data().as_ref().type_(), I::static_type());
        glib::gobject_ffi::g_type_add_interface_static(
            class.into_glib(),
            interface.into_glib(),
            &raw const info,
        );
    }
}
