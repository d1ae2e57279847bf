//! One cookie, and the requests that it applies to.

use std::{
    borrow::Cow,
    ffi::{CStr, CString},
};

use glib::{DateTime, Uri};

use crate::{
    SharedStr,
    http::syntax,
    storage::clock::{date_at, now},
    uri::{is_https, is_loopback},
};

/// Which requests that another site starts carry a cookie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupSameSitePolicy"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueSameSitePolicy"))]
#[repr(i32)]
#[non_exhaustive]
pub enum SameSitePolicy {
    /// All of them. Only a secure cookie may ask for this.
    #[enum_value(name = "SOUP_SAME_SITE_POLICY_NONE")]
    None,
    /// Top-level navigations with a safe method. A cookie without `SameSite` has this policy.
    #[default]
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
/// assert_eq!(cookie.to_cookie_header(), b"theme=dark");
/// ```
#[derive(Clone, Debug, glib::Boxed)]
#[cfg_attr(libsoup_names, boxed_type(name = "SoupCookie", nullable))]
#[cfg_attr(not(libsoup_names), boxed_type(name = "BisqueCookie", nullable))]
pub struct Cookie {
    pub(super) name: CString,
    pub(super) value: CString,
    /// What C sees in place of a received name or value that is not UTF-8.
    repaired_name: Option<SharedStr>,
    repaired_value: Option<SharedStr>,
    pub(super) domain: Option<SharedStr>,
    pub(super) path: Option<SharedStr>,
    pub(super) expires: Option<DateTime>,
    pub(super) secure: bool,
    pub(super) http_only: bool,
    pub(super) same_site: SameSitePolicy,
    /// Whether `SameSite` was spelled out, and so is written again.
    pub(super) states_same_site: bool,
}

impl Cookie {
    /// An hour, as a `max_age`.
    pub const MAX_AGE_ONE_HOUR: i32 = 60 * 60;
    /// A day, as a `max_age`.
    pub const MAX_AGE_ONE_DAY: i32 = 24 * Self::MAX_AGE_ONE_HOUR;
    /// A week, as a `max_age`.
    pub const MAX_AGE_ONE_WEEK: i32 = 7 * Self::MAX_AGE_ONE_DAY;
    /// A year, as a `max_age`.
    pub const MAX_AGE_ONE_YEAR: i32 = 31_556_926;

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
            repaired_name: None,
            repaired_value: None,
            domain: None,
            path: None,
            expires: None,
            secure: false,
            http_only: false,
            same_site: SameSitePolicy::Lax,
            states_same_site: false,
        }
    }

    /// Marks a cookie as a peer's or a file's, so that C sees only UTF-8 in it.
    pub(super) fn received(mut self) -> Self {
        let repair = |text: &CString| match syntax::repaired(text.as_bytes()) {
            Cow::Borrowed(_) => None,
            Cow::Owned(text) => Some(text.into()),
        };
        (self.repaired_name, self.repaired_value) = (repair(&self.name), repair(&self.value));
        self
    }

    /// The name as C sees it. A NUL follows it.
    pub(crate) fn shown_name(&self) -> &[u8] {
        (self.repaired_name.as_deref()).map_or(self.name_bytes(), str::as_bytes)
    }

    /// The value as C sees it. A NUL follows it.
    pub(crate) fn shown_value(&self) -> &[u8] {
        (self.repaired_value.as_deref()).map_or(self.value_bytes(), str::as_bytes)
    }

    /// The cookie as C sees it.
    #[cfg(feature = "capi")]
    pub(crate) fn shown(&self) -> Self {
        let mut cookie = self.clone();
        cookie.set_name(self.shown_name());
        cookie.set_value(self.shown_value());
        cookie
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
        (self.name, self.repaired_name) = (terminated(name.as_ref()), None);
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
        (self.value, self.repaired_value) = (terminated(value.as_ref()), None);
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
        self.states_same_site = policy != SameSitePolicy::None;
    }

    /// Whether the name, the value and the path are those of `other`.
    pub fn equal(&self, other: &Self) -> bool {
        (self.name == other.name
            || self.shown_name() == other.name_bytes()
            || other.shown_name() == self.name_bytes())
            && self.has_value_of(other)
            && self.path == other.path
    }

    /// A program may have made `other` from what it read of this cookie.
    pub(super) fn has_value_of(&self, other: &Self) -> bool {
        self.value == other.value
            || self.shown_value() == other.value_bytes()
            || other.shown_value() == self.value_bytes()
    }

    /// Whether the cookie's domain covers `host`.
    pub fn domain_matches(&self, host: &str) -> bool {
        (self.domain.as_ref()).is_some_and(|domain| domain_covers(domain, host))
    }

    /// Whether a request to `uri` would carry the cookie now.
    pub fn applies_to_uri(&self, uri: &Uri) -> bool {
        (self.domain.is_none() || self.domain_matches(&uri.host().unwrap_or_default()))
            && (!self.secure || is_secure_origin(uri))
            && !self.has_expired(now())
            && path_covers(self.path_or_root(), &uri.path())
    }

    pub(super) fn path_or_root(&self) -> &str {
        (self.path.as_deref().filter(|path| !path.is_empty())).unwrap_or("/")
    }

    /// The value of `SameSite`, unless the policy is `implied` and nobody spelled that out.
    pub(super) fn same_site_unless(&self, implied: SameSitePolicy) -> Option<&'static str> {
        (self.same_site != implied || self.states_same_site).then(|| self.same_site.name())
    }

    /// Sets the policy that a file gives. Older jars stored `None` for a cookie without
    /// `SameSite`, and only a secure cookie can have asked for it.
    pub(super) fn restore_same_site(&mut self, policy: SameSitePolicy) {
        if policy != SameSitePolicy::None || self.secure {
            (self.same_site, self.states_same_site) = (policy, true);
        }
    }

    pub(super) fn has_expired(&self, now: i64) -> bool {
        (self.expires.as_ref()).is_some_and(|date| date.to_unix() <= now)
    }
}

fn terminated(bytes: &[u8]) -> CString {
    CStr::from_bytes_until_nul(bytes)
        .map_or_else(|_| CString::new(bytes).unwrap_or_default(), CStr::to_owned)
}

/// Whether `uri` may set and get secure cookies: it has TLS, or never leaves the machine.
pub(super) fn is_secure_origin(uri: &Uri) -> bool {
    is_https(uri) || is_loopback(uri)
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
