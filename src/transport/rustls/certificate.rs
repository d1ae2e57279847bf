//! A peer's certificates as one `GTlsCertificate`.

use gio::{TlsCertificate, prelude::*};
use rustls::{CertificateError, pki_types::CertificateDer};

use super::der;
use crate::limits;

/// Links `leaf` to its issuers among `others`, which may come in any order (RFC 8446 §4.4.2).
pub(crate) fn chain(leaf: &[u8], mut others: Vec<CertificateDer<'_>>) -> Option<TlsCertificate> {
    let names = der::names(leaf).filter(|names| names.issuer != names.subject);
    let position = names.and_then(|names| {
        let is_issuer = |other| der::names(other).is_some_and(|it| it.subject == names.issuer);
        others.iter().position(|other| is_issuer(other))
    });
    let issuer = match position {
        Some(position) => Some(chain(&others.remove(position), others)?),
        None => None,
    };
    let certificate =
        gio::Initable::builder_with_type(gio::TlsBackend::default().certificate_type())
            .property("certificate", glib::ByteArray::from(leaf))
            .property("issuer", issuer)
            .build(gio::Cancellable::NONE);
    certificate.ok()?.downcast().ok()
}

/// Refuses a peer's chain that is longer than [`limits::TLS_CHAIN_LENGTH`] with its leaf.
pub(crate) fn check_chain_length(
    intermediates: &[CertificateDer<'_>],
) -> Result<(), rustls::Error> {
    match intermediates.len() < limits::TLS_CHAIN_LENGTH {
        true => Ok(()),
        false => Err(CertificateError::BadEncoding.into()),
    }
}
