//! `HSTSEnforcer`: the class, and its methods.

mod class;
mod imp;

use glib::{SignalHandlerId, prelude::*, subclass::prelude::*};

pub use self::class::HSTSEnforcerImpl;
use super::HSTSPolicy;
use crate::{SessionFeature, SharedStr};

glib::wrapper! {
    /// Remembers the hosts that demand HTTPS, and sends their `http` requests over it.
    /// Add it to a [`Session`](crate::Session).
    ///
    /// No `accept-certificate` handler can pass a bad certificate of such a host. This class
    /// keeps the policies in memory, and [`HSTSEnforcerDB`](crate::HSTSEnforcerDB) also in a file.
    ///
    /// ```
    /// use bisque::{HSTSEnforcer, Session, prelude::*};
    ///
    /// let enforcer = HSTSEnforcer::new();
    /// Session::new().add_feature(&enforcer);
    /// enforcer.set_session_policy("example.com", true);
    /// assert!(enforcer.has_valid_policy("EXAMPLE.com"));
    /// ```
    pub struct HSTSEnforcer(ObjectSubclass<imp::HSTSEnforcer>) @implements SessionFeature;
}

impl HSTSEnforcer {
    /// An enforcer without policies.
    pub fn new() -> Self {
        glib::Object::new()
    }
}

impl Default for HSTSEnforcer {
    fn default() -> Self {
        Self::new()
    }
}

pub(super) fn state(enforcer: &impl IsA<HSTSEnforcer>) -> &imp::HSTSEnforcer {
    enforcer.upcast_ref().imp()
}

/// The methods of every [`HSTSEnforcer`].
pub trait HSTSEnforcerExt: IsA<HSTSEnforcer> {
    /// Replaces the policy of a host. One that has expired only removes it.
    ///
    /// A host has a session policy apart from its ordinary one, which no server can remove.
    fn set_policy(&self, policy: &HSTSPolicy) {
        state(self).set(policy);
    }

    /// Demands HTTPS of `domain` as long as the enforcer lives.
    fn set_session_policy(&self, domain: &str, include_subdomains: bool) {
        self.set_policy(&HSTSPolicy::for_session(domain, include_subdomains));
    }

    /// Whether `domain` has a policy of its own, not counting those of the domains above it.
    fn has_valid_policy(&self, domain: &str) -> bool {
        let enforcer = self.upcast_ref();
        enforcer.class().as_ref().has_valid_policy(enforcer, domain)
    }

    /// Whether the policies outlive the enforcer.
    fn is_persistent(&self) -> bool {
        let enforcer = self.upcast_ref();
        enforcer.class().as_ref().is_persistent(enforcer)
    }

    /// The policies in force, with or without the session policies.
    fn policies(&self, session_policies: bool) -> Vec<HSTSPolicy> {
        state(self).all(session_policies)
    }

    /// The hosts of [`Self::policies`].
    fn domains(&self, session_policies: bool) -> Vec<SharedStr> {
        self.policies(session_policies)
            .iter()
            .map(HSTSPolicy::domain)
            .collect()
    }

    /// Calls `handler` with the old and the new policy. One is `None` if the other came or went.
    ///
    /// It runs on the thread that made the change.
    fn connect_changed(
        &self,
        handler: impl Fn(&HSTSEnforcer, Option<&HSTSPolicy>, Option<&HSTSPolicy>)
        + Send
        + Sync
        + 'static,
    ) -> SignalHandlerId {
        class::CHANGED.connect(self.upcast_ref(), move |enforcer, old, new| {
            handler(enforcer, old.as_ref(), new.as_ref());
        })
    }

    /// [`Self::connect_changed`], for an enforcer that only this thread uses.
    fn connect_changed_local(
        &self,
        handler: impl Fn(&HSTSEnforcer, Option<&HSTSPolicy>, Option<&HSTSPolicy>) + 'static,
    ) -> SignalHandlerId {
        class::CHANGED.connect_local(self.upcast_ref(), move |enforcer, old, new| {
            handler(enforcer, old.as_ref(), new.as_ref());
        })
    }
}

impl<T: IsA<HSTSEnforcer>> HSTSEnforcerExt for T {}
