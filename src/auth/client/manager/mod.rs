//! `AuthManager`, the session feature that answers 401 and 407.

mod attempt;
mod challenge;
mod fallback;
mod spaces;
mod store;

use glib::{Type, Uri, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use self::{
    attempt::{Attempt, Attempts, Sent},
    store::Store,
};
use super::{
    AuthBasic, AuthDigest, AuthNTLM, AuthNegotiate,
    base::{Auth, Scheme, peer},
    negotiate,
};
use crate::{
    Message, Session, SessionFeature,
    client::feature::{HeadAction, Hooks, Rank},
    http::credentials::Role,
};

glib::wrapper! {
    /// The feature that answers challenges and remembers credentials. Every [`Session`] starts with one.
    ///
    /// It knows Basic and Digest; `Session::add_feature_by_type` teaches it other subclasses of [`Auth`].
    ///
    /// ```
    /// use bisque::{AuthBasic, AuthManager, Session, prelude::*, uri};
    ///
    /// let session = Session::new();
    /// let manager = session.feature(AuthManager::static_type());
    /// let manager = manager.and_dynamic_cast::<AuthManager>().unwrap();
    ///
    /// // Send the password without waiting to be asked.
    /// let auth = AuthBasic::new();
    /// auth.authenticate("ada", "secret");
    /// manager.use_auth(&uri::parse("https://example.org/api/")?, &auth);
    /// # Ok::<(), bisque::glib::Error>(())
    /// ```
    pub struct AuthManager(ObjectSubclass<imp::AuthManager>) @implements SessionFeature;
}

impl AuthManager {
    /// A manager that knows Basic and Digest.
    pub fn new() -> Self {
        glib::Object::new()
    }

    /// Remembers `auth` as if `uri` had asked for it, so that requests carry it unasked.
    ///
    /// This suits Basic, NTLM and Negotiate. Digest needs a nonce from the server.
    pub fn use_auth(&self, uri: &Uri, auth: &impl IsA<Auth>) {
        auth.as_ref().default_authority(uri);
        self.imp().store.replace(uri, auth.as_ref());
    }

    /// Forgets every auth, those for proxies too.
    pub fn clear_cached_credentials(&self) {
        self.imp().store.clear();
    }

    /// The auth that the next request of `message` would carry for `role`.
    fn find(&self, message: &Message, role: Role, attempts: &Attempts) -> Option<(Uri, Auth)> {
        let server = peer(message, role)?;
        let uses_cache = attempt::uses_cache(message);
        let stored = || {
            uses_cache
                .then(|| self.imp().store.lookup(role, &server))
                .flatten()
        };
        let auth = attempts[role]
            .chosen_for(&server, uses_cache)
            .or_else(stored)?;
        Some((server, auth))
    }

    /// Records that the origin or the proxy has accepted the request's credentials.
    fn accepted(&self, message: &Message, role: Role, attempt: &Attempt) {
        let Some(Sent { auth, .. }) = &attempt.sent else {
            return;
        };
        if let Some(digest) = auth.downcast_ref::<AuthDigest>() {
            digest.accepted(message);
        }
        if (attempt.fallback.as_ref()).is_some_and(|it| it.is_trying(auth))
            && attempt::uses_cache(message)
            && let Some(server) = peer(message, role)
        {
            self.imp().store.replace(&server, auth);
        }
    }

    /// Calls `work` unless neither the manager nor the message has met a challenge.
    fn if_involved<R: Default>(
        &self,
        message: &Message,
        work: impl FnOnce(&mut Attempts) -> R,
    ) -> R {
        let attempts = message.take_state();
        if attempts.is_none() && self.imp().store.is_empty() {
            return R::default();
        }
        // `work` calls subclasses, so the state is away from the message and its lock meanwhile.
        let mut attempts = attempts.unwrap_or_default();
        let result = work(&mut attempts);
        message.with_state(|slot| *slot = attempts);
        result
    }
}

impl Default for AuthManager {
    fn default() -> Self {
        Self::new()
    }
}

mod imp {
    use super::*;

    #[derive(Default)]
    pub struct AuthManager {
        /// The strongest first.
        pub(super) schemes: Mutex<Vec<Scheme>>,
        pub(super) store: Store,
    }

    #[glib::object_subclass]
    impl ObjectSubclass for AuthManager {
        const NAME: &'static str = type_name!("AuthManager");
        type Type = super::AuthManager;
        type Interfaces = (SessionFeature,);
    }

    impl ObjectImpl for AuthManager {
        fn constructed(&self) {
            self.parent_constructed();
            self.add_sub_feature(AuthBasic::static_type());
            self.add_sub_feature(AuthDigest::static_type());
        }
    }

    impl Hooks for AuthManager {
        fn rank(&self) -> Rank {
            Rank::Auth
        }

        fn add_sub_feature(&self, type_: Type) -> bool {
            let Some(scheme) = Scheme::of(type_) else {
                return false;
            };
            if type_ == AuthNegotiate::static_type() && !AuthNegotiate::is_supported() {
                warning!("Negotiate authentication needs a build with GSSAPI");
                return true;
            }
            let mut schemes = self.schemes.lock();
            schemes.retain(|known| known.type_ != type_);
            let place = schemes.partition_point(|known| known.strength > scheme.strength);
            schemes.insert(place, scheme);
            true
        }

        fn remove_sub_feature(&self, type_: Type) -> bool {
            let mut schemes = self.schemes.lock();
            schemes.extract_if(.., |known| known.type_ == type_).count() > 0
        }

        fn has_sub_feature(&self, type_: Type) -> bool {
            self.schemes.lock().iter().any(|known| known.type_ == type_)
        }

        // Not in `starting`: a cache copies the request before that.
        fn before_attempt(&self, message: &Message) {
            self.obj().if_involved(message, |attempts| {
                for role in Role::BOTH {
                    attempts[role].remove_header(message, role);
                }
            });
        }

        fn requires_http1(&self, message: &Message) -> bool {
            self.obj().if_involved(message, |attempts| {
                let found = self.obj().find(message, Role::Origin, attempts);
                found.is_some_and(|(_, auth)| auth.is::<AuthNTLM>())
            })
        }

        fn starting(&self, message: &Message) {
            self.obj().if_involved(message, |attempts| {
                negotiate::begin_attempt(message);
                for role in Role::BOTH {
                    let found = self.obj().find(message, role, attempts);
                    attempts[role].start(message, role, found);
                }
            });
        }

        fn got_headers(&self, message: &Message) -> HeadAction {
            let challenger = Role::BOTH
                .into_iter()
                .find(|role| role.status() == message.status());
            self.obj().if_involved(message, |attempts| {
                for role in Role::BOTH
                    .into_iter()
                    .filter(|&role| challenger != Some(role) && challenger != Some(Role::Proxy))
                {
                    self.obj().accepted(message, role, &attempts[role]);
                }
            });
            let challenge =
                challenger.and_then(|role| challenge::Round::new(&self.obj(), message, role));
            challenge.map_or(HeadAction::Proceed, |round| {
                HeadAction::Defer(Box::pin(round.run()))
            })
        }

        fn unqueued(&self, _session: &Session, message: &Message) {
            self.obj().if_involved(message, Attempts::finish);
        }
    }
}
