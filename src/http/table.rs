//! `GHashTable`s of strings, which is how signals, class slots and C pass parameters and forms.

#![allow(unsafe_code)]

use std::{
    ffi::{CStr, c_uint},
    hash::{BuildHasher, RandomState},
    marker::PhantomData,
    mem, ptr,
    sync::LazyLock,
};

use glib::ffi::{self, GHashTable, gboolean, gconstpointer};

use super::{Form, Params, syntax};

/// A table with more entries gets a keyed hash, so that a peer cannot make them collide.
/// A smaller one gets GLib's, and with it the same order in every run.
const SMALL_TABLE: usize = 64;

/// A table that owns its strings, and that we hold a reference to.
pub(crate) struct Table(*mut GHashTable);

impl Table {
    /// Of two entries with one name, the last stays.
    fn of<'a>(
        entries: impl Iterator<Item = (&'a [u8], Option<&'a [u8]>)>,
        hash: unsafe extern "C" fn(gconstpointer) -> c_uint,
        equal: unsafe extern "C" fn(gconstpointer, gconstpointer) -> gboolean,
    ) -> Self {
        // SAFETY: `g_strndup` reads no more than the given length.
        let own = |text: &[u8]| unsafe { ffi::g_strndup(text.as_ptr().cast(), text.len()) }.cast();
        let free: ffi::GDestroyNotify = Some(ffi::g_free);
        // SAFETY: the table is new, and frees the strings that it is given.
        unsafe {
            let table = ffi::g_hash_table_new_full(Some(hash), Some(equal), free, free);
            for (name, value) in entries {
                ffi::g_hash_table_replace(table, own(name), value.map_or(ptr::null_mut(), own));
            }
            Self(table)
        }
    }

    /// Copies a table of strings, which is empty if it is NULL.
    ///
    /// # Safety
    ///
    /// As for [`Self::entries`].
    pub(crate) unsafe fn read(table: *mut GHashTable) -> Params {
        // SAFETY: as the caller vouches.
        let entries = unsafe { Self::entries(table) }.into_iter();
        entries
            .map(|(name, value)| (syntax::text(name), value.map(syntax::text)))
            .collect()
    }

    /// The names and values in a table. A NULL name is skipped.
    ///
    /// # Safety
    ///
    /// `table` is NULL, or a table of strings that does not change during `'a`.
    pub(crate) unsafe fn entries<'a>(table: *mut GHashTable) -> Vec<(&'a [u8], Option<&'a [u8]>)> {
        let mut entries = Vec::new();
        if table.is_null() {
            return entries;
        }
        let (mut name, mut value) = (ptr::null_mut(), ptr::null_mut());
        // SAFETY: as the caller vouches.
        unsafe {
            let mut iter = mem::zeroed();
            ffi::g_hash_table_iter_init(&mut iter, table);
            while ffi::g_hash_table_iter_next(&mut iter, &mut name, &mut value) != 0 {
                if !name.is_null() {
                    entries.push((bytes(name), (!value.is_null()).then(|| bytes(value))));
                }
            }
        }
        entries
    }

    pub(crate) fn as_ptr(&self) -> *mut GHashTable {
        self.0
    }

    #[cfg(feature = "capi")]
    pub(crate) fn into_raw(self) -> *mut GHashTable {
        mem::ManuallyDrop::new(self).0
    }
}

/// A borrowed table of parameters or NULL, as the argument of a virtual function.
#[repr(transparent)]
pub(crate) struct ParamsArg<'a>(*mut GHashTable, PhantomData<&'a Table>);

impl<'a> ParamsArg<'a> {
    pub(crate) fn of(table: Option<&'a Table>) -> Self {
        Self(table.map_or(ptr::null_mut(), Table::as_ptr), PhantomData)
    }

    pub(crate) fn read(&self) -> Params {
        // SAFETY: the caller passes NULL, or a table of strings that outlives the call.
        unsafe { Table::read(self.0) }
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
        Self::of(entries, hash, caseless_equal)
    }
}

impl From<&Form> for Table {
    /// A name or a value ends at its first NUL, and is read as Latin-1 unless it is UTF-8.
    fn from(form: &Form) -> Self {
        let text = |bytes| syntax::text(syntax::split_while(bytes, |byte| byte != 0).0);
        let fields: Vec<_> = (form.iter_bytes())
            .map(|(name, value)| (text(name), text(value)))
            .collect();
        let entries =
            (fields.iter()).map(|(name, value)| (name.as_bytes(), Some(value.as_bytes())));
        let hash = if form.len() > SMALL_TABLE {
            keyed_hash::<false>
        } else {
            ffi::g_str_hash
        };
        Self::of(entries, hash, ffi::g_str_equal)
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
    unsafe { bytes(one).eq_ignore_ascii_case(bytes(other)) }.into()
}
