//! Parameters as the argument of a signal, which is a `GHashTable`.

#![allow(unsafe_code)]

use glib::{
    Type, Value, gobject_ffi,
    prelude::*,
    translate::*,
    value::{FromValue, GenericValueTypeChecker},
};

use super::{Params, Table};

pub(crate) struct ParamsTable(pub(crate) Params);

impl StaticType for ParamsTable {
    fn static_type() -> Type {
        // SAFETY: the function returns a registered type.
        unsafe { from_glib(glib::ffi::g_hash_table_get_type()) }
    }
}

impl ToValue for ParamsTable {
    fn to_value(&self) -> Value {
        let mut value = Value::from_type(Self::static_type());
        let table = Table::from(&self.0);
        // SAFETY: the value is of the table's type, and takes its own reference.
        unsafe {
            gobject_ffi::g_value_set_boxed(value.to_glib_none_mut().0, table.as_ptr().cast())
        };
        value
    }

    fn value_type(&self) -> Type {
        Self::static_type()
    }
}

// SAFETY: the checker admits only hash tables.
unsafe impl FromValue<'_> for ParamsTable {
    type Checker = GenericValueTypeChecker<Self>;

    unsafe fn from_value(value: &Value) -> Self {
        // SAFETY: the signal's table maps strings to strings, and is only read.
        Self(unsafe { Table::read(gobject_ffi::g_value_get_boxed(value.to_glib_none().0).cast()) })
    }
}
