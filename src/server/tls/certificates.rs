//! The certificates that a server presents.

use std::{collections::HashMap, sync::Arc};

use gio::prelude::*;
use parking_lot::RwLock;

use crate::{gobject::Shared, server::bind};

/// A certificate with its key. Replacing it also retires the session tickets issued under it.
pub(in crate::server) struct Identity {
    pub(in crate::server) certificate: Shared<gio::TlsCertificate>,
    #[cfg(feature = "rustls")]
    pub(super) credentials: super::rustls::LazyCredentials,
}

impl Identity {
    pub(in crate::server) fn new(certificate: gio::TlsCertificate) -> Arc<Self> {
        Arc::new(Self {
            certificate: Shared(certificate),
            #[cfg(feature = "rustls")]
            credentials: Default::default(),
        })
    }
}

/// The identities for particular host names, by their ASCII form in lower case.
#[derive(Default)]
pub(in crate::server) struct NamedIdentities(RwLock<HashMap<String, Arc<Identity>>>);

impl NamedIdentities {
    pub(in crate::server) fn add(
        &self,
        hostname: &str,
        certificate: &gio::TlsCertificate,
    ) -> Result<(), glib::Error> {
        let name = canonical(hostname).ok_or_else(|| {
            bind::invalid(&format!(
                "{hostname:?} is neither a host name nor a wildcard such as \"*.example.org\""
            ))
        })?;
        if certificate.private_key().is_none() && certificate.private_key_pkcs11_uri().is_none() {
            return Err(glib::Error::new(
                gio::TlsError::BadCertificate,
                &format!("The certificate for {hostname} has no private key"),
            ));
        }
        // Dropped after the lock, since that may run the program's code.
        let _replaced = (self.0.write()).insert(name, Identity::new(certificate.clone()));
        Ok(())
    }

    /// Returns whether there was an identity for exactly `hostname`.
    pub(in crate::server) fn remove(&self, hostname: &str) -> bool {
        let removed = canonical(hostname).and_then(|name| self.0.write().remove(&name));
        removed.is_some()
    }

    pub(in crate::server) fn clear(&self) {
        let _removed = std::mem::take(&mut *self.0.write());
    }

    /// The identity for the name in a client's hello. A wildcard stands for one label (RFC 9525 §6.3).
    pub(super) fn find(&self, name: &str) -> Option<Arc<Identity>> {
        let identities = self.0.read();
        if identities.is_empty() {
            return None;
        }
        let name = name.strip_suffix('.').unwrap_or(name).to_ascii_lowercase();
        let by_wildcard = || identities.get(&format!("*.{}", name.split_once('.')?.1));
        identities.get(&name).or_else(by_wildcard).cloned()
    }
}

/// `None` for what no client may send: an IP address (RFC 6066 §3), or anything else but a DNS name.
fn canonical(hostname: &str) -> Option<String> {
    let hostname = hostname.strip_suffix('.').unwrap_or(hostname);
    let (wildcard, domain) = hostname.split_at(if hostname.starts_with("*.") { 2 } else { 0 });
    if domain.contains('\0') {
        return None;
    }
    let domain = glib::hostname_to_ascii(domain)?.to_ascii_lowercase();
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && (label.bytes()).all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    (domain.split('.').all(is_label) && !glib::hostname_is_ip_address(&domain))
        .then(|| format!("{wildcard}{domain}"))
}
