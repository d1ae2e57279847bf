//! Judging the certificate of a QUIC server, as gio does within its own handshake.

use std::cell::Cell;

use gio::{TlsCertificate, TlsCertificateFlags, prelude::*};
use rustls::pki_types::CertificateDer;

use super::{CertificateVerifier, Identity};
use crate::{
    client::{connect::Requester, message::ConnectionInfo, pool::Origin},
    gobject::Shared,
    runtime::gio_call,
    transport::rustls::chain,
};

/// What SNI sends, and the certificate must name.
pub(in crate::client::connect) fn server_name(origin: &Origin) -> glib::GString {
    Identity::new(origin, None).address.hostname()
}

/// Returns `info` with the certificate, if that is valid or the program accepts it.
pub(in crate::client::connect) async fn judge_chain(
    requester: &impl Requester,
    origin: &Origin,
    mut certificates: Vec<CertificateDer<'static>>,
    info: ConnectionInfo,
) -> Option<ConnectionInfo> {
    let (message, settings) = (requester.message(), requester.connect_settings());
    let leaf = (!certificates.is_empty()).then(|| certificates.remove(0))?;
    let certificate = chain(&leaf, certificates)?;
    let identity = Identity::new(origin, None);
    let database = match &settings.tls_database {
        Some(database) => database.as_ref().map(|it| it.for_any_thread().clone()),
        None => Some(gio::TlsBackend::default().default_database()),
    };
    let address = identity.address.upcast_ref::<gio::SocketConnectable>();
    let errors = match (database, message.blocking_cancellable()) {
        (None, _) => Ok(TlsCertificateFlags::UNKNOWN_CA
            | certificate.verify(Some(address), TlsCertificate::NONE)),
        (Some(database), None) => gio_call::verify_server(&database, &certificate, address).await,
        (Some(database), Some(cancellable)) => database.verify_chain(
            &certificate,
            gio::TLS_DATABASE_PURPOSE_AUTHENTICATE_SERVER,
            Some(address),
            gio::TlsInteraction::NONE,
            gio::TlsDatabaseVerifyFlags::NONE,
            Some(&cancellable),
        ),
    }
    .ok()?;
    let verifier = CertificateVerifier {
        message: message.clone(),
        info,
        identity,
        host: origin.host.to_string(),
        trusted: settings.trusted_certificates.clone(),
        may_accept: !requester.requires_valid_certificate(),
        was_asked: Cell::new(false),
    };
    verifier
        .accepts(&certificate, errors)
        .then(|| ConnectionInfo {
            certificate_errors: Some(verifier.errors(&certificate, errors)),
            certificate: Some(Shared(certificate)),
            ..verifier.info
        })
}
