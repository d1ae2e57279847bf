//! [`Status`] as a GEnum. glib's derive allows neither aliases nor unlisted values.

#![allow(unsafe_code)]

use std::{ffi::CString, ptr, sync::OnceLock};

use glib::{
    Type, Value,
    gobject_ffi::{self, GEnumValue},
    prelude::*,
    translate::*,
    value::{FromValue, GenericValueTypeChecker},
};

use super::Status;

/// The constants, and then a member such as `CODE_299` for each code that has none.
///
/// GJS throws for a value that the typelib's enum lacks, and PyGObject 3.42 for one that the GType lacks. The
/// scanner takes the typelib's members from here, and `build-aux/public_gir.py` knows the fillers by their prefix.
fn members() -> impl Iterator<Item = (Status, String)> {
    let named = Status::NAMED.iter();
    let fillers = (100..=999)
        .map(Status::new)
        .filter(|status| Status::NAMED.iter().all(|(named, _)| named != status))
        .map(|status| (status, format!("CODE_{}", status.code())));
    named
        .map(|&(status, name)| (status, name.to_owned()))
        .chain(fillers)
}

fn register() -> Type {
    let leak = |text: String| CString::new(text).unwrap_or_default().into_raw();
    let members = members().map(|(status, name)| GEnumValue {
        value: status.into_glib(),
        value_name: leak(format!("SOUP_STATUS_{name}")),
        value_nick: leak(name.to_lowercase().replace('_', "-")),
    });
    let end = GEnumValue {
        value: 0,
        value_name: ptr::null(),
        value_nick: ptr::null(),
    };
    let members = members.chain([end]).collect::<Vec<_>>().leak();
    // SAFETY: the members and their strings live for ever, and a zeroed one ends them.
    unsafe {
        from_glib(gobject_ffi::g_enum_register_static(
            type_name!("Status").to_glib_none().0,
            members.as_ptr(),
        ))
    }
}

impl StaticType for Status {
    fn static_type() -> Type {
        static TYPE: OnceLock<Type> = OnceLock::new();
        *TYPE.get_or_init(register)
    }
}

#[doc(hidden)]
impl IntoGlib for Status {
    type GlibType = i32;

    fn into_glib(self) -> i32 {
        self.0.into()
    }
}

#[doc(hidden)]
impl FromGlib<i32> for Status {
    unsafe fn from_glib(code: i32) -> Self {
        Self(code.try_into().unwrap_or_default())
    }
}

impl ValueType for Status {
    type Type = Self;
}

// SAFETY: the checker admits only values of this type.
unsafe impl FromValue<'_> for Status {
    type Checker = GenericValueTypeChecker<Self>;

    unsafe fn from_value(value: &Value) -> Self {
        // SAFETY: the caller has run the checker, so the value holds an enum.
        unsafe { from_glib(gobject_ffi::g_value_get_enum(value.to_glib_none().0)) }
    }
}

impl ToValue for Status {
    fn to_value(&self) -> Value {
        let mut value = Value::for_value_type::<Self>();
        // SAFETY: the value was made for this enum, and GLib stores any number in it.
        unsafe { gobject_ffi::g_value_set_enum(value.to_glib_none_mut().0, self.into_glib()) };
        value
    }

    fn value_type(&self) -> Type {
        Self::static_type()
    }
}

impl From<Status> for Value {
    fn from(status: Status) -> Self {
        status.to_value()
    }
}

impl HasParamSpec for Status {
    type ParamSpec = glib::ParamSpecEnum;
    type SetValue = Self;
    type BuilderFn = fn(&str, Self) -> glib::ParamSpecEnumBuilder<'_, Self>;

    fn param_spec_builder() -> Self::BuilderFn {
        |name, default| glib::ParamSpecEnum::builder_with_default(name, default)
    }
}
