//! One cookie, and the requests that it applies to.

use std::{
    borrow::Cow,
    ffi::{CStr, CString},
};

use glib::{DateTime, Uri};

use crate::{
    SharedStr,
    client::clock::{date_at, now},
    uri::is_https,
};

/// Which requests that another site starts carry a cookie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(feature = "capi", enum_type(name = "SoupSameSitePolicy"))]
#[cfg_attr(not(feature = "capi"), enum_type(name = "BisqueSameSitePolicy"))]
#[repr(i32)]
#[non_exhaustive]
pub enum SameSitePolicy {
    /// All of them.
    #[default]
    #[enum_value(name = "SOUP_SAME_SITE_POLICY_NONE")]
    None,
    /// Top-level navigations with a safe method.
    #[enum_value(name = "SOUP_SAME_SITE_POLICY_LAX")]
    Lax,
    /// None of them.
    #[enum_value(name = "SOUP_SAME_SITE_POLICY_STRICT")]
    Strict,
}

impl SameSitePolicy {
    fn name(self) -> &'static str {
        match self {
            Self::None => "None",
            Self::Lax => "Lax",
            Self::Strict => "Strict",
        }
    }

    pub(super) fn from_name(name: &[u8]) -> Option<Self> {
        [Self::None, Self::Lax, Self::Strict]
            .into_iter()
            .find(|policy| name.eq_ignore_ascii_case(policy.name().as_bytes()))
    }
}

/// An HTTP cookie.
///
/// A domain that starts with a dot covers its subdomains; any other names one host.
/// The name and the value are bytes: a `cookies.txt` from another program need not be UTF-8.
///
/// ```
/// let mut cookie = bisque::Cookie::new("theme", "dark", ".example.com", "/", -1);
/// cookie.set_secure(true);
/// assert!(cookie.domain_matches("www.example.com"));
/// assert_eq!(cookie.to_set_cookie_header(), b"theme=dark; path=/; domain=.example.com; secure");
/// ```
#[derive(Clone, Debug, glib::Boxed)]
#[cfg_attr(feature = "capi", boxed_type(name = "SoupCookie", nullable))]
#[cfg_attr(not(feature = "capi"), boxed_type(name = "BisqueCookie", nullable))]
pub struct Cookie {
    pub(crate) name: CString,
    pub(crate) value: CString,
    pub(super) domain: Option<SharedStr>,
    pub(super) path: Option<SharedStr>,
    pub(super) expires: Option<DateTime>,
    pub(super) secure: bool,
    pub(super) http_only: bool,
    pub(super) same_site: SameSitePolicy,
    /// Whether a header spelled out `SameSite=None`, which only a secure cookie may.
    pub(super) asks_for_cross_site: bool,
}

impl Cookie {
    /// An hour, as a `max_age`.
    pub const MAX_AGE_ONE_HOUR: i32 = 60 * 60;
    /// A day, as a `max_age`.
    pub const MAX_AGE_ONE_DAY: i32 = 24 * Self::MAX_AGE_ONE_HOUR;
    /// A week, as a `max_age`.
    pub const MAX_AGE_ONE_WEEK: i32 = 7 * Self::MAX_AGE_ONE_DAY;
    /// A year, as a `max_age`.
    pub const MAX_AGE_ONE_YEAR: i32 = crate::limits::COOKIE_MAX_AGE as i32;

    /// A cookie that lives for `max_age` seconds: see [`Self::set_max_age`].
    pub fn new(
        name: impl AsRef<[u8]>,
        value: impl AsRef<[u8]>,
        domain: &str,
        path: &str,
        max_age: i32,
    ) -> Self {
        let mut cookie = Self::bare(name.as_ref(), value.as_ref());
        cookie.set_domain(Some(domain));
        cookie.set_path(Some(path));
        cookie.set_max_age(max_age);
        cookie
    }

    /// A cookie without attributes.
    pub(super) fn bare(name: &[u8], value: &[u8]) -> Self {
        Self {
            name: terminated(name),
            value: terminated(value),
            domain: None,
            path: None,
            expires: None,
            secure: false,
            http_only: false,
            same_site: SameSitePolicy::None,
            asks_for_cross_site: false,
        }
    }

    /// The name, with U+FFFD for what is not UTF-8.
    pub fn name(&self) -> Cow<'_, str> {
        self.name.to_string_lossy()
    }

    /// The name, exactly.
    pub fn name_bytes(&self) -> &[u8] {
        self.name.as_bytes()
    }

    /// Sets the name. A NUL ends it.
    pub fn set_name(&mut self, name: impl AsRef<[u8]>) {
        self.name = terminated(name.as_ref());
    }

    /// The value, with U+FFFD for what is not UTF-8.
    pub fn value(&self) -> Cow<'_, str> {
        self.value.to_string_lossy()
    }

    /// The value, exactly.
    pub fn value_bytes(&self) -> &[u8] {
        self.value.as_bytes()
    }

    /// Sets the value. A NUL ends it.
    pub fn set_value(&mut self, value: impl AsRef<[u8]>) {
        self.value = terminated(value.as_ref());
    }

    /// The host, or with a leading dot the domain, that gets the cookie.
    pub fn domain(&self) -> Option<SharedStr> {
        self.domain.clone()
    }

    /// Sets the domain. A jar takes no cookie without one.
    pub fn set_domain(&mut self, domain: Option<&str>) {
        self.domain = domain.map(Into::into);
    }

    /// The path under which the cookie is sent.
    pub fn path(&self) -> Option<SharedStr> {
        self.path.clone()
    }

    /// Sets the path. `None` acts as `/`.
    pub fn set_path(&mut self, path: Option<&str>) {
        self.path = path.map(Into::into);
    }

    /// When the cookie expires, or `None` if it lasts as long as its jar.
    pub fn expires(&self) -> Option<&DateTime> {
        self.expires.as_ref()
    }

    /// Sets when the cookie expires.
    pub fn set_expires(&mut self, expires: Option<&DateTime>) {
        self.expires = expires.cloned();
    }

    /// Makes the cookie expire in `max_age` seconds.
    ///
    /// With -1 it lasts as long as its jar. With 0 it has expired, and so deletes its namesake.
    pub fn set_max_age(&mut self, max_age: i32) {
        self.expires = match max_age {
            -1 => None,
            0 => Some(date_at(0)),
            seconds => Some(date_at(now() + i64::from(seconds))),
        };
    }

    /// Whether the cookie travels over TLS only.
    pub fn is_secure(&self) -> bool {
        self.secure
    }

    /// Sets whether the cookie travels over TLS only.
    pub fn set_secure(&mut self, secure: bool) {
        self.secure = secure;
    }

    /// Whether the cookie is hidden from scripts.
    pub fn is_http_only(&self) -> bool {
        self.http_only
    }

    /// Sets whether the cookie is hidden from scripts.
    pub fn set_http_only(&mut self, http_only: bool) {
        self.http_only = http_only;
    }

    /// Which requests that another site starts carry the cookie.
    pub fn same_site_policy(&self) -> SameSitePolicy {
        self.same_site
    }

    /// Sets which requests that another site starts carry the cookie.
    pub fn set_same_site_policy(&mut self, policy: SameSitePolicy) {
        self.same_site = policy;
        self.asks_for_cross_site = false;
    }

    /// Whether the name, the value and the path are those of `other`.
    pub fn equal(&self, other: &Self) -> bool {
        self.name == other.name && self.value == other.value && self.path == other.path
    }

    /// Whether the cookie's domain covers `host`.
    pub fn domain_matches(&self, host: &str) -> bool {
        (self.domain.as_ref()).is_some_and(|domain| domain_covers(domain, host))
    }

    /// Whether a request to `uri` would carry the cookie now.
    pub fn applies_to_uri(&self, uri: &Uri) -> bool {
        (self.domain.is_none() || self.domain_matches(&uri.host().unwrap_or_default()))
            && (!self.secure || is_https(uri))
            && !self.has_expired(now())
            && path_covers(self.path_or_root(), &uri.path())
    }

    pub(super) fn path_or_root(&self) -> &str {
        (self.path.as_deref().filter(|path| !path.is_empty())).unwrap_or("/")
    }

    /// The value of `SameSite`, unless it goes without saying.
    pub(super) fn stated_same_site(&self) -> Option<&'static str> {
        (self.same_site != SameSitePolicy::None || self.asks_for_cross_site)
            .then(|| self.same_site.name())
    }

    pub(super) fn has_expired(&self, now: i64) -> bool {
        (self.expires.as_ref()).is_some_and(|date| date.to_unix() <= now)
    }
}

fn terminated(bytes: &[u8]) -> CString {
    CStr::from_bytes_until_nul(bytes)
        .map_or_else(|_| CString::new(bytes).unwrap_or_default(), CStr::to_owned)
}

/// RFC 6265's domain match, for a `domain` whose leading dot admits subdomains.
pub(super) fn domain_covers(domain: &str, host: &str) -> bool {
    let is_subdomain = || {
        let start = host.len().checked_sub(domain.len());
        (start.and_then(|start| host.get(start..)))
            .is_some_and(|end| end.eq_ignore_ascii_case(domain))
            && !glib::hostname_is_ip_address(host.replace('\0', " ").as_str())
    };
    match domain.strip_prefix('.') {
        Some(name) => name.eq_ignore_ascii_case(host) || is_subdomain(),
        None => domain.eq_ignore_ascii_case(host),
    }
}

/// RFC 6265's path match.
pub(super) fn path_covers(scope: &str, path: &str) -> bool {
    let path = if path.is_empty() { "/" } else { path };
    (path.strip_prefix(scope))
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('/') || scope.ends_with('/'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_domain_covers_whole_labels_only() {
        assert!(domain_covers(".example.com", "EXAMPLE.com"));
        assert!(domain_covers(".example.com", "a.b.example.com"));
        assert!(!domain_covers(".example.com", "notexample.com"));
        assert!(!domain_covers("example.com", "a.example.com"));
        assert!(!domain_covers(".2.1", "192.0.2.1"));
        assert!(!domain_covers(".a", "éa"));
    }

    #[test]
    fn a_path_covers_whole_segments_only() {
        assert!(path_covers("/", ""));
        assert!(path_covers("/a", "/a/b"));
        assert!(path_covers("/a/", "/a/b"));
        assert!(!path_covers("/a", "/ab"));
        assert!(!path_covers("/a/", "/a"));
    }
}
