//! The certificates of a QUIC handshake: choosing the server's, and judging the client's.

use std::{
    fmt,
    sync::{Arc, Weak},
};

use gio::TlsAuthenticationMode;
use rustls::{
    server::{ClientHello, ResolvesServerCert},
    sign::CertifiedKey,
};

use super::client_auth::errors_of;
use crate::{
    server::{ServerMessage, connection::Connection, shared::Core},
    transport::{quic, rustls::chain},
};

/// Chooses by the name in the hello. A key that only gio can use fails the handshake.
pub(in crate::server) struct Certificates(pub(in crate::server) Weak<Core>);

impl ResolvesServerCert for Certificates {
    fn resolve(&self, hello: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        let core = self.0.upgrade()?;
        let identity = core.tls.identity(hello.server_name(), &core.settings())?;
        let credentials = identity.credentials.get(&identity.certificate)?;
        credentials.key.resolve(hello)
    }
}

impl fmt::Debug for Certificates {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Certificates").finish()
    }
}

/// Whether the client may go on with the certificate that it has shown, or without one.
pub(in crate::server) fn admits_client(
    connection: &Connection,
    quic: &quic::Connection,
    first: &ServerMessage,
) -> bool {
    let (settings, mut others) = (connection.core.settings(), quic.peer_certificates());
    if others.is_empty() {
        use TlsAuthenticationMode::*;
        return matches!(settings.tls_auth_mode, None | Requested);
    }
    let Some(certificate) = chain(&others.remove(0), others) else {
        return false;
    };
    let errors = errors_of(&certificate, settings.tls_database.as_ref());
    let is_accepted = first.judge_certificate(&certificate, errors);
    if is_accepted {
        connection.endpoints.secured(Some(certificate), errors);
    }
    is_accepted
}
