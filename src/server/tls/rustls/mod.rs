//! The handshake with rustls, on the connection's main context.

mod client_auth;
mod credentials;
mod pacer;
#[cfg(feature = "http3")]
pub(in crate::server) mod quic;
mod tickets;

use std::{future::poll_fn, io::IoSlice, sync::Arc, time::Duration};

use gio::TlsAuthenticationMode;
use rustls::ProtocolVersion;

use self::client_auth::ClientVerifier;
pub(super) use self::{credentials::LazyCredentials, pacer::Pacer};
use super::{Established, Handshake};
use crate::{
    codec::client_hello::ClientHello,
    runtime::{self, syscall},
    transport::{
        Transport,
        rustls::{HandshakeInfo, Session},
    },
};

pub(super) enum Failure {
    /// Nothing has been read or sent, so gio can still try.
    Unsupported,
    Fatal,
}

/// `records` is a copy of the hello, which is still in the socket.
pub(super) async fn accept(
    handshake: &Handshake<'_>,
    hello: ClientHello,
    records: Vec<u8>,
) -> Result<Established, Failure> {
    let Handshake {
        connection,
        settings,
        identity,
        ..
    } = handshake;
    let credentials = (identity.credentials.get(&identity.certificate))
        // rustls would ignore the limit, and send records that such a client cannot hold.
        .filter(|_| !hello.needs_small_records)
        .ok_or(Failure::Unsupported)?;
    // As with gio, the client's order decides, and a client that knows none of ours is still served.
    let advertised_protocols = handshake.advertised_protocols();
    let protocol = (hello.protocols.iter())
        .find_map(|theirs| advertised_protocols.iter().find(|ours| *ours == theirs))
        .copied();
    drop(hello);
    let verifier = match settings.tls_auth_mode {
        TlsAuthenticationMode::None => None,
        _ => Some(Arc::new(
            ClientVerifier::new(handshake).ok_or(Failure::Unsupported)?,
        )),
    };
    let config = match &verifier {
        None => credentials.config(protocol),
        Some(verifier) => credentials.config_with_client_auth(protocol, verifier.clone()),
    };

    let (transport, pacer) = (connection.transport(), &connection.core.tls.pacer);
    pacer.wait().await;
    let hello_size = records.len();
    let mut session = Session::accept(config, records).ok_or(Failure::Unsupported)?;
    if finish(&mut session, transport, pacer, hello_size)
        .await
        .is_err()
    {
        match verifier {
            Some(_) => refuse(transport).await,
            None => _ = flush(&mut session, transport).await,
        }
        return Err(Failure::Fatal);
    }

    let (peer_certificate, peer_certificate_errors) = verifier
        .and_then(|verifier| verifier.take_accepted())
        .unzip();
    let info = HandshakeInfo {
        certificate: identity.certificate.clone(),
        database: settings.tls_database.clone(),
        auth_mode: settings.tls_auth_mode,
        advertised_protocols,
        peer_certificate,
        peer_certificate_errors: peer_certificate_errors
            .unwrap_or(gio::TlsCertificateFlags::empty()),
    };
    Ok(Established {
        speaks_http2: protocol == Some("h2"),
        peer_certificate: info.peer_certificate.as_deref().cloned(),
        peer_certificate_errors: info.peer_certificate_errors,
        transport: transport.secure_with(session, info).ok_or(Failure::Fatal)?,
    })
}

/// Resets the connection once the client has stopped writing.
///
/// gio's client reports `G_TLS_ERROR_CERTIFICATE_REQUIRED` only for a reset that follows its last
/// flight. An alert, a clean close and an earlier reset each give it another error.
async fn refuse(transport: &Transport) {
    const PAUSE: Duration = Duration::from_millis(250);
    const MAX_READS: usize = 8;

    let mut buffer = vec![0; 4096];
    for _ in 0..MAX_READS {
        let reading = poll_fn(|cx| transport.poll_read(cx, &mut buffer));
        if !matches!(runtime::timeout(Some(PAUSE), reading).await, Some(Ok(1..))) {
            break;
        }
    }
    transport.reset();
}

/// Sends the answer to the hello, and exchanges the remaining flights. After an error, an alert
/// may be queued.
async fn finish(
    session: &mut Session,
    transport: &Transport,
    pacer: &Pacer,
    hello_size: usize,
) -> Result<(), glib::Error> {
    discard(transport, hello_size).await?;
    while session.state().is_handshaking() {
        flush(session, transport).await?;
        let receiving = poll_fn(|cx| session.poll_receive(|space| transport.poll_space(cx, space)));
        if receiving.await? == 0 {
            return Err(syscall::closed_error());
        }
        pacer.wait().await;
        session.advance_handshake()?;
    }
    if session.state().protocol_version() != Some(ProtocolVersion::TLSv1_3) {
        return flush(session, transport).await;
    }
    // Only tickets are left, and they go with the first response. A client that posts and closes
    // without reading would otherwise reset the connection, and lose the end of its request.
    session.defer_flush();
    Ok(())
}

async fn flush(session: &mut Session, transport: &Transport) -> Result<(), glib::Error> {
    poll_fn(|cx| session.poll_flush(|bytes| transport.poll_write(cx, &[IoSlice::new(bytes)]))).await
}

/// Takes `count` bytes that were peeked at out of the socket.
async fn discard(transport: &Transport, mut count: usize) -> Result<(), glib::Error> {
    let mut buffer = vec![0; count];
    while count > 0 {
        match poll_fn(|cx| transport.poll_read(cx, &mut buffer[..count])).await? {
            0 => return Err(syscall::closed_error()),
            read => count -= read,
        }
    }
    Ok(())
}
