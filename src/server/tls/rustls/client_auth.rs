//! Judging a client's certificate as gio does: by the database, and then by `accept-certificate`.

use std::{ffi::CStr, fmt};

use gio::{TlsCertificate, TlsCertificateFlags, prelude::*};
use parking_lot::Mutex;
use rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, PeerIncompatible,
    PeerMisbehaved, SignatureScheme,
    client::danger::HandshakeSignatureValid,
    pki_types::{CertificateDer, UnixTime},
    server::danger::{ClientCertVerified, ClientCertVerifier},
};

use crate::{
    ServerMessage,
    gobject::{Confined, Shared},
    server::tls::Handshake,
    transport::rustls::{chain, check_chain_length, gnutls::GnuTls},
};

/// The signature schemes of RFC 8446 §4.2.3, each with GnuTLS's name for it.
const SCHEMES: [(u16, &CStr); 11] = [
    (0x0403, c"ECDSA-SHA256"),
    (0x0503, c"ECDSA-SHA384"),
    (0x0603, c"ECDSA-SHA512"),
    (0x0807, c"EdDSA-Ed25519"),
    (0x0808, c"EdDSA-Ed448"),
    (0x0804, c"RSA-PSS-RSAE-SHA256"),
    (0x0805, c"RSA-PSS-RSAE-SHA384"),
    (0x0806, c"RSA-PSS-RSAE-SHA512"),
    (0x0809, c"RSA-PSS-SHA256"),
    (0x080a, c"RSA-PSS-SHA384"),
    (0x080b, c"RSA-PSS-SHA512"),
];

/// The verifier of one handshake.
///
/// rustls shows the chain first, and the proof that the client has its key afterwards.
/// The program is asked only after that proof, which rustls demands of every chain.
pub(super) struct ClientVerifier {
    message: glib::WeakRef<ServerMessage>,
    database: Option<Confined<gio::TlsDatabase>>,
    is_required: bool,
    gnutls: &'static GnuTls,
    intermediates: Mutex<Vec<CertificateDer<'static>>>,
    accepted: Mutex<Option<(Shared<TlsCertificate>, TlsCertificateFlags)>>,
}

impl ClientVerifier {
    /// `None` if the client's signature could not be checked.
    pub(super) fn new(handshake: &Handshake<'_>) -> Option<Self> {
        let settings = &handshake.settings;
        Some(Self {
            message: handshake.first.downgrade(),
            database: settings.tls_database.clone(),
            is_required: settings.tls_auth_mode != gio::TlsAuthenticationMode::Requested,
            gnutls: GnuTls::get()?,
            intermediates: Mutex::default(),
            accepted: Mutex::default(),
        })
    }

    /// The certificate that the program accepted, with its errors.
    pub(super) fn take_accepted(&self) -> Option<(Shared<TlsCertificate>, TlsCertificateFlags)> {
        self.accepted.lock().take()
    }

    fn judge(&self, leaf: &[u8]) -> Result<(), CertificateError> {
        let intermediates = std::mem::take(&mut *self.intermediates.lock());
        let certificate = chain(leaf, intermediates).ok_or(CertificateError::BadEncoding)?;
        let errors = errors_of(&certificate, self.database.as_ref());
        let message = self.message.upgrade();
        if !message.is_some_and(|message| message.judge_certificate(&certificate, errors)) {
            return Err(CertificateError::ApplicationVerificationFailure);
        }
        *self.accepted.lock() = Some((Shared(certificate), errors));
        Ok(())
    }
}

/// What is wrong with a client's certificate.
pub(super) fn errors_of(
    certificate: &TlsCertificate,
    database: Option<&Confined<gio::TlsDatabase>>,
) -> TlsCertificateFlags {
    let identity = gio::SocketConnectable::NONE;
    let Some(database) = database else {
        return TlsCertificateFlags::UNKNOWN_CA
            | certificate.verify(identity, TlsCertificate::NONE);
    };
    let errors = database.for_any_thread().verify_chain(
        certificate,
        gio::TLS_DATABASE_PURPOSE_AUTHENTICATE_CLIENT,
        identity,
        gio::TlsInteraction::NONE,
        gio::TlsDatabaseVerifyFlags::NONE,
        gio::Cancellable::NONE,
    );
    errors.unwrap_or(TlsCertificateFlags::GENERIC_ERROR)
}

impl ClientCertVerifier for ClientVerifier {
    fn client_auth_mandatory(&self) -> bool {
        self.is_required
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        // As with gio, the client may send any certificate.
        &[]
    }

    fn verify_client_cert(
        &self,
        _: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        check_chain_length(intermediates)?;
        let owned = intermediates.iter().map(|it| it.clone().into_owned());
        *self.intermediates.lock() = owned.collect();
        Ok(ClientCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        _: &[u8],
        _: &CertificateDer<'_>,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        Err(PeerIncompatible::Tls12NotOfferedOrEnabled.into())
    }

    fn verify_tls13_signature(
        &self,
        signed: &[u8],
        leaf: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let (_, algorithm) = (SCHEMES.iter())
            .find(|(scheme, _)| *scheme == u16::from(signature.scheme))
            .ok_or(PeerMisbehaved::SignedHandshakeWithUnadvertisedSigScheme)?;
        if !(self.gnutls).verifies(leaf, algorithm, signed, signature.signature()) {
            return Err(CertificateError::BadSignature.into());
        }
        self.judge(leaf)?;
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        SCHEMES.iter().map(|&(scheme, _)| scheme.into()).collect()
    }
}

impl fmt::Debug for ClientVerifier {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("ClientVerifier")).finish_non_exhaustive()
    }
}
