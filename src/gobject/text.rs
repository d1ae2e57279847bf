//! The string type that getters return.

#![allow(unsafe_code)]

use std::{
    borrow::Borrow,
    ffi::c_char,
    fmt,
    hash::{Hash, Hasher},
    ops::Deref,
    sync::Arc,
};

use glib::{GStr, value::ToValue};

/// An immutable string that is cheap to clone. It dereferences to `str`.
///
/// It ends in a NUL, so the object that stores it can also lend it to C.
#[derive(Clone)]
pub struct SharedStr(Repr);

#[derive(Clone)]
enum Repr {
    Static(&'static GStr),
    /// Includes the final NUL, and holds no other.
    Counted(Arc<str>),
}

impl SharedStr {
    pub(crate) const fn from_static(text: &'static GStr) -> Self {
        Self(Repr::Static(text))
    }

    /// The text.
    #[inline]
    pub fn as_str(&self) -> &str {
        match &self.0 {
            Repr::Static(text) => text.as_str(),
            // SAFETY: the last byte is a NUL, which is a character of its own.
            Repr::Counted(text) => unsafe { text.get_unchecked(..text.len() - 1) },
        }
    }

    /// The text as a C string, valid while any clone lives.
    pub fn as_ptr(&self) -> *const c_char {
        self.as_str().as_ptr().cast()
    }
}

impl From<&str> for SharedStr {
    /// Copies `text`. A NUL, which would cut it short in C, becomes U+FFFD.
    fn from(text: &str) -> Self {
        if text.bytes().fold(false, |found, byte| found | (byte == 0)) {
            return text.replace('\0', "\u{fffd}").into();
        }
        let mut bytes = Arc::<[u8]>::new_uninit_slice(text.len() + 1);
        // SAFETY: nothing else has the new slice. It is filled with UTF-8, which makes it a `str`.
        Self(Repr::Counted(unsafe {
            let start = Arc::get_mut(&mut bytes)
                .unwrap_unchecked()
                .as_mut_ptr()
                .cast::<u8>();
            start.copy_from_nonoverlapping(text.as_ptr(), text.len());
            start.add(text.len()).write(0);
            Arc::from_raw(Arc::into_raw(bytes) as *const str)
        }))
    }
}

impl From<String> for SharedStr {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl Default for SharedStr {
    fn default() -> Self {
        Self::from_static(glib::gstr!(""))
    }
}

impl Deref for SharedStr {
    type Target = str;

    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl AsRef<str> for SharedStr {
    fn as_ref(&self) -> &str {
        self
    }
}

impl Borrow<str> for SharedStr {
    fn borrow(&self) -> &str {
        self
    }
}

impl<T: AsRef<str> + ?Sized> PartialEq<T> for SharedStr {
    fn eq(&self, other: &T) -> bool {
        self.as_str() == other.as_ref()
    }
}

impl Eq for SharedStr {}

impl Hash for SharedStr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_str().hash(state);
    }
}

impl fmt::Debug for SharedStr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.as_str(), f)
    }
}

impl fmt::Display for SharedStr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

impl ToValue for SharedStr {
    fn to_value(&self) -> glib::Value {
        self.as_str().to_value()
    }

    fn value_type(&self) -> glib::Type {
        glib::Type::STRING
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nul_cannot_cut_the_text_short() {
        assert_eq!(SharedStr::from("a\0b"), "a\u{fffd}b");
    }
}
