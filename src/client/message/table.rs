//! A `GHashTable` of strings, as the argument of a signal.

#![allow(unsafe_code)]

use std::collections::HashMap;

use glib::{
    Type, Value, gobject_ffi,
    prelude::*,
    translate::*,
    value::{FromValue, GenericValueTypeChecker},
};

pub(super) struct Table(pub(super) HashMap<String, String>);

impl StaticType for Table {
    fn static_type() -> Type {
        // SAFETY: the function returns a registered type.
        unsafe { from_glib(glib::ffi::g_hash_table_get_type()) }
    }
}

impl ToValue for Table {
    fn to_value(&self) -> Value {
        let mut value = Value::from_type(Self::static_type());
        let table: *mut glib::ffi::GHashTable = self.0.to_glib_full();
        // SAFETY: the value is of the table's type, and takes it over.
        unsafe { gobject_ffi::g_value_take_boxed(value.to_glib_none_mut().0, table.cast()) };
        value
    }

    fn value_type(&self) -> Type {
        Self::static_type()
    }
}

// SAFETY: the checker admits only hash tables.
unsafe impl FromValue<'_> for Table {
    type Checker = GenericValueTypeChecker<Self>;

    unsafe fn from_value(value: &Value) -> Self {
        // SAFETY: the signal's table maps strings to strings, and is only read.
        unsafe {
            let table = gobject_ffi::g_value_get_boxed(value.to_glib_none().0)
                .cast::<glib::ffi::GHashTable>();
            Self(if table.is_null() {
                HashMap::new()
            } else {
                FromGlibPtrContainer::from_glib_none(table)
            })
        }
    }
}
