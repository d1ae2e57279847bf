//! The builder of auth domains.

use std::time::Duration;

use glib::{
    object::{IsClass, ObjectBuilder},
    prelude::*,
};

use super::{AuthDomain, AuthDomainDigest};

/// Builds an auth domain of class `T`.
///
/// ```
/// use bisque::{AuthDomainBasic, prelude::*};
///
/// let domain = AuthDomainBasic::builder("Staff")
///     .add_path("/")
///     .remove_path("/public/")
///     .build();
/// assert_eq!(domain.realm(), "Staff");
/// ```
#[must_use = "a builder does nothing until `build` is called"]
pub struct AuthDomainBuilder<T: 'static>(ObjectBuilder<'static, T>);

impl<T: IsA<AuthDomain> + IsA<glib::Object> + IsClass> AuthDomainBuilder<T> {
    /// Starts a domain for `realm`, the name that clients show when they ask for a password.
    pub fn new(realm: &str) -> Self {
        Self(glib::Object::builder()).with("realm", realm)
    }

    /// Makes the domain guard a proxy: it covers every path, and refuses with 407.
    pub fn proxy(self, proxy: bool) -> Self {
        self.with("proxy", proxy)
    }

    /// Covers every path that starts with `path`, unless a longer one is removed.
    pub fn add_path(self, path: &str) -> Self {
        self.with("add-path", path)
    }

    /// Leaves open every path that starts with `path`, unless a longer one is added.
    pub fn remove_path(self, path: &str) -> Self {
        self.with("remove-path", path)
    }

    /// Makes the domain.
    #[must_use]
    pub fn build(self) -> T {
        self.0.build()
    }

    fn with(self, name: &'static str, value: impl Into<glib::Value>) -> Self {
        Self(self.0.property(name, value))
    }
}

impl AuthDomainBuilder<AuthDomainDigest> {
    /// Whether MD5 is offered and accepted. It is by default.
    pub fn md5_enabled(self, enabled: bool) -> Self {
        self.with("md5-enabled", enabled)
    }

    /// Whether SHA-256 is offered and accepted. It is not by default.
    pub fn sha256_enabled(self, enabled: bool) -> Self {
        self.with("sha256-enabled", enabled)
    }

    /// How long a nonce is good, rounded up to seconds. Zero is for ever; the default is 5 minutes.
    pub fn nonce_lifetime(self, lifetime: Duration) -> Self {
        let seconds = lifetime.as_nanos().div_ceil(1_000_000_000);
        self.with("nonce-lifetime", u32::try_from(seconds).unwrap_or(u32::MAX))
    }
}
