//! The results of exports. Each type states who owns the value, and defaults to NULL.

use std::{ffi::c_char, marker::PhantomData, ptr};

use glib::{
    ffi::{GSList, gpointer},
    translate::*,
};

use crate::SharedStr;

/// Exports `soup_*_get_type` functions.
macro_rules! get_types {
    ($($export:ident => $type:ty,)+) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $export() -> glib::ffi::GType {
            glib::translate::IntoGlib::into_glib(<$type as glib::types::StaticType>::static_type())
        }
    )+};
}
pub(super) use get_types;

/// An object or a boxed value that the caller must release (`transfer full`).
#[repr(transparent)]
pub(super) struct Owned<T>(gpointer, PhantomData<T>);

impl<T: GlibPtrDefault + IntoGlibPtr<T::GlibType>> From<T> for Owned<T> {
    fn from(value: T) -> Self {
        Self(value.into_glib_ptr().to(), PhantomData)
    }
}

/// A reference-counted value that stays ours (`transfer none`).
///
/// The conversion drops the reference it is given, so the object must hold another.
#[repr(transparent)]
pub(super) struct Lent<T>(gpointer, PhantomData<T>);

impl<T: GlibPtrDefault + for<'a> ToGlibPtr<'a, T::GlibType>> From<&T> for Lent<T> {
    fn from(value: &T) -> Self {
        Self(value.to_glib_none().0.to(), PhantomData)
    }
}

impl<T: GlibPtrDefault + for<'a> ToGlibPtr<'a, T::GlibType>> From<T> for Lent<T> {
    fn from(value: T) -> Self {
        Self::from(&value)
    }
}

/// A string that the caller must `g_free`.
#[repr(transparent)]
#[derive(Default)]
pub(super) struct OwnedStr(*mut c_char);

impl From<&[u8]> for OwnedStr {
    fn from(bytes: &[u8]) -> Self {
        // SAFETY: `g_strndup` reads no more than the given length.
        Self(unsafe { glib::ffi::g_strndup(bytes.as_ptr().cast(), bytes.len()) })
    }
}

impl From<&str> for OwnedStr {
    fn from(text: &str) -> Self {
        text.as_bytes().into()
    }
}

impl From<String> for OwnedStr {
    fn from(text: String) -> Self {
        text.as_bytes().into()
    }
}

impl<T: Into<OwnedStr>> From<Option<T>> for OwnedStr {
    fn from(text: Option<T>) -> Self {
        text.map(Into::into).unwrap_or_default()
    }
}

/// A string that stays ours. The object must hold a clone of what is converted.
#[repr(transparent)]
#[derive(Default)]
pub(super) struct LentStr(pub(super) *const c_char);

impl From<SharedStr> for LentStr {
    fn from(text: SharedStr) -> Self {
        Self(text.as_ptr())
    }
}

impl<T: Into<LentStr>> From<Option<T>> for LentStr {
    fn from(text: Option<T>) -> Self {
        text.map(Into::into).unwrap_or_default()
    }
}

/// A result that is one pointer, and so can go in a list.
pub(super) trait Element {
    fn into_pointer(self) -> gpointer;
}

impl Element for OwnedStr {
    fn into_pointer(self) -> gpointer {
        self.0.cast()
    }
}

macro_rules! pointer_result {
    ($($result:ident),+) => {$(
        impl<T> Default for $result<T> {
            fn default() -> Self {
                Self(ptr::null_mut(), PhantomData)
            }
        }

        impl<T: Into<$result<T>>> From<Option<T>> for $result<T> {
            fn from(value: Option<T>) -> Self {
                value.map(Into::into).unwrap_or_default()
            }
        }

        impl<T> Element for $result<T> {
            fn into_pointer(self) -> gpointer {
                self.0
            }
        }
    )+};
}
pointer_result!(Owned, Lent);

/// A `GSList` that the caller must free. `E` says who owns the elements.
#[repr(transparent)]
pub(super) struct SList<E>(*mut GSList, PhantomData<E>);

impl<E> Default for SList<E> {
    fn default() -> Self {
        Self(ptr::null_mut(), PhantomData)
    }
}

impl<E: Element, T: Into<E>> FromIterator<T> for SList<E> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        // SAFETY: the list is ours, from empty, and GLib does not read its elements.
        let list = unsafe {
            let reversed = items.into_iter().fold(ptr::null_mut(), |list, item| {
                glib::ffi::g_slist_prepend(list, item.into().into_pointer())
            });
            glib::ffi::g_slist_reverse(reversed)
        };
        Self(list, PhantomData)
    }
}
