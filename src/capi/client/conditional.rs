//! Signal handlers that run only while a condition holds.

use std::{ffi::c_uint, ptr};

use glib::{
    gobject_ffi::{self, GClosure, GValue},
    value::FromValue,
};

use crate::capi::prelude::*;

/// Connects `callback`, and returns the handler's id, or 0 if there is no such signal.
///
/// The closure is a plain C one, so `g_signal_handlers_disconnect_by_func` finds it.
pub(in crate::capi) fn connect<T, F>(
    object: &T,
    signal: &str,
    callback: unsafe extern "C" fn(),
    data: gpointer,
    condition: F,
) -> c_uint
where
    T: ObjectType + for<'a> FromValue<'a>,
    F: Fn(&T) -> bool + 'static,
{
    unsafe extern "C" fn marshal<T: for<'a> FromValue<'a>, F: Fn(&T) -> bool>(
        closure: *mut GClosure,
        result: *mut GValue,
        count: c_uint,
        values: *const GValue,
        hint: gpointer,
        condition: gpointer,
    ) {
        // SAFETY: a signal's first value is its instance, and the condition lives as long as the closure.
        unsafe {
            let object = (*values.cast::<glib::Value>()).get::<T>();
            if object.is_ok_and(|object| (*condition.cast::<F>())(&object)) {
                gobject_ffi::g_cclosure_marshal_generic(
                    closure,
                    result,
                    count,
                    values,
                    hint,
                    ptr::null_mut(),
                );
            }
        }
    }

    unsafe extern "C" fn release<F>(condition: gpointer, _: *mut GClosure) {
        // SAFETY: this is the box that was made below.
        drop(unsafe { Box::from_raw(condition.cast::<F>()) });
    }

    let condition = Box::into_raw(Box::new(condition)).cast();
    // SAFETY: the caller gave the callback for this signal and data. The handler takes its own reference.
    unsafe {
        let closure = gobject_ffi::g_cclosure_new(Some(callback), data, None);
        let closure: glib::Closure = from_glib_none(closure);
        gobject_ffi::g_closure_set_meta_marshal(closure.as_ptr(), condition, Some(marshal::<T, F>));
        gobject_ffi::g_closure_add_finalize_notifier(
            closure.as_ptr(),
            condition,
            Some(release::<F>),
        );
        gobject_ffi::g_signal_connect_closure(
            object.as_ptr().cast(),
            signal.to_glib_none().0,
            closure.as_ptr(),
            glib::ffi::GFALSE,
        ) as c_uint
    }
}
