//! The state of a jar, and its part in a session.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicBool, Ordering},
};

use glib::{Uri, prelude::*, subclass::prelude::*};
use parking_lot::{Mutex, MutexGuard};

use super::class;
use crate::{
    Message, SessionFeature, Status,
    client::feature::{HeadAction, Hooks, Rank},
    storage::{
        backlog::{Backlog, StorageError},
        clock::now,
        cookies::{
            Cookie, CookieJarAcceptPolicy, CookieRequest,
            cookie::is_secure_origin,
            rules::is_acceptable,
            store::{Key, Store},
            value::{Argument, StoredCookie},
        },
    },
};

type File = Arc<Backlog<Key, Cookie>>;

/// The lock of `file` may be held while `store` is taken, but never the reverse.
#[derive(Default, glib::Properties)]
// The trait keeps the derived accessors out of the public API.
#[properties(wrapper_type = super::CookieJar, ext_trait = DerivedAccessors)]
pub struct CookieJar {
    store: Mutex<Store>,
    /// Where one of our own subclasses keeps the cookies.
    file: OnceLock<File>,
    #[property(get, construct_only)]
    read_only: AtomicBool,
    #[property(
        type = CookieJarAcceptPolicy,
        get = |jar: &Self| *jar.accept_policy.lock(),
        set = |jar: &Self, policy| *jar.accept_policy.lock() = policy,
        builder(CookieJarAcceptPolicy::default())
    )]
    pub(super) accept_policy: Mutex<CookieJarAcceptPolicy>,
    /// Unset while a subclass loads its cookies, for which `changed` is not emitted.
    is_constructed: AtomicBool,
}

// Part of the public API. No code of the program's runs while the file is locked.
impl std::panic::UnwindSafe for CookieJar {}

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

#[glib::derived_properties]
impl ObjectImpl for CookieJar {
    fn constructed(&self) {
        self.parent_constructed();
        self.is_constructed.store(true, Ordering::Relaxed);
    }

    fn dispose(&self) {
        if let Some(file) = self.file() {
            file.close();
        }
    }
}

impl CookieJar {
    pub(super) fn is_read_only(&self) -> bool {
        self.read_only.load(Ordering::Relaxed)
    }

    pub(in crate::storage::cookies) fn file(&self) -> Option<&File> {
        self.file.get()
    }

    /// Gives the jar its file. If that cannot be read, each use of the jar tries again.
    pub(in crate::storage::cookies) fn attach(&self, file: File) -> Result<(), StorageError> {
        (self.file.get_or_init(|| file)).open(|cookies| self.restore(cookies))
    }

    /// The cookies, with those of a file that has become readable.
    fn store(&self) -> MutexGuard<'_, Store> {
        if let Some(file) = self.file() {
            // The failure was reported when the file was attached.
            let _ = file.load(|cookies| self.restore(cookies));
        }
        self.store.lock()
    }

    /// Takes back stored cookies. The rules for new ones do not apply, so that none is lost.
    fn restore(&self, mut cookies: Vec<(Key, Cookie)>) {
        let mut store = self.store.lock();
        cookies.retain(|(key, _)| store.get(key).is_none());
        for (key, cookie) in cookies {
            store.insert(key, Box::new(cookie).into());
        }
    }

    /// Brings the file up to date with the jar's cookie of the same name, domain and path.
    ///
    /// Two threads can emit `changed` in the opposite order to their changes, so
    /// the arguments of the signal may be out of date.
    pub(in crate::storage::cookies) fn save(&self, cookie: Option<&Cookie>) {
        if let (Some(file), Some(cookie)) = (self.file(), cookie) {
            file.save(Key::of(cookie), |key| {
                let store = self.store.lock();
                (store.get(key).filter(|it| it.expires().is_some())).cloned()
            });
        }
    }

    /// The jar may lack a deleted cookie only because its file has not been read.
    fn delete_unread(&self, cookie: &Cookie) {
        if !self.is_read_only() && self.file().is_some_and(|file| !file.is_loaded()) {
            self.save(Some(cookie));
        }
    }

    pub(super) fn add(&self, cookie: Box<Cookie>, origin: Option<&Uri>, first_party: Option<&Uri>) {
        if cookie.domain.is_none() {
            return critical!("A cookie needs a domain to go in a jar");
        }
        if !is_acceptable(&cookie, origin) {
            return;
        }
        let (key, now, policy) = (Key::of(&cookie), now(), *self.accept_policy.lock());
        let cookie = StoredCookie::from(cookie);
        let new = (!cookie.has_expired(now)).then(|| cookie.clone());
        let old = {
            let mut store = self.store();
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
        if old.is_none() && new.is_none() {
            self.delete_unread(&cookie);
        }
        self.emit_changed(old, new);
    }

    pub(super) fn delete(&self, cookie: &Cookie) {
        let key = Key::of(cookie);
        let old = {
            let mut store = self.store();
            let is_there = store
                .get(&key)
                .is_some_and(|kept| kept.has_value_of(cookie));
            is_there.then(|| store.remove(&key)).flatten()
        };
        if old.is_none() {
            self.delete_unread(cookie);
        }
        self.emit_changed(old, None);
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
            let mut store = self.store();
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
            self.emit_changed(cookie, None);
        }
        result
    }

    fn emit_changed(&self, old: Option<StoredCookie>, new: Option<StoredCookie>) {
        if (old.is_some() || new.is_some())
            && !self.is_read_only()
            && self.is_constructed.load(Ordering::Relaxed)
        {
            class::CHANGED.emit(&self.obj(), &Argument(old), &Argument(new));
        }
    }

    fn take_cookies(&self, message: &Message) {
        // The answer to a CONNECT is the proxy's, though the URI is the server's.
        if *self.accept_policy.lock() != CookieJarAcceptPolicy::Never
            && message.tunnel_for().is_none()
        {
            for cookie in Cookie::from_response(message) {
                self.add(
                    cookie.into(),
                    Some(&message.uri()),
                    message.first_party().as_ref(),
                );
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

    fn got_headers(&self, message: &Message) -> HeadAction {
        self.take_cookies(message);
        HeadAction::Proceed
    }
}
