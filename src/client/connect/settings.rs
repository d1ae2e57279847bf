//! The settings by which a connection is opened.

use std::{sync::Arc, time::Duration};

use gio::prelude::*;

use super::TrustedCertificates;
use crate::{
    gobject::{Confined, Shared},
    limits,
};

/// A setting that is the system's until it is set, and can be set to nothing.
type Override<T> = Option<Option<Confined<T>>>;

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub(crate) timeout: u32,
    pub(crate) proxy_resolver: Override<gio::ProxyResolver>,
    pub(crate) tls_database: Override<gio::TlsDatabase>,
    pub(crate) trusted_certificates: Arc<TrustedCertificates>,
    pub(crate) tls_interaction: Option<Confined<gio::TlsInteraction>>,
    pub(crate) local_address: Option<Shared<gio::InetSocketAddress>>,
    pub(crate) remote_connectable: Option<Confined<gio::SocketConnectable>>,
}

impl Settings {
    pub(crate) fn timeout(&self) -> Option<Duration> {
        limits::seconds(self.timeout)
    }

    /// The time-out for a `GSocket`, which turns it into microseconds in 32 bits.
    pub(crate) fn socket_timeout(&self) -> u32 {
        self.timeout.min(u32::MAX / 1_000_000)
    }

    /// `remote-connectable`, if this thread may use it. A plain address is safe on every thread.
    pub(crate) fn connectable(&self) -> Result<Option<gio::SocketConnectable>, glib::Error> {
        let get = |confined: &Confined<gio::SocketConnectable>| {
            let connectable = confined.for_any_thread();
            match connectable.is::<gio::SocketAddress>() || connectable.is::<gio::NetworkAddress>()
            {
                true => Ok(connectable.clone()),
                false => confined.get(),
            }
        };
        self.remote_connectable.as_ref().map(get).transpose()
    }

    pub(crate) fn proxy_resolver(&self) -> Option<gio::ProxyResolver> {
        match &self.proxy_resolver {
            Some(resolver) => resolver.as_ref().and_then(Confined::lend),
            None => Some(gio::ProxyResolver::default()),
        }
    }

    /// Whether a connection that was opened under these settings suits `other`.
    pub(crate) fn connects_like(&self, other: &Self) -> bool {
        self.proxy_resolver == other.proxy_resolver
            && self.tls_database == other.tls_database
            && self.tls_interaction == other.tls_interaction
    }
}
