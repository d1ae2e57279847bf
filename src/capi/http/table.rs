//! Tables of strings, as arguments and results.

use std::marker::PhantomData;

use glib::ffi::GHashTable;

use crate::{Form, Params, capi::prelude::*, http::Table};

/// A table that the caller must release.
#[repr(transparent)]
#[derive(Default)]
pub(in crate::capi) struct OwnedTable(*mut GHashTable);

impl From<Params> for OwnedTable {
    fn from(params: Params) -> Self {
        Self(Table::from(&params).into_raw())
    }
}

impl From<Form> for OwnedTable {
    fn from(form: Form) -> Self {
        Self(Table::from(&form).into_raw())
    }
}

impl<T: Into<OwnedTable>> From<Option<T>> for OwnedTable {
    fn from(table: Option<T>) -> Self {
        table.map(Into::into).unwrap_or_default()
    }
}

/// A borrowed table of strings, whose values may be NULL.
#[repr(transparent)]
pub(in crate::capi) struct TableArg<'a>(*mut GHashTable, PhantomData<&'a GHashTable>);

/// A [`TableArg`] that is not NULL.
pub(in crate::capi) struct Entries<'a>(TableArg<'a>);

impl<'a> Pointer for TableArg<'a> {
    type Target = Entries<'a>;

    fn target(self) -> Result<Option<Entries<'a>>, &'static str> {
        Ok((!self.0.is_null()).then_some(Entries(self)))
    }
}

impl<'a> Entries<'a> {
    pub(in crate::capi) fn bytes(&self) -> Vec<(&'a [u8], Option<&'a [u8]>)> {
        // SAFETY: the caller passes a table of strings, which outlives the call.
        unsafe { Table::entries(self.0.0) }
    }

    pub(in crate::capi) fn params(&self) -> Params {
        // SAFETY: the caller passes a table of strings, which outlives the call.
        unsafe { Table::read(self.0.0) }
    }

    /// A NULL value counts as empty.
    pub(in crate::capi) fn form(&self) -> Form {
        (self.bytes().into_iter())
            .map(|(name, value)| (name, value.unwrap_or_default()))
            .collect()
    }
}
