//! The arguments and results of the function pointers in a class struct.
//!
//! [`Instance`], [`StrArg`] and [`StrResult`] have the layout of their C types. A slot that is
//! declared with them is safe both to call and to implement.

#![allow(unsafe_code)]

use std::{
    ffi::{CStr, CString, c_char},
    marker::PhantomData,
};

use glib::{
    GString, ffi::gpointer, gobject_ffi::GObject, prelude::*, subclass::prelude::*, translate::*,
};

/// An instance of `O`, as the argument of a virtual function.
#[repr(transparent)]
pub struct Instance<'a, O>(*mut GObject, PhantomData<&'a O>);

impl<'a, O: ObjectType> Instance<'a, O> {
    pub(crate) fn of(object: &'a O) -> Self {
        Self(object.as_ptr().cast(), PhantomData)
    }

    pub(crate) fn object(&self) -> &O {
        // SAFETY: a wrapper is a transparent pointer, and this one outlives the borrow.
        unsafe { &*(&raw const self.0).cast() }
    }

    /// The private struct of the subclass `T`.
    ///
    /// # Panics
    ///
    /// If a caller passed the function of `T`'s class an instance of another.
    pub(crate) fn private<T: ObjectSubclass<Type: IsA<O>>>(&self) -> &T {
        let object = self.object().dynamic_cast_ref::<T::Type>();
        T::from_obj(object.expect("a virtual function gets an instance of its class"))
    }
}

/// The class struct of the parent of `T`, as that of its ancestor `O`.
pub(crate) fn parent_class<T: ObjectSubclass, O: glib::object::IsClass>()
-> &'static O::GlibClassType
where
    T::Type: IsA<O>,
{
    // SAFETY: only subclasses of `O` call this, and the class of a static type is never freed.
    unsafe { &*T::type_data().as_ref().parent_class().cast() }
}

/// A borrowed C string or NULL, as the argument of a virtual function.
#[repr(transparent)]
pub(crate) struct StrArg<'a>(*const c_char, PhantomData<&'a CStr>);

impl<'a> StrArg<'a> {
    pub(crate) fn of(text: &'a CStr) -> Self {
        Self(text.as_ptr(), PhantomData)
    }

    pub(crate) fn bytes(&self) -> Option<&'a [u8]> {
        // SAFETY: the caller passes NULL, or a string that outlives the call.
        (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }.to_bytes())
    }
}

/// `text` as C reads it: up to its first NUL.
pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.split('\0').next().unwrap_or_default()).unwrap_or_default()
}

/// A C string or NULL, which a virtual function hands over to its caller.
#[repr(transparent)]
pub(crate) struct StrResult(*mut c_char);

impl StrResult {
    /// A string that is not UTF-8 counts as none.
    pub(crate) fn take<T: From<GString>>(self) -> Option<T> {
        // SAFETY: the function returned NULL, or a string that we own.
        unsafe { take_text(self.0) }
    }
}

impl From<Option<String>> for StrResult {
    fn from(text: Option<String>) -> Self {
        Self(text.to_glib_full())
    }
}

/// The private struct of the instance that a method is called on.
///
/// # Safety
///
/// `object` is of `T`'s class or of a subclass, and lives for `'a`.
pub(crate) unsafe fn instance<'a, T: ObjectSubclass>(object: gpointer) -> &'a T {
    // SAFETY: the caller vouches for the instance.
    unsafe { &*object.cast::<T::Instance>() }.imp()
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
