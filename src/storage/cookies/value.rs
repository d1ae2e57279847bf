//! A cookie in a jar, at the address by which C knows it.
//!
//! libsoup's jar keeps the very cookie that it is given, and passes that to `changed`. Programs
//! read it for as long as it is in the jar, and some change it in a handler before it is saved.

#![allow(unsafe_code)]

use std::{ops::Deref, ptr, sync::Arc};

use glib::{
    Type, Value, gobject_ffi,
    prelude::*,
    translate::ToGlibPtrMut,
    value::{FromValue, GenericValueTypeChecker},
};

use super::Cookie;

#[derive(Clone)]
#[expect(clippy::redundant_allocation, reason = "C allocated the box")]
pub(super) struct StoredCookie(Arc<Box<Cookie>>);

impl From<Box<Cookie>> for StoredCookie {
    fn from(cookie: Box<Cookie>) -> Self {
        Self(Arc::new(cookie))
    }
}

impl Deref for StoredCookie {
    type Target = Cookie;

    fn deref(&self) -> &Cookie {
        &self.0
    }
}

/// An argument of `changed`.
pub(super) struct Argument(pub(super) Option<StoredCookie>);

impl StaticType for Argument {
    fn static_type() -> Type {
        Cookie::static_type()
    }
}

impl ToValue for Argument {
    /// Borrows the cookie. Only an emission calls this, and drops the value before the argument.
    fn to_value(&self) -> Value {
        let mut value = Value::from_type(Cookie::static_type());
        let cookie = self.0.as_deref().map_or(ptr::null(), ptr::from_ref);
        // SAFETY: the value is of the cookie's type, and a copy of it copies the cookie.
        unsafe { gobject_ffi::g_value_set_static_boxed(value.to_glib_none_mut().0, cookie.cast()) };
        value
    }

    fn value_type(&self) -> Type {
        Cookie::static_type()
    }
}

// SAFETY: the checker admits only values that hold a cookie or NULL.
unsafe impl FromValue<'_> for Argument {
    type Checker = GenericValueTypeChecker<Self>;

    unsafe fn from_value(value: &Value) -> Self {
        let cookie = value.get::<Option<Cookie>>().ok().flatten();
        Self(cookie.map(|cookie| Box::new(cookie).into()))
    }
}
