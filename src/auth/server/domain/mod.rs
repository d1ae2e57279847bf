//! `AuthDomain`, the abstract class of a server's authentication schemes.

mod class;
mod imp;

use std::{ffi::CString, sync::Arc};

use glib::{prelude::*, subclass::prelude::*};

pub use self::class::{AuthDomainImpl, AuthDomainImplExt};
use super::{
    AuthDomainDigest,
    deferral::{self, Decision},
};
use crate::{
    ServerMessage, SharedStr,
    gobject::Local,
    http::credentials::{Role, challenges},
};

glib::wrapper! {
    /// A set of paths on a [`Server`](crate::Server) that only known users may request.
    ///
    /// [`AuthDomainBasic`](crate::AuthDomainBasic) and [`AuthDomainDigest`] are built
    /// in, and [`AuthDomainImpl`] adds other schemes. The methods are in [`AuthDomainExt`].
    ///
    /// ```
    /// use bisque::{AuthDomain, AuthDomainBasic, AuthDomainDigest, Server, prelude::*};
    ///
    /// let server = Server::new();
    /// let domains: [AuthDomain; 2] =
    ///     [AuthDomainDigest::new("Staff").upcast(), AuthDomainBasic::new("Staff").upcast()];
    /// for domain in domains {
    ///     domain.add_path("/staff/");
    ///     domain.set_generic_auth_callback(|domain, message, user| {
    ///         user == "ada" && domain.check_password(message, user, "secret")
    ///     });
    ///     server.add_auth_domain(&domain);
    /// }
    /// ```
    pub struct AuthDomain(ObjectSubclass<imp::AuthDomain>);
}

impl AuthDomain {
    /// Whether a request may go on to the handlers. If not, it has its status and challenges.
    ///
    /// One accepting domain is enough, which is how a path offers several schemes.
    pub(crate) async fn admit(domains: &[Self], message: &ServerMessage) -> bool {
        let mut refusing = Vec::new();
        for domain in domains {
            if !domain.covers(message) {
                continue;
            }
            let user = match domain.authenticate(message) {
                Decision::Now(user) => user,
                Decision::Deferred(user) => user.await.map(Into::into),
            };
            if let Some(user) = user {
                message.set_authenticated(&user, domain);
                return true;
            }
            refusing.push(domain);
        }
        for domain in &refusing {
            domain.challenge(message);
        }
        refusing.is_empty()
    }

    pub(super) fn role(&self) -> Role {
        Role::new(self.is_proxy())
    }

    /// Passes the request's credentials, if it has any, to the class's `accepts`.
    pub(super) fn authenticate(&self, message: &ServerMessage) -> Decision {
        match self.credentials(message) {
            Some(header) => deferral::with_scope(self, message, || {
                self.class().as_ref().accepts(self, message, &header)
            }),
            None => Decision::Now(None),
        }
    }

    pub(super) fn credentials(&self, message: &ServerMessage) -> Option<CString> {
        let headers = message.request_headers();
        CString::new(headers.lock().one(self.role().credentials_header())?).ok()
    }
}

/// The methods of every [`AuthDomain`].
///
/// A callback runs on the thread of the server that has the request. Unless that is
/// the thread that sets it, use a `set_send_*` method: the others then panic.
/// A request whose filter or callback panics is answered with 500, and reaches no handler.
pub trait AuthDomainExt: IsA<AuthDomain> {
    /// The name that clients show when they ask for a password.
    fn realm(&self) -> SharedStr {
        let realm = self.as_ref().imp().realm.get();
        realm.cloned().unwrap_or_default()
    }

    /// Whether the domain guards a proxy.
    fn is_proxy(&self) -> bool {
        self.as_ref().imp().proxy.get() == Some(&true)
    }

    /// Covers every path that starts with `path`, unless a longer one is removed.
    fn add_path(&self, path: &str) {
        self.as_ref().imp().paths.write().insert(path, true);
    }

    /// Leaves open every path that starts with `path`, unless a longer one is added.
    fn remove_path(&self, path: &str) {
        self.as_ref().imp().paths.write().insert(path, false);
    }

    /// Exempts those requests for the domain's paths for which `filter` returns `false`.
    fn set_filter(&self, filter: impl Fn(&AuthDomain, &ServerMessage) -> bool + 'static) {
        let filter = Local::new(filter);
        self.set_send_filter(move |domain, message| filter.get()(domain, message));
    }

    /// Like [`Self::set_filter`], for a server on another thread.
    fn set_send_filter(
        &self,
        filter: impl Fn(&AuthDomain, &ServerMessage) -> bool + Send + Sync + 'static,
    ) {
        self.as_ref().imp().filter.set(Arc::new(filter));
    }

    /// Sets the callback that judges a user when the scheme's own is not set.
    ///
    /// It looks up the password, and passes it to [`check_password`](Self::check_password).
    fn set_generic_auth_callback(
        &self,
        callback: impl Fn(&AuthDomain, &ServerMessage, &str) -> bool + 'static,
    ) {
        let callback = Local::new(callback);
        self.set_send_generic_auth_callback(move |domain, message, username| {
            callback.get()(domain, message, username)
        });
    }

    /// Like [`Self::set_generic_auth_callback`], for a server on another thread.
    fn set_send_generic_auth_callback(
        &self,
        callback: impl Fn(&AuthDomain, &ServerMessage, &str) -> bool + Send + Sync + 'static,
    ) {
        self.as_ref().imp().generic.set(Arc::new(callback));
    }

    /// The generic callback's answer, or `false` if none is set. For subclasses.
    fn try_generic_auth_callback(&self, message: &ServerMessage, username: &str) -> bool {
        let callback = self.as_ref().imp().generic.get();
        callback.is_some_and(|callback| callback(self.as_ref(), message, username))
    }

    /// Whether the request was made with this name and password.
    fn check_password(&self, message: &ServerMessage, username: &str, password: &str) -> bool {
        let domain = self.as_ref();
        (domain.class().as_ref()).check_password(domain, message, username, password)
    }

    /// Whether the request needs credentials, by the domain's paths and its filter.
    fn covers(&self, message: &ServerMessage) -> bool {
        let imp = self.as_ref().imp();
        let is_listed =
            self.is_proxy() || imp.paths.read().lookup(&message.route_path()) == Some(&true);
        is_listed && (imp.filter.get()).is_none_or(|filter| filter(self.as_ref(), message))
    }

    /// The user whose credentials the request has, whether or not the domain covers it.
    ///
    /// A request that the domain has let in is not judged again. For any other,
    /// a deferred decision counts as a refusal here.
    fn accepts(&self, message: &ServerMessage) -> Option<SharedStr> {
        if message.auth_domain().as_ref() == Some(self.as_ref()) {
            return message.auth_user();
        }
        match self.as_ref().authenticate(message) {
            Decision::Now(user) => user.as_deref().map(SharedStr::from),
            Decision::Deferred(_) => None,
        }
    }

    /// Sets the status to 401 or 407, and adds the domain's challenge to the response.
    fn challenge(&self, message: &ServerMessage) {
        let domain = self.as_ref();
        let challenge = domain.class().as_ref().challenge(domain, message);
        let (role, headers) = (domain.role(), message.response_headers());
        message.set_status(role.status(), None);
        let Some(challenge) = challenge else { return };
        if domain.is::<AuthDomainDigest>() {
            // One for each algorithm. Few clients can tell them apart on one line.
            for challenge in challenges([challenge.as_bytes()]) {
                headers.append(role.challenge_header(), challenge);
            }
        } else {
            headers.append(role.challenge_header(), challenge.as_bytes());
        }
    }

    /// Defers the decision until [`answer`](Self::answer) is called.
    ///
    /// Call it from an auth callback or from [`AuthDomainImpl::accepts`], whose
    /// result is then ignored. The request waits with its body unread.
    fn defer(&self, message: &ServerMessage) {
        let domain = self.as_ref();
        deferral::defer(domain, message, domain.imp().pending.add(message));
    }

    /// Lets in a deferred request as `username`, or refuses it. Any thread may call this.
    fn answer(&self, message: &ServerMessage, username: Option<&str>) {
        self.as_ref().imp().pending.answer(message, username);
    }

    /// Like [`defer`](Self::defer), with a future of the user to let in.
    ///
    /// The future runs on the server's thread, and is dropped if the client leaves.
    fn defer_to(
        &self,
        message: &ServerMessage,
        user: impl Future<Output = Option<String>> + 'static,
    ) {
        deferral::defer(self.as_ref(), message, Box::pin(user));
    }
}

impl<T: IsA<AuthDomain>> AuthDomainExt for T {}
