//! The policies of an enforcer, and its part in a session.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use glib::{Uri, subclass::prelude::*};
use parking_lot::{Mutex, MutexGuard};

use super::{HSTSEnforcerExt, class};
use crate::{
    Message, Session, SessionFeature, Status,
    client::feature::{HeadAction, Hooks, Rank},
    storage::{
        backlog::{Backlog, StorageError},
        hsts::{HSTSPolicy, policy::canonical},
    },
    uri,
};

/// The longest name in the DNS. Looking up every ending of a longer one would take quadratic time.
const LONGEST_NAME: usize = 255;

/// A host, and whether this is its session policy.
type Key = (String, bool);

fn key(policy: &HSTSPolicy) -> Key {
    (canonical(&policy.domain()), policy.is_session_policy())
}

type File = Arc<Backlog<String, HSTSPolicy>>;

/// The lock of `file` may be held while `policies` is taken, but never the reverse.
#[derive(Default)]
pub struct HSTSEnforcer {
    policies: Mutex<BTreeMap<Key, HSTSPolicy>>,
    /// Where our own subclass keeps the policies.
    file: OnceLock<File>,
}

// Part of the public API. No code of the program's runs while the file is locked.
impl std::panic::UnwindSafe for HSTSEnforcer {}

#[glib::object_subclass]
impl ObjectSubclass for HSTSEnforcer {
    const NAME: &'static str = type_name!("HSTSEnforcer");
    type Type = super::HSTSEnforcer;
    type Class = class::Class;
    type Interfaces = (SessionFeature,);

    fn class_init(class: &mut Self::Class) {
        class.init();
    }
}

impl ObjectImpl for HSTSEnforcer {
    fn dispose(&self) {
        if let Some(file) = self.file.get() {
            file.close();
        }
    }
}

impl HSTSEnforcer {
    /// Gives the enforcer its file. If that cannot be read, each use of the enforcer tries again.
    pub(in crate::storage::hsts) fn attach(&self, file: File) -> Result<(), StorageError> {
        (self.file.get_or_init(|| file)).open(|policies| self.restore(policies))
    }

    /// The policies, with those of a file that has become readable.
    fn policies(&self) -> MutexGuard<'_, BTreeMap<Key, HSTSPolicy>> {
        if let Some(file) = self.file.get() {
            // The failure was reported when the file was attached.
            let _ = file.load(|policies| self.restore(policies));
        }
        self.policies.lock()
    }

    /// Loads stored policies, without emitting `changed`. Of two for one host the later counts.
    fn restore(&self, stored: Vec<(String, HSTSPolicy)>) {
        let mut policies = self.policies.lock();
        for (host, policy) in stored.into_iter().rev() {
            policies.entry((host, false)).or_insert(policy);
        }
    }

    /// Brings the file up to date with the host of `policy`, whose signal may be out of date.
    pub(in crate::storage::hsts) fn save(&self, policy: &HSTSPolicy) {
        if let Some(file) = self.file.get().filter(|_| !policy.is_session_policy()) {
            let key = key(policy);
            file.save(key.0.clone(), |_| self.policies.lock().get(&key).cloned());
        }
    }

    pub(super) fn set(&self, policy: &HSTSPolicy) {
        let new = (!policy.is_expired()).then(|| policy.clone());
        let old = match &new {
            Some(new) => self.policies().insert(key(new), new.clone()),
            None => self.policies().remove(&key(policy)),
        };
        if old.is_some() || new.is_some() {
            class::CHANGED.emit(&self.obj(), &old, &new);
        } else if self.file.get().is_some_and(|file| !file.is_loaded()) {
            // The policy that is withdrawn may be in the file.
            self.save(policy);
        }
    }

    pub(super) fn all(&self, session_policies: bool) -> Vec<HSTSPolicy> {
        let keys: Vec<_> = self.policies().keys().cloned().collect();
        (keys
            .iter()
            .filter(|(_, is_session)| session_policies || !is_session))
        .filter_map(|key| self.live(key))
        .collect()
    }

    /// The policies of exactly `host`.
    pub(super) fn of_host(&self, host: &str) -> impl Iterator<Item = HSTSPolicy> {
        let host = canonical(host);
        [false, true]
            .into_iter()
            .filter_map(move |is_session| self.live(&(host.clone(), is_session)))
    }

    /// The policy at `key`, unless it has expired: then it is dropped.
    fn live(&self, key: &Key) -> Option<HSTSPolicy> {
        let expired = {
            let mut policies = self.policies();
            match policies.get(key)? {
                policy if policy.is_expired() => policies.remove(key),
                policy => return Some(policy.clone()),
            }
        };
        class::CHANGED.emit(&self.obj(), &expired, &None);
        None
    }

    fn protects(&self, uri: &Uri) -> bool {
        uri.host().is_some_and(|host| {
            let parents = host
                .match_indices('.')
                .map(|(dot, _)| &host[dot + 1..])
                .filter(|parent| parent.len() <= LONGEST_NAME);
            !glib::hostname_is_ip_address(&host)
                && (self.obj().has_valid_policy(&host)
                    || (parents.flat_map(|parent| self.of_host(parent)))
                        .any(|it| it.includes_subdomains()))
        })
    }

    fn upgrade(&self, message: &Message) {
        let uri = message.uri();
        let scheme = match uri.scheme().as_str() {
            "http" => "https",
            "ws" => "wss",
            _ => return,
        };
        if self.protects(&uri) {
            message.set_uri(&uri::Builder::from(&uri).scheme(scheme).build());
            message.emit_hsts_enforced();
        }
    }
}

impl Hooks for HSTSEnforcer {
    fn rank(&self) -> Rank {
        Rank::Hsts
    }

    // Handlers of `request-queued` and `restarted` see the new URI, and may set another.

    fn queued(&self, _: &Session, message: &Message) {
        self.before_attempt(message);
    }

    fn restarted(&self, message: &Message) {
        self.before_attempt(message);
    }

    fn before_attempt(&self, message: &Message) {
        if message.tunnel_for().is_none() {
            self.upgrade(message);
        }
    }

    fn requires_valid_certificate(&self, message: &Message) -> bool {
        self.protects(&message.uri())
    }

    fn got_informational(&self, message: &Message) {
        if message.status() == Status::SWITCHING_PROTOCOLS {
            self.got_headers(message);
        }
    }

    fn got_headers(&self, message: &Message) -> HeadAction {
        // RFC 6797, 8.1: only a host that has proved its name may set its policy.
        if uri::is_https(&message.uri())
            && message.tunnel_for().is_none()
            && let Some(policy) = HSTSPolicy::from_response(message)
            && message.tls_peer_certificate().is_some()
            && message.tls_peer_certificate_errors().is_empty()
            && !glib::hostname_is_ip_address(&policy.domain())
        {
            self.set(&policy);
        }
        HeadAction::Proceed
    }
}
