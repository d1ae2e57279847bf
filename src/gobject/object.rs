//! Operations on types and objects that gtk-rs lacks, or offers only as `unsafe`.

#![allow(unsafe_code)]

use std::ptr;

use glib::{
    Type, Value,
    gobject_ffi::{self, GObjectClass},
    object::ObjectSubclassIs,
    prelude::*,
    subclass::prelude::*,
    translate::{FromGlibPtrFull, IntoGlib},
};

pub(crate) fn is_abstract(type_: Type) -> bool {
    // SAFETY: the function takes any type.
    unsafe {
        gobject_ffi::g_type_test_flags(type_.into_glib(), gobject_ffi::G_TYPE_FLAG_ABSTRACT) != 0
    }
}

/// `g_object_new`, or `None` for a type that cannot have instances.
///
/// gtk-rs's own function refuses a class that implements `GInitable`.
pub(crate) fn instantiate(type_: Type) -> Option<glib::Object> {
    let is_concrete =
        type_.is_a(Type::OBJECT) && !type_.is_a(Type::INTERFACE) && !is_abstract(type_);
    // SAFETY: the type is a concrete class, and GObject allows an instance without `init`.
    is_concrete.then(|| unsafe { glib::Object::new_internal(type_, &mut []) })
}

/// Makes an instance of a `GInitable` class of ours, and leaves `init` uncalled.
pub(crate) fn new_without_init<T: ObjectSubclassIs + IsA<glib::Object>>(
    properties: &mut [(&str, Value)],
) -> T {
    // SAFETY: the instance is a `T`, whose state is Rust's and so is valid without `init`.
    unsafe { glib::Object::new_internal(T::static_type(), properties).unsafe_cast() }
}

/// Keeps `buffer` allocated for as long as `object` lives, in place of the last one under `key`.
pub(crate) fn keep_alive_with(object: &impl IsA<glib::Object>, key: &str, buffer: Vec<u8>) {
    if buffer.capacity() > 0 {
        // SAFETY: nothing reads the data back, and any thread may drop it.
        unsafe { object.as_ref().set_data(key, buffer) }
    }
}

/// Gives a class, in its `class_init`, GObject's own notification back.
///
/// gtk-rs overrides it in every class, and GObject then sets up a queue of
/// notifications for each instance, whether or not anybody listens.
pub(crate) fn keep_plain_notify<T: ObjectSubclass<ParentType = glib::Object>>(
    class: &mut T::Class,
) {
    // SAFETY: both are class structs, which start with GObject's.
    unsafe {
        let parent = &*T::type_data()
            .as_ref()
            .parent_class()
            .cast::<GObjectClass>();
        let class = &mut *ptr::from_mut(class).cast::<GObjectClass>();
        class.notify = parent.notify;
        class.dispatch_properties_changed = parent.dispatch_properties_changed;
    }
}

/// Like `glib::Object::new`, whose checks of the type cost half as much as the object.
pub(crate) fn new_plain<T: ObjectSubclass<ParentType = glib::Object>>() -> T::Type {
    const { assert!(!T::ABSTRACT) };
    // SAFETY: the type can be instantiated, and a direct subclass of `GObject` is not floating.
    unsafe {
        let class = T::type_().into_glib();
        let object =
            gobject_ffi::g_object_new_with_properties(class, 0, ptr::null_mut(), ptr::null());
        glib::Object::from_glib_full(object).unsafe_cast()
    }
}
