//! Versions: of the protocol, and of the libsoup API that Bisque provides.

use std::fmt;

/// A version of HTTP.
///
/// ```
/// use bisque::HttpVersion;
///
/// assert_eq!(HttpVersion::Http11.to_string(), "HTTP/1.1");
/// assert!(HttpVersion::Http10 < HttpVersion::Http20);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupHTTPVersion"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueHTTPVersion"))]
#[repr(i32)]
#[non_exhaustive]
pub enum HttpVersion {
    /// HTTP/1.0.
    #[enum_value(name = "SOUP_HTTP_1_0", nick = "http-1-0")]
    Http10 = 0,
    /// HTTP/1.1.
    #[default]
    #[enum_value(name = "SOUP_HTTP_1_1", nick = "http-1-1")]
    Http11 = 1,
    /// HTTP/2.
    #[enum_value(name = "SOUP_HTTP_2_0", nick = "http-2-0")]
    Http20 = 2,
    /// HTTP/3.
    #[enum_value(name = "SOUP_HTTP_3_0", nick = "http-3-0")]
    Http30 = 3,
}

impl HttpVersion {
    /// The version as a start line spells it.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Http10 => "HTTP/1.0",
            Self::Http11 => "HTTP/1.1",
            Self::Http20 => "HTTP/2",
            Self::Http30 => "HTTP/3",
        }
    }
}

impl fmt::Display for HttpVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// The release of libsoup whose API Bisque provides: major, minor and micro.
pub const LIBSOUP_VERSION: (u32, u32, u32) = (3, 8, 0);

/// Whether [`LIBSOUP_VERSION`] is the given version or a later one.
///
/// ```
/// assert!(bisque::check_version(3, 2, 9));
/// assert!(!bisque::check_version(4, 0, 0));
/// ```
pub fn check_version(major: u32, minor: u32, micro: u32) -> bool {
    LIBSOUP_VERSION >= (major, minor, micro)
}
