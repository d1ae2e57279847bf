//! The lists of extensions that the exports take and give.

use std::{ptr, slice};

use glib::{
    Type,
    ffi::{GList, GPtrArray},
    gobject_ffi::GTypeClass,
};

use crate::{WebsocketExtension, capi::prelude::*};

/// A `GList` of extensions that changes owner.
#[repr(transparent)]
#[derive(Default)]
pub(super) struct Extensions(*mut GList);

impl From<Vec<WebsocketExtension>> for Extensions {
    fn from(extensions: Vec<WebsocketExtension>) -> Self {
        Self(glib::List::from_iter(extensions).into_raw())
    }
}

impl Argument for Extensions {
    type Checked = Vec<WebsocketExtension>;

    fn check(self) -> Result<Self::Checked, &'static str> {
        // SAFETY: the caller hands over a list of objects.
        let objects = unsafe { glib::List::<glib::Object>::from_glib_full(self.0) };
        (objects
            .into_iter()
            .map(Cast::downcast)
            .collect::<Result<_, _>>())
        .map_err(|_| "holds something that is no extension")
    }
}

/// A borrowed `GPtrArray` of classes, or NULL.
#[repr(transparent)]
pub(super) struct Classes(*const GPtrArray);

impl Argument for Classes {
    type Checked = Vec<Type>;

    fn check(self) -> Result<Vec<Type>, &'static str> {
        // SAFETY: the array is NULL or valid, and each element is NULL or a class.
        unsafe {
            let Some(array) = self.0.as_ref().filter(|array| array.len > 0) else {
                return Ok(Vec::new());
            };
            let classes = slice::from_raw_parts(array.pdata, array.len as usize);
            (classes
                .iter()
                .map(|&class| ptr::NonNull::new(class.cast::<GTypeClass>())))
            .map(|class| Ok(from_glib(class.ok_or("holds NULL")?.as_ref().g_type)))
            .collect()
        }
    }
}
