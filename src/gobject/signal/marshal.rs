//! A marshaller for `WebsocketConnection::message`, whose arguments are a number and a `GBytes`.
//!
//! GObject's general marshaller describes the call to libffi anew each time,
//! which costs more than reading a small message does.

use std::{ffi::c_uint, ptr};

use glib::{
    Bytes, Type,
    ffi::gpointer,
    gobject_ffi::{self, GClosure, GValue, GValue_data},
    prelude::*,
    translate::*,
};

use super::Signal;

impl<O: ObjectType> Signal<O, (i32, Bytes)> {
    /// Like [`Self::install`], with a marshaller of its own.
    pub(crate) fn install_with_marshaller(&self) {
        self.install_with(Some(marshal));
    }

    /// Like [`Self::emit`], but without taking references to the arguments.
    pub(crate) fn emit_borrowed(&self, object: &O, tag: i32, bytes: &Bytes) {
        let values = [
            lend_pointer(O::static_type(), object.as_ptr().cast()),
            lend(Type::I32, GValue_data { v_int: tag }),
            lend_pointer(Bytes::static_type(), bytes.as_ptr().cast()),
        ];
        // SAFETY: the values have the signal's types, are only read, and borrow what outlives the call.
        self.run_emission(object, || unsafe {
            gobject_ffi::g_signal_emitv(values.as_ptr(), self.id(), 0, ptr::null_mut())
        });
    }
}

/// A value that owns nothing, and so is never unset.
fn lend(of: Type, content: GValue_data) -> GValue {
    GValue {
        g_type: of.into_glib(),
        data: [content, GValue_data { v_uint64: 0 }],
    }
}

fn lend_pointer(of: Type, v_pointer: gpointer) -> GValue {
    lend(of, GValue_data { v_pointer })
}

/// Calls a C handler through GObject's marshaller for a `guint` and a pointer, which C passes alike.
unsafe extern "C" fn marshal(
    closure: *mut GClosure,
    answer: *mut GValue,
    count: c_uint,
    values: *const GValue,
    hint: gpointer,
    data: gpointer,
) {
    // SAFETY: GObject passes the instance and the signal's two arguments, which outlive the call.
    unsafe {
        let [instance, tag, bytes] = values.cast::<[GValue; 3]>().read();
        let values = [
            instance,
            lend(Type::U32, tag.data[0]),
            lend(Type::POINTER, bytes.data[0]),
        ];
        let values = values.as_ptr();
        gobject_ffi::g_cclosure_marshal_VOID__UINT_POINTER(
            closure, answer, count, values, hint, data,
        );
    }
}
