//! Which cookies a jar takes, and which of them another site can have it send.

use std::cell::LazyCell;

use glib::Uri;

use super::{
    cookie::{Cookie, SameSitePolicy, is_secure_origin, path_covers},
    header::has_control,
    store::{Key, Store, canonical},
    suffix::{is_same_site, tld_domain_is_public_suffix},
};
use crate::{Message, limits};

/// Which servers may put cookies in a jar.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupCookieJarAcceptPolicy"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueCookieJarAcceptPolicy"))]
#[repr(i32)]
#[non_exhaustive]
pub enum CookieJarAcceptPolicy {
    /// All of them.
    #[default]
    #[enum_value(name = "SOUP_COOKIE_JAR_ACCEPT_ALWAYS")]
    Always,
    /// None of them.
    #[enum_value(name = "SOUP_COOKIE_JAR_ACCEPT_NEVER")]
    Never,
    /// Those of the first party's site.
    #[enum_value(name = "SOUP_COOKIE_JAR_ACCEPT_NO_THIRD_PARTY")]
    NoThirdParty,
    /// Those of the first party's site, and those that have a cookie in the jar already.
    #[enum_value(name = "SOUP_COOKIE_JAR_ACCEPT_GRANDFATHERED_THIRD_PARTY")]
    GrandfatheredThirdParty,
}

impl CookieJarAcceptPolicy {
    pub(super) fn needs_first_party(self) -> bool {
        matches!(self, Self::NoThirdParty | Self::GrandfatheredThirdParty)
    }

    pub(super) fn admits(self, key: &Key, first_party: &Uri, store: &Store) -> bool {
        match self {
            Self::Always => true,
            Self::Never => false,
            Self::NoThirdParty => is_site_of(first_party, key.host()),
            Self::GrandfatheredThirdParty => {
                store.knows_domain(key) || is_site_of(first_party, key.host())
            }
        }
    }
}

fn is_site_of(uri: &Uri, host: &str) -> bool {
    uri.host()
        .is_some_and(|site| is_same_site(&canonical(&site), host))
}

/// Whether a jar may hold `cookie`, which came from `origin` or else from the program.
pub(super) fn is_acceptable(cookie: &Cookie, origin: Option<&Uri>) -> bool {
    let (name, value) = (cookie.name_bytes(), cookie.value_bytes());
    let domain = cookie.domain.as_deref().unwrap_or_default();
    let is_well_formed = (1..=limits::COOKIE_SIZE).contains(&(name.len() + value.len()))
        && ![
            name,
            value,
            domain.as_bytes(),
            cookie.path_or_root().as_bytes(),
        ]
        .into_iter()
        .any(has_control);
    let is_too_wide = domain.starts_with('.') && tld_domain_is_public_suffix(domain);
    let has_security = if cookie.secure {
        origin.is_none_or(is_secure_origin)
    } else {
        cookie.same_site != SameSitePolicy::None
    };
    is_well_formed && !is_too_wide && has_security && keeps_its_prefix(cookie, domain)
}

/// Whether a cookie is what the start of its name promises the server.
fn keeps_its_prefix(cookie: &Cookie, domain: &str) -> bool {
    // The server would take the value of a nameless cookie for a name.
    let is_named = !cookie.name.is_empty();
    let start = if is_named {
        cookie.name_bytes()
    } else {
        cookie.value_bytes()
    }
    .trim_ascii_start();
    let has = |prefix: &[u8]| {
        start
            .get(..prefix.len())
            .is_some_and(|it| it.eq_ignore_ascii_case(prefix))
    };
    if has(b"__Host-") {
        is_named && cookie.secure && !domain.starts_with('.') && cookie.path_or_root() == "/"
    } else if has(b"__Secure-") {
        is_named && cookie.secure
    } else {
        true
    }
}

/// Who wants the cookies of a URI, and on behalf of which page.
///
/// ```
/// use bisque::{CookieJar, CookieRequest, glib::{Uri, UriFlags}, prelude::*};
///
/// let uri = |text| Uri::parse(text, UriFlags::ENCODED).unwrap();
/// let (bank, advert) = (uri("https://bank.example/"), uri("https://advert.example/"));
/// let jar = CookieJar::new();
/// jar.set_cookie(&bank, "id=7; SameSite=Lax");
///
/// let embedded = CookieRequest::new(&bank).top_level(Some(&advert));
/// assert!(jar.cookies_for(&embedded).is_empty());
/// assert_eq!(jar.cookies_for(&embedded.top_level_navigation(true)).len(), 1);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CookieRequest {
    pub(super) uri: Uri,
    top_level: Option<Uri>,
    site_for_cookies: Option<Uri>,
    for_http: bool,
    is_safe_method: bool,
    is_top_level_navigation: bool,
}

impl CookieRequest {
    /// An HTTP request with a safe method, which no page has started.
    pub fn new(uri: &Uri) -> Self {
        Self {
            uri: uri.clone(),
            top_level: None,
            site_for_cookies: None,
            for_http: true,
            is_safe_method: true,
            is_top_level_navigation: false,
        }
    }

    pub(super) fn of(message: &Message) -> Self {
        Self {
            top_level: message.first_party(),
            site_for_cookies: message.site_for_cookies(),
            is_safe_method: message.method().is_safe(),
            is_top_level_navigation: message.is_top_level_navigation(),
            ..Self::new(&message.uri())
        }
    }

    /// The page that the user sees. Without one, `SameSite` holds no cookie back.
    pub fn top_level(mut self, page: Option<&Uri>) -> Self {
        self.top_level = page.cloned();
        self
    }

    /// The site that starts the request. On a page, a request without one counts as another site's.
    pub fn site_for_cookies(mut self, site: Option<&Uri>) -> Self {
        self.site_for_cookies = site.cloned();
        self
    }

    /// Whether the cookies go in a header. If not, they go to a script, without the `HttpOnly` ones.
    pub fn for_http(mut self, for_http: bool) -> Self {
        self.for_http = for_http;
        self
    }

    /// Whether the method only reads, as GET and HEAD do.
    pub fn safe_method(mut self, is_safe: bool) -> Self {
        self.is_safe_method = is_safe;
        self
    }

    /// Whether the response will replace the page.
    pub fn top_level_navigation(mut self, is_navigation: bool) -> Self {
        self.is_top_level_navigation = is_navigation;
        self
    }

    /// The strictest policy whose cookies the request may have, for a URI on `host`.
    fn reach(&self, host: &str) -> SameSitePolicy {
        let is_own_site = |site| is_site_of(site, host);
        if self.top_level.is_none() || self.site_for_cookies.as_ref().is_some_and(is_own_site) {
            SameSitePolicy::Strict
        } else if self.is_top_level_navigation && (self.is_safe_method || !self.for_http) {
            SameSitePolicy::Lax
        } else {
            SameSitePolicy::None
        }
    }

    /// Picks the request's cookies from those of its host.
    pub(super) fn select<'a>(&self, host: &str, mut cookies: Vec<&'a Cookie>) -> Vec<&'a Cookie> {
        let (path, is_secure) = (self.uri.path(), is_secure_origin(&self.uri));
        let reach = LazyCell::new(|| self.reach(&canonical(host)));
        cookies.retain(|cookie| {
            (is_secure || !cookie.secure)
                && (self.for_http || !cookie.http_only)
                && path_covers(cookie.path_or_root(), &path)
                && (cookie.same_site == SameSitePolicy::None
                    || cookie.same_site as i32 <= *reach as i32)
        });
        cookies
    }
}
