//! `CookieJar`: the class, and its methods.

mod class;
mod imp;

use glib::{SignalHandlerId, Uri, prelude::*, subclass::prelude::*};

pub use self::class::CookieJarImpl;
pub(super) use self::imp::CookieJar as State;
use super::{Cookie, CookieJarAcceptPolicy, CookieRequest};
use crate::SessionFeature;

glib::wrapper! {
    /// Keeps the cookies that servers set, and sends them back. Add it to a [`Session`](crate::Session).
    ///
    /// This class keeps them in memory. [`CookieJarText`](crate::CookieJarText) and
    /// [`CookieJarDB`](crate::CookieJarDB) also keep them in a file.
    ///
    /// ```
    /// use bisque::{CookieJar, Session, glib::{Uri, UriFlags}, prelude::*};
    ///
    /// let jar = CookieJar::new();
    /// Session::new().add_feature(&jar);
    ///
    /// let uri = Uri::parse("https://example.com/", UriFlags::ENCODED).unwrap();
    /// jar.set_cookie(&uri, "theme=dark; Max-Age=3600");
    /// assert_eq!(jar.cookie_header(&uri, true).unwrap(), b"theme=dark");
    /// ```
    pub struct CookieJar(ObjectSubclass<imp::CookieJar>) @implements SessionFeature;
}

impl CookieJar {
    /// An empty jar.
    pub fn new() -> Self {
        glib::Object::new()
    }

    /// [`CookieJarExt::add_cookie_full`], for a cookie that stays where it is.
    pub(crate) fn add_boxed(
        &self,
        cookie: Box<Cookie>,
        origin: Option<&Uri>,
        first_party: Option<&Uri>,
    ) {
        self.imp().add(cookie, origin, first_party);
    }

    /// The cookies of [`CookieJarExt::cookie_header`].
    pub(crate) fn header_cookies(&self, uri: &Uri, for_http: bool) -> Vec<Cookie> {
        (self.imp()).newest_last(&CookieRequest::new(uri).for_http(for_http))
    }
}

impl Default for CookieJar {
    fn default() -> Self {
        Self::new()
    }
}

pub(super) fn state(jar: &impl IsA<CookieJar>) -> &State {
    jar.upcast_ref().imp()
}

/// The methods of every [`CookieJar`].
pub trait CookieJarExt: IsA<CookieJar> {
    /// Adds a cookie whatever the accept policy, in place of one with its domain, name and path.
    ///
    /// A cookie that has expired only removes that one.
    fn add_cookie(&self, cookie: Cookie) {
        self.add_cookie_full(cookie, None, None);
    }

    /// Adds a cookie that came from `origin`, while the user looked at `first_party`.
    ///
    /// Only an origin with TLS or on this machine can set or replace a secure cookie.
    /// The accept policy applies when there is a first party.
    fn add_cookie_full(&self, cookie: Cookie, origin: Option<&Uri>, first_party: Option<&Uri>) {
        self.upcast_ref()
            .add_boxed(cookie.into(), origin, first_party);
    }

    /// Adds a cookie, if the accept policy allows it on the page `first_party`.
    fn add_cookie_with_first_party(&self, first_party: &Uri, cookie: Cookie) {
        self.add_cookie_full(cookie, None, Some(first_party));
    }

    /// Acts as if `uri` had sent `header` as a `Set-Cookie`.
    ///
    /// Under a policy about third parties, use [`Self::set_cookie_with_first_party`].
    fn set_cookie(&self, uri: &Uri, header: impl AsRef<[u8]>) {
        if self.accept_policy().needs_first_party() {
            critical!(
                "The jar's accept policy needs a first party: use set_cookie_with_first_party"
            );
        } else {
            self.set_cookie_with_first_party(uri, uri, header);
        }
    }

    /// Acts as if `uri` had sent `header` as a `Set-Cookie`, on the page `first_party`.
    fn set_cookie_with_first_party(&self, uri: &Uri, first_party: &Uri, header: impl AsRef<[u8]>) {
        if let Some(cookie) = uri.host().and_then(|_| Cookie::parse(header, Some(uri))) {
            self.add_cookie_full(cookie, Some(uri), Some(first_party));
        }
    }

    /// Removes the cookie that has the domain, name, path and value of `cookie`.
    fn delete_cookie(&self, cookie: &Cookie) {
        state(self).delete(cookie);
    }

    /// Every cookie, the oldest first.
    fn all_cookies(&self) -> Vec<Cookie> {
        state(self).all()
    }

    /// The cookies that `request` gets, in the order of a `Cookie` header.
    fn cookies_for(&self, request: &CookieRequest) -> Vec<Cookie> {
        state(self).select(request, |cookies| cookies.into_iter().cloned().collect())
    }

    /// The cookies for `uri`. The `HttpOnly` ones are among them only `for_http`.
    fn cookie_list(&self, uri: &Uri, for_http: bool) -> Vec<Cookie> {
        self.cookies_for(&CookieRequest::new(uri).for_http(for_http))
    }

    /// [`Self::cookie_list`] as the value of a `Cookie` header, or `None` if it is empty.
    ///
    /// Of the cookies with paths of one length, the last that was set comes last.
    fn cookie_header(&self, uri: &Uri, for_http: bool) -> Option<Vec<u8>> {
        let cookies = self.upcast_ref().header_cookies(uri, for_http);
        Some(Cookie::join(&cookies)).filter(|header| !header.is_empty())
    }

    /// Which servers may set cookies.
    fn accept_policy(&self) -> CookieJarAcceptPolicy {
        *state(self).accept_policy.lock()
    }

    /// Sets which servers may set cookies.
    fn set_accept_policy(&self, policy: CookieJarAcceptPolicy) {
        if std::mem::replace(&mut *state(self).accept_policy.lock(), policy) != policy {
            self.upcast_ref().notify("accept-policy");
        }
    }

    /// Whether the jar keeps its changes to itself, and so emits no `changed`.
    fn is_read_only(&self) -> bool {
        state(self).is_read_only()
    }

    /// Whether the cookies outlive the jar.
    fn is_persistent(&self) -> bool {
        class::is_persistent(self.upcast_ref())
    }

    /// Calls `handler` with the old and the new cookie. One is `None` if the other came or went.
    ///
    /// It runs on the thread that made the change.
    fn connect_changed(
        &self,
        handler: impl Fn(&CookieJar, Option<&Cookie>, Option<&Cookie>) + Send + Sync + 'static,
    ) -> SignalHandlerId {
        class::CHANGED.connect(self.upcast_ref(), move |jar, old, new| {
            handler(jar, old.0.as_deref(), new.0.as_deref());
        })
    }

    /// [`Self::connect_changed`], for a jar that only this thread changes.
    fn connect_changed_local(
        &self,
        handler: impl Fn(&CookieJar, Option<&Cookie>, Option<&Cookie>) + 'static,
    ) -> SignalHandlerId {
        class::CHANGED.connect_local(self.upcast_ref(), move |jar, old, new| {
            handler(jar, old.0.as_deref(), new.0.as_deref());
        })
    }
}

impl<T: IsA<CookieJar>> CookieJarExt for T {}
