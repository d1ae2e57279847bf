//! The arguments of exports, and their checks.
//!
//! Each wrapper has the layout of its C type and no constructor, so a value
//! comes from a C caller, who vouches that a pointer is NULL or valid.

use std::{
    any::Any,
    ffi::{CStr, c_char, c_int},
    marker::PhantomData,
    slice,
};

use glib::{
    GStr,
    ffi::{GDestroyNotify, GError, gboolean, gpointer},
    gobject_ffi,
    prelude::*,
    translate::*,
};

use crate::http::percent;

/// Replaces each named argument with its checked form. A wrong one logs a
/// critical and returns NULL, 0 or `FALSE`, as `g_return_val_if_fail` does.
macro_rules! args {
    ($($name:ident),+) => {$(
        let $name = match $crate::capi::argument::Argument::check($name) {
            Ok(checked) => checked,
            Err(fault) => {
                $crate::capi::argument::report(&|| (), stringify!($name), fault);
                return Default::default();
            }
        };
    )+};
}

/// Exports functions that check one argument, and return one converted value.
macro_rules! getters {
    ($this:ident: $class:ty; $($export:ident -> $result:ty = $value:expr;)+) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $export($this: $class) -> $result {
            args!($this);
            Into::into($value)
        }
    )+};
}

/// Logs a wrong argument. `site` is a closure, whose type names the export that made it.
#[cold]
pub(super) fn report<F: Fn()>(_site: &F, name: &str, fault: &str) {
    let path = std::any::type_name::<F>();
    let export = path.rsplit("::").nth(1).unwrap_or(path);
    critical!("{export}: assertion failed: '{name}' {fault}");
}

/// A C argument that can be checked.
pub(super) trait Argument {
    type Checked;

    /// The value, or what is wrong with it.
    fn check(self) -> Result<Self::Checked, &'static str>;
}

/// An argument that is a pointer, and so can go in [`Opt`].
pub(super) trait Pointer {
    type Target;

    /// `None` for NULL.
    fn target(self) -> Result<Option<Self::Target>, &'static str>;
}

impl<P: Pointer> Argument for P {
    type Checked = P::Target;

    fn check(self) -> Result<P::Target, &'static str> {
        self.target()?.ok_or("is NULL")
    }
}

/// A pointer that may be NULL.
#[repr(transparent)]
pub(super) struct Opt<P>(P);

impl<P: Pointer> Argument for Opt<P> {
    type Checked = Option<P::Target>;

    fn check(self) -> Result<Self::Checked, &'static str> {
        self.0.target()
    }
}

/// Callbacks, and references to structs that Rust allocated.
impl<T> Pointer for Option<T> {
    type Target = T;

    fn target(self) -> Result<Option<T>, &'static str> {
        Ok(self)
    }
}

/// A borrowed instance of class `T`.
#[repr(transparent)]
pub(super) struct Obj<T>(*mut gobject_ffi::GObject, PhantomData<T>);

impl<T: ObjectType + FromGlibPtrBorrow<*mut T::GlibType>> Pointer for Obj<T> {
    type Target = Borrowed<T>;

    fn target(self) -> Result<Option<Borrowed<T>>, &'static str> {
        if self.0.is_null() {
            return Ok(None);
        }
        // SAFETY: the pointer is to some instance, and is borrowed only if that is a `T`.
        unsafe {
            let class = T::static_type().into_glib();
            // As in GObject's own macros, the exact type is tried first.
            let own_class = (*self.0).g_type_instance.g_class.as_ref();
            if own_class.is_some_and(|own| own.g_type == class)
                || from_glib(gobject_ffi::g_type_check_instance_is_a(
                    self.0.cast(),
                    class,
                ))
            {
                Ok(Some(from_glib_borrow(self.0.cast::<T::GlibType>())))
            } else {
                Err("has the wrong type")
            }
        }
    }
}

/// A borrowed boxed value, such as a `GUri` or a `SoupMessageHeaders`.
#[repr(transparent)]
pub(super) struct Ref<T: GlibPtrDefault>(T::GlibType);

impl<T: GlibPtrDefault + FromGlibPtrBorrow<T::GlibType> + Any> Pointer for Ref<T> {
    type Target = Borrowed<T>;

    fn target(self) -> Result<Option<Borrowed<T>>, &'static str> {
        // SAFETY: the caller keeps the value alive during the call.
        let value: Option<Borrowed<T>> =
            (!self.0.is_null()).then(|| unsafe { from_glib_borrow(self.0) });
        match value
            .as_deref()
            .and_then(|value| <dyn Any>::downcast_ref(value))
        {
            Some(uri) if !crate::gobject::utf8::is_utf8_uri(uri) => Err("is not UTF-8"),
            _ => Ok(value),
        }
    }
}

/// A boxed value whose ownership the caller gives up.
#[repr(transparent)]
pub(super) struct Given<T: GlibPtrDefault>(T::GlibType);

impl<T: GlibPtrDefault + FromGlibPtrFull<T::GlibType>> Pointer for Given<T> {
    type Target = T;

    fn target(self) -> Result<Option<T>, &'static str> {
        // SAFETY: the caller hands over its reference.
        Ok((!self.0.is_null()).then(|| unsafe { from_glib_full(self.0) }))
    }
}

/// A borrowed string of any bytes, such as a header value.
#[repr(transparent)]
pub(super) struct RawStr<'a>(*const c_char, PhantomData<&'a CStr>);

impl<'a> Pointer for RawStr<'a> {
    type Target = &'a [u8];

    fn target(self) -> Result<Option<&'a [u8]>, &'static str> {
        // SAFETY: the caller passes a NUL-terminated string that outlives the call.
        Ok((!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }.to_bytes()))
    }
}

/// A borrowed UTF-8 string.
#[repr(transparent)]
pub(super) struct Str<'a>(*const c_char, PhantomData<&'a GStr>);

impl<'a> Pointer for Str<'a> {
    type Target = &'a str;

    fn target(self) -> Result<Option<&'a str>, &'static str> {
        let bytes = RawStr(self.0, PhantomData).target()?;
        (bytes.map(str::from_utf8).transpose()).map_err(|_| "is not UTF-8")
    }
}

/// A borrowed URI or encoded form. Bytes that are not UTF-8 are percent-encoded, as GLib's parser does.
#[repr(transparent)]
pub(super) struct UriStr<'a>(*const c_char, PhantomData<&'a CStr>);

impl Pointer for UriStr<'_> {
    type Target = String;

    fn target(self) -> Result<Option<String>, &'static str> {
        let bytes = RawStr(self.0, PhantomData).target()?;
        Ok(bytes.map(|bytes| percent::escape_invalid(bytes).into_owned()))
    }
}

/// A borrowed, NULL-terminated array of UTF-8 strings.
#[repr(transparent)]
pub(super) struct Strv<'a>(*const *const c_char, PhantomData<&'a GStr>);

impl<'a> Pointer for Strv<'a> {
    type Target = Vec<&'a str>;

    fn target(self) -> Result<Option<Vec<&'a str>>, &'static str> {
        if self.0.is_null() {
            return Ok(None);
        }
        let mut strings = Vec::new();
        // SAFETY: the array goes on up to its first NULL.
        while let Some(text) = Str(unsafe { *self.0.add(strings.len()) }, PhantomData).target()? {
            strings.push(text);
        }
        Ok(Some(strings))
    }
}

/// Borrowed bytes, from a pointer and a length. Only empty data may be NULL.
pub(super) struct Data<'a>(*const u8, usize, PhantomData<&'a [u8]>);

impl Data<'_> {
    /// # Safety
    ///
    /// `data` is NULL or points to `length` bytes that outlive the value.
    pub(super) unsafe fn new(data: *const u8, length: usize) -> Self {
        Self(data, length, PhantomData)
    }
}

impl<'a> Argument for Data<'a> {
    type Checked = &'a [u8];

    fn check(self) -> Result<&'a [u8], &'static str> {
        match self.1 {
            0 => Ok(&[]),
            _ if self.0.is_null() => Err("is NULL"),
            length if isize::try_from(length).is_err() => Err("has a negative length"),
            // SAFETY: `Data::new` vouches for the bytes.
            length => Ok(unsafe { slice::from_raw_parts(self.0, length) }),
        }
    }
}

/// A member of the registered enumeration `T`.
#[repr(transparent)]
pub(super) struct Enum<T>(c_int, PhantomData<T>);

impl<T: StaticType + FromGlib<c_int>> Argument for Enum<T> {
    type Checked = T;

    fn check(self) -> Result<T, &'static str> {
        glib::EnumClass::with_type(T::static_type())
            .filter(|class| class.value(self.0).is_some())
            // SAFETY: the number is a member.
            .map(|_| unsafe { from_glib(self.0) })
            .ok_or("is out of range")
    }
}

/// A duration in seconds, as a `double`.
#[repr(transparent)]
pub(super) struct Seconds(f64);

impl Seconds {
    /// Whether it is negative, which some setters take for no value.
    pub(super) fn is_unset(&self) -> bool {
        self.0 < 0.0
    }
}

impl Argument for Seconds {
    type Checked = std::time::Duration;

    fn check(self) -> Result<Self::Checked, &'static str> {
        crate::gobject::seconds::to_duration(self.0).ok_or("is negative or not a number")
    }
}

/// A `gboolean`, as an argument or a result. Any number but 0 is true.
#[repr(transparent)]
#[derive(Clone, Copy, Default)]
pub(super) struct Bool(gboolean);

impl From<bool> for Bool {
    fn from(value: bool) -> Self {
        Self(value.into_glib())
    }
}

impl From<Bool> for bool {
    fn from(value: Bool) -> Self {
        value.0 != 0
    }
}

/// A place for a result, which the caller may leave NULL.
#[repr(transparent)]
pub(super) struct Out<T>(*mut T);

impl<T> Out<T> {
    /// Converts and stores `value`, if the caller wants it.
    pub(super) fn set(&self, value: impl Into<T>) {
        if !self.0.is_null() {
            // SAFETY: the caller passes room for a `T`.
            unsafe { self.0.write(value.into()) }
        }
    }
}

/// A `GError **`.
#[repr(transparent)]
pub(super) struct ErrorOut(*mut *mut GError);

impl ErrorOut {
    /// Hands an error to the caller, and returns a value.
    ///
    /// It does not read the location, which some programs leave uninitialised and get away with.
    pub(super) fn report<T>(self, result: Result<T, glib::Error>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            // SAFETY: the location is valid, and takes over the error.
            Err(error) if !self.0.is_null() => unsafe { self.0.write(error.into_glib_ptr()) },
            Err(_) => {}
        }
        None
    }

    /// Like [`Self::report`], for functions that return only their success.
    pub(super) fn succeeded(self, result: Result<(), glib::Error>) -> Bool {
        self.report(result).is_some().into()
    }
}

/// The data of a C callback. Dropping it calls its destroy notifier.
pub(super) struct UserData {
    data: gpointer,
    destroy: GDestroyNotify,
}

// SAFETY: C has no notion of `Send`. Callbacks run on the threads where libsoup runs them.
unsafe impl Send for UserData {}
// SAFETY: as for `Send`.
unsafe impl Sync for UserData {}

impl UserData {
    pub(super) fn new(data: gpointer, destroy: GDestroyNotify) -> Self {
        Self { data, destroy }
    }

    pub(super) fn get(&self) -> gpointer {
        self.data
    }
}

impl Drop for UserData {
    fn drop(&mut self) {
        if let Some(destroy) = self.destroy {
            // SAFETY: the caller gave this function for this pointer, and it runs once.
            unsafe { destroy(self.data) }
        }
    }
}
