//! Making an object that is created for each request cheaper.

#![allow(unsafe_code)]

use glib::{gobject_ffi::GObjectClass, subclass::prelude::*};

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
        let class = &mut *std::ptr::from_mut(class).cast::<GObjectClass>();
        class.notify = parent.notify;
        class.dispatch_properties_changed = parent.dispatch_properties_changed;
    }
}
