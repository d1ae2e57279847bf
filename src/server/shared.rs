//! The part of a server that its tasks hold.

use std::sync::Arc;

use parking_lot::RwLock;

use super::{
    Server, connection_set::ConnectionSet, retained::RetainedMessages, routes::Routes,
    settings::Settings, tls::TlsState,
};
use crate::AuthDomain;

/// Tasks hold this and not the object, so that dropping the server ends them.
///
/// No lock here is held while another is taken, or while the program is called.
#[derive(Default)]
pub(super) struct Core {
    pub(super) server: glib::WeakRef<Server>,
    pub(super) routes: Routes,
    pub(super) connections: ConnectionSet,
    pub(super) tls: TlsState,
    #[cfg(feature = "http3")]
    pub(super) alt_svc: super::alt_svc::AltSvc,
    pub(super) retained: RetainedMessages,
    settings: RwLock<Arc<Settings>>,
    domains: RwLock<Option<Arc<[AuthDomain]>>>,
}

impl Core {
    pub(super) fn settings(&self) -> Arc<Settings> {
        self.settings.read().clone()
    }

    pub(super) fn configure(&self, change: impl FnOnce(&mut Settings)) {
        let _old = {
            let mut settings = self.settings.write();
            let old = settings.clone();
            change(Arc::make_mut(&mut settings));
            old
        };
        self.connections.changed.wake_all();
    }

    pub(super) fn domains(&self) -> Option<Arc<[AuthDomain]>> {
        self.domains.read().clone()
    }

    pub(super) fn change_domains(&self, change: impl FnOnce(&mut Vec<AuthDomain>)) {
        let _old = {
            let mut domains = self.domains.write();
            let mut list = domains.as_deref().unwrap_or_default().to_vec();
            change(&mut list);
            std::mem::replace(&mut *domains, (!list.is_empty()).then(|| list.into()))
        };
    }
}
