//! The state of a jar, and its part in a session.

use std::sync::{
    LazyLock,
    atomic::{AtomicBool, Ordering},
};

use glib::{ParamSpec, Uri, Value, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use super::{CookieJarExt, class};
use crate::{
    Message, SessionFeature, Status,
    client::{
        clock::now,
        cookies::{
            Cookie, CookieJarAcceptPolicy, CookieRequest,
            cookie::is_secure_origin,
            rules::is_acceptable,
            store::{Key, Store},
        },
        feature::{Hooks, Rank, Verdict},
    },
};

/// A subclass may hold its own lock while it takes `store`, but never the reverse.
#[derive(Default)]
pub struct CookieJar {
    store: Mutex<Store>,
    pub(super) accept_policy: Mutex<CookieJarAcceptPolicy>,
    read_only: AtomicBool,
    /// Unset while a subclass loads its cookies, which are no news to it.
    is_constructed: AtomicBool,
}

#[glib::object_subclass]
impl ObjectSubclass for CookieJar {
    const NAME: &'static str = type_name!("CookieJar");
    type Type = super::CookieJar;
    type Class = class::Class;
    type Interfaces = (SessionFeature,);

    fn class_init(class: &mut Self::Class) {
        class.init();
    }
}

impl ObjectImpl for CookieJar {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<[ParamSpec; 2]> = LazyLock::new(|| {
            [
                glib::ParamSpecBoolean::builder("read-only")
                    .construct_only()
                    .build(),
                glib::ParamSpecEnum::builder::<CookieJarAcceptPolicy>("accept-policy").build(),
            ]
        });
        &*PROPERTIES
    }

    fn property(&self, _: usize, property: &ParamSpec) -> Value {
        match property.name() {
            "read-only" => self.is_read_only().to_value(),
            _ => self.accept_policy.lock().to_value(),
        }
    }

    fn set_property(&self, _: usize, value: &Value, property: &ParamSpec) {
        match property.name() {
            "read-only" => self
                .read_only
                .store(value.get().unwrap_or_default(), Ordering::Relaxed),
            _ => *self.accept_policy.lock() = value.get().unwrap_or_default(),
        }
    }

    fn constructed(&self) {
        self.parent_constructed();
        self.is_constructed.store(true, Ordering::Relaxed);
    }
}

impl CookieJar {
    pub(super) fn is_read_only(&self) -> bool {
        self.read_only.load(Ordering::Relaxed)
    }

    /// Takes back stored cookies. The rules for new ones do not apply, so that none is lost.
    pub(in crate::client::cookies) fn restore(&self, cookies: Vec<Cookie>) {
        let mut store = self.store.lock();
        for cookie in cookies {
            store.insert(Key::of(&cookie), cookie);
        }
    }

    /// What a file should now hold for `key`.
    ///
    /// Two threads can emit `changed` in the opposite order to their changes, so
    /// the arguments of the signal may be out of date.
    pub(in crate::client::cookies) fn lasting(&self, key: &Key) -> Option<Cookie> {
        (self
            .store
            .lock()
            .get(key)
            .filter(|cookie| cookie.expires().is_some()))
        .cloned()
    }

    pub(super) fn add(&self, cookie: Cookie, origin: Option<&Uri>, first_party: Option<&Uri>) {
        if cookie.domain.is_none() {
            return critical!("A cookie needs a domain to go in a jar");
        }
        if !is_acceptable(&cookie, origin) {
            return;
        }
        let (key, now, policy) = (Key::of(&cookie), now(), self.obj().accept_policy());
        let new = Some(cookie).filter(|cookie| !cookie.has_expired(now));
        let old = {
            let mut store = self.store.lock();
            if first_party.is_some_and(|page| !policy.admits(&key, page, &store))
                || origin.is_some_and(|uri| {
                    !is_secure_origin(uri) && store.would_shadow_secure(&key, now)
                })
            {
                return;
            }
            match &new {
                Some(cookie) => store.insert(key, cookie.clone()),
                None => store.remove(&key),
            }
        };
        self.announce(old, new);
    }

    pub(super) fn delete(&self, cookie: &Cookie) {
        let key = Key::of(cookie);
        let old = {
            let mut store = self.store.lock();
            let is_there = store
                .get(&key)
                .is_some_and(|kept| kept.has_value_of(cookie));
            is_there.then(|| store.remove(&key)).flatten()
        };
        self.announce(old, None);
    }

    pub(super) fn all(&self) -> Vec<Cookie> {
        self.with_live(
            |store| store.all(),
            |cookies| cookies.into_iter().cloned().collect(),
        )
    }

    pub(super) fn select<R>(
        &self,
        request: &CookieRequest,
        take: impl FnOnce(Vec<&Cookie>) -> R,
    ) -> R {
        let Some(host) = request.uri.host() else {
            return take(Vec::new());
        };
        self.with_live(
            |store| store.for_host(&host),
            |cookies| take(request.select(&host, cookies)),
        )
    }

    /// The cookies for a program's own `Cookie` header. Unlike in a request, a replaced one comes last.
    pub(super) fn newest_last(&self, request: &CookieRequest) -> Vec<Cookie> {
        let mut cookies: Vec<_> =
            self.select(request, |cookies| cookies.into_iter().cloned().collect());
        self.store.lock().sort_by_last_change(&mut cookies);
        cookies
    }

    fn header(&self, request: &CookieRequest) -> Option<Vec<u8>> {
        Some(self.select(request, |cookies| Cookie::join(cookies)))
            .filter(|header| !header.is_empty())
    }

    /// Hands `take` the cookies that `find` gives, after dropping the expired ones from the jar.
    fn with_live<R>(
        &self,
        find: impl FnOnce(&Store) -> Vec<&Cookie>,
        take: impl FnOnce(Vec<&Cookie>) -> R,
    ) -> R {
        let now = now();
        let (result, expired) = {
            let mut store = self.store.lock();
            let (expired, live): (Vec<_>, _) = find(&store)
                .into_iter()
                .partition(|cookie| cookie.has_expired(now));
            let keys: Vec<_> = expired.into_iter().map(Key::of).collect();
            (
                take(live),
                keys.iter().map(|key| store.remove(key)).collect::<Vec<_>>(),
            )
        };
        for cookie in expired {
            self.announce(cookie, None);
        }
        result
    }

    fn announce(&self, old: Option<Cookie>, new: Option<Cookie>) {
        if (old.is_some() || new.is_some())
            && !self.is_read_only()
            && self.is_constructed.load(Ordering::Relaxed)
        {
            class::CHANGED.emit(&self.obj(), &old, &new);
        }
    }

    fn take_cookies(&self, message: &Message) {
        // The answer to a CONNECT is the proxy's, though the URI is the server's.
        if self.obj().accept_policy() != CookieJarAcceptPolicy::Never
            && message.tunnel_for().is_none()
        {
            for cookie in Cookie::from_response(message) {
                self.add(cookie, Some(&message.uri()), message.first_party().as_ref());
            }
        }
    }
}

impl Hooks for CookieJar {
    fn rank(&self) -> Rank {
        Rank::Cookies
    }

    fn starting(&self, message: &Message) {
        if message.tunnel_for().is_none() {
            match self.header(&CookieRequest::of(message)) {
                Some(header) => message.request_headers().replace("Cookie", header),
                None => message.request_headers().remove("Cookie"),
            }
        }
    }

    fn got_informational(&self, message: &Message) {
        if message.status() == Status::SWITCHING_PROTOCOLS {
            self.take_cookies(message);
        }
    }

    fn got_headers(&self, message: &Message) -> Verdict {
        self.take_cookies(message);
        Verdict::Proceed
    }
}
