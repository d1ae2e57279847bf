//! Request methods.

use std::{ffi::c_char, fmt, sync::LazyLock};

use glib::{GStr, Quark, gstr, value::ToValue};

use super::syntax;
use crate::SharedStr;

/// A request method: a standard one, or any other token. Case matters.
///
/// ```
/// use bisque::Method;
///
/// assert_eq!(Method::new("GET"), Some(Method::GET));
/// assert_eq!(Method::new("REPORT").unwrap(), "REPORT");
/// assert_eq!(Method::new("GET /"), None);
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Method(Repr);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Standard(Standard),
    Other(SharedStr),
}

macro_rules! methods {
    ($($constant:ident $variant:ident $text:literal,)+) => {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        enum Standard {
            $($variant,)+
        }

        const STANDARD: &[&GStr] = &[$(gstr!($text),)+];

        impl Method {
            $(
                #[doc = concat!("`", $text, "`.")]
                pub const $constant: Self = Self(Repr::Standard(Standard::$variant));
            )+

            #[inline]
            fn standard(name: &[u8]) -> Option<Self> {
                $(if name == $text.as_bytes() {
                    return Some(Self::$constant);
                })+
                None
            }
        }
    };
}

methods! {
    GET Get "GET",
    POST Post "POST",
    HEAD Head "HEAD",
    PUT Put "PUT",
    DELETE Delete "DELETE",
    OPTIONS Options "OPTIONS",
    PATCH Patch "PATCH",
    CONNECT Connect "CONNECT",
    TRACE Trace "TRACE",
    PROPFIND Propfind "PROPFIND",
    PROPPATCH Proppatch "PROPPATCH",
    MKCOL Mkcol "MKCOL",
    COPY Copy "COPY",
    MOVE Move "MOVE",
    LOCK Lock "LOCK",
    UNLOCK Unlock "UNLOCK",
}

impl Method {
    /// The method of this name, unless the name is not a token.
    pub fn new(name: impl AsRef<[u8]>) -> Option<Self> {
        let name = name.as_ref();
        Self::standard(name).or_else(|| {
            syntax::is_token(name).then(|| Self(Repr::Other((*syntax::text(name)).into())))
        })
    }

    /// The name.
    pub fn as_str(&self) -> &str {
        match &self.0 {
            Repr::Standard(method) => STANDARD[*method as usize],
            Repr::Other(name) => name,
        }
    }

    pub(crate) fn is_standard(&self) -> bool {
        matches!(self.0, Repr::Standard(_))
    }

    /// The name as GLib's interned string, since C compares methods by address and keeps them.
    ///
    /// An interned string is never freed, so do not call this for any number of a peer's methods.
    pub fn as_ptr(&self) -> *const c_char {
        static INTERNED: LazyLock<Vec<&GStr>> = LazyLock::new(|| {
            let intern = |name: &&'static GStr| Quark::from_static_str(name).as_str();
            STANDARD.iter().map(intern).collect()
        });
        match &self.0 {
            Repr::Standard(method) => INTERNED[*method as usize].as_ptr(),
            Repr::Other(name) => Quark::from_str(name.as_str()).as_str().as_ptr(),
        }
    }

    /// Whether the method only reads (RFC 9110, section 9.2.1).
    pub fn is_safe(&self) -> bool {
        matches!(
            *self,
            Self::GET | Self::HEAD | Self::OPTIONS | Self::TRACE | Self::PROPFIND
        )
    }

    /// Whether sending the request twice has the effect of sending it once.
    pub fn is_idempotent(&self) -> bool {
        self.is_safe() || matches!(*self, Self::PUT | Self::DELETE)
    }
}

impl Default for Method {
    fn default() -> Self {
        Self::GET
    }
}

impl AsRef<str> for Method {
    fn as_ref(&self) -> &str {
        self.as_str()
    }
}

impl PartialEq<str> for Method {
    fn eq(&self, name: &str) -> bool {
        self.as_str() == name
    }
}

impl PartialEq<&str> for Method {
    fn eq(&self, name: &&str) -> bool {
        self.as_str() == *name
    }
}

impl fmt::Debug for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl ToValue for Method {
    fn to_value(&self) -> glib::Value {
        self.as_str().to_value()
    }

    fn value_type(&self) -> glib::Type {
        glib::Type::STRING
    }
}
