//! `GHashTable`s of strings, which is how C passes parameters and forms.

use std::{
    ffi::{CStr, c_uint},
    hash::{BuildHasher, RandomState},
    marker::PhantomData,
    mem::ManuallyDrop,
    ptr,
    sync::LazyLock,
};

use glib::ffi::{self, GHashTable, gboolean, gconstpointer};

use crate::{Form, Params, capi::prelude::*, http::syntax};

/// A table with more entries gets a keyed hash, so that a peer cannot make them collide.
/// A smaller one gets GLib's, and with it the same order in every run.
const SMALL_TABLE: usize = 64;

/// A table that owns its strings, and that we hold a reference to.
pub(in crate::capi) struct Table(*mut GHashTable);

impl Table {
    /// Of two entries with one name, the last stays.
    fn new<'a>(
        entries: impl Iterator<Item = (&'a [u8], Option<&'a [u8]>)>,
        hash: unsafe extern "C" fn(gconstpointer) -> c_uint,
        equal: unsafe extern "C" fn(gconstpointer, gconstpointer) -> gboolean,
    ) -> Self {
        let own = |text| OwnedStr::from(text).into_pointer();
        let free: GDestroyNotify = Some(ffi::g_free);
        // SAFETY: the table is new, and frees the strings that it is given.
        unsafe {
            let table = ffi::g_hash_table_new_full(Some(hash), Some(equal), free, free);
            for (name, value) in entries {
                ffi::g_hash_table_replace(table, own(Some(name)), own(value));
            }
            Self(table)
        }
    }

    pub(in crate::capi) fn as_ptr(&self) -> *mut GHashTable {
        self.0
    }

    pub(in crate::capi) fn into_raw(self) -> *mut GHashTable {
        ManuallyDrop::new(self).0
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        // SAFETY: the reference is ours.
        unsafe { ffi::g_hash_table_unref(self.0) }
    }
}

impl From<&Params> for Table {
    /// Lookups ignore case. A parameter without a value maps to NULL.
    fn from(params: &Params) -> Self {
        let entries =
            (params.iter()).map(|(name, value)| (name.as_bytes(), value.map(str::as_bytes)));
        let hash = if params.len() > SMALL_TABLE {
            keyed_hash::<true>
        } else {
            caseless_hash
        };
        Self::new(entries, hash, caseless_equal)
    }
}

impl From<&Form> for Table {
    /// A field with a NUL is left out, since C would see only the part before it.
    fn from(form: &Form) -> Self {
        let entries = (form.iter_bytes())
            .filter(|(name, value)| !name.contains(&0) && !value.contains(&0))
            .map(|(name, value)| (name, Some(value)));
        let hash = if form.len() > SMALL_TABLE {
            keyed_hash::<false>
        } else {
            ffi::g_str_hash
        };
        Self::new(entries, hash, ffi::g_str_equal)
    }
}

/// # Safety
///
/// `text` is a C string that outlives `'a`. So it is for each key that GLib hands the functions below.
unsafe fn bytes<'a>(text: gconstpointer) -> &'a [u8] {
    // SAFETY: as the caller vouches.
    unsafe { CStr::from_ptr(text.cast()) }.to_bytes()
}

unsafe extern "C" fn keyed_hash<const CASELESS: bool>(key: gconstpointer) -> c_uint {
    static KEYS: LazyLock<RandomState> = LazyLock::new(RandomState::new);
    // SAFETY: keys are strings.
    let key = unsafe { bytes(key) };
    match CASELESS {
        true => KEYS.hash_one(key.to_ascii_lowercase()) as c_uint,
        false => KEYS.hash_one(key) as c_uint,
    }
}

unsafe extern "C" fn caseless_hash(key: gconstpointer) -> c_uint {
    // SAFETY: keys are strings.
    let letters = unsafe { bytes(key) }.iter().map(u8::to_ascii_lowercase);
    letters.fold(5381, |hash: c_uint, letter| {
        hash.wrapping_mul(33).wrapping_add(letter.into())
    })
}

unsafe extern "C" fn caseless_equal(one: gconstpointer, other: gconstpointer) -> gboolean {
    // SAFETY: keys are strings.
    unsafe { bytes(one).eq_ignore_ascii_case(bytes(other)) }.into_glib()
}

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

/// The entries of a [`TableArg`].
pub(in crate::capi) struct Entries<'a>(Vec<(&'a [u8], Option<&'a [u8]>)>);

impl<'a> Pointer for TableArg<'a> {
    type Target = Entries<'a>;

    fn target(self) -> Result<Option<Entries<'a>>, &'static str> {
        if self.0.is_null() {
            return Ok(None);
        }
        let mut entries = Vec::new();
        let (mut name, mut value) = (ptr::null_mut(), ptr::null_mut());
        // SAFETY: the caller passes a table of strings, which outlives the call.
        unsafe {
            let mut iter = std::mem::zeroed();
            ffi::g_hash_table_iter_init(&mut iter, self.0);
            while from_glib(ffi::g_hash_table_iter_next(
                &mut iter, &mut name, &mut value,
            )) {
                if name.is_null() {
                    return Err("has a NULL key");
                }
                entries.push((bytes(name), (!value.is_null()).then(|| bytes(value))));
            }
        }
        Ok(Some(Entries(entries)))
    }
}

impl Entries<'_> {
    pub(in crate::capi) fn params(&self) -> Params {
        (self.0.iter())
            .map(|(name, value)| (syntax::text(name), value.map(syntax::text)))
            .collect()
    }

    /// A NULL value counts as empty.
    pub(in crate::capi) fn form(&self) -> Form {
        (self.0.iter())
            .map(|(name, value)| (name, value.unwrap_or_default()))
            .collect()
    }
}
