//! The TLS and the transport parameters of both ends.
//!
//! During the handshake a peer only proves that it has its certificate's key. The certificate is
//! judged afterwards, outside the endpoint's lock, since that calls the program. No session is
//! resumed, which would skip that, and so there is no 0-RTT either.

use std::sync::Arc;

use quinn_proto::{
    ClientConfig, ServerConfig, TransportConfig,
    crypto::rustls::{QuicClientConfig, QuicServerConfig},
};
use rustls::{
    DigitallySignedStruct, DistinguishedName, Error, PeerIncompatible, SignatureScheme,
    client::{
        Resumption,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    },
    crypto::{CryptoProvider, verify_tls13_signature},
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::{
        NoServerSessionStorage, ResolvesServerCert,
        danger::{ClientCertVerified, ClientCertVerifier},
    },
    version::TLS13,
};

use crate::{
    limits,
    transport::rustls::{check_chain_length, provider},
};

const ALPN: &[u8] = b"h3";

/// A control stream, QPACK's two, and room for the unknown ones with which peers test us.
const UNIDIRECTIONAL_STREAMS: u32 = 16;

/// What a response may receive before the program reads: enough for a fast, distant server.
const RESPONSE_WINDOW: u32 = 4 * 1024 * 1024;

/// The packets that wait with a client's first one until the server has looked at that.
const EARLY_PACKETS_SIZE: u64 = 16 * 1024;

fn transport(requests: u32, stream_window: u32) -> TransportConfig {
    let mut config = TransportConfig::default();
    config
        .max_concurrent_bidi_streams(requests.into())
        .max_concurrent_uni_streams(UNIDIRECTIONAL_STREAMS.into())
        .stream_receive_window(stream_window.into())
        .send_window(limits::QUIC_SEND_BUFFER)
        .crypto_buffer_size(limits::TLS_HANDSHAKE_MESSAGE_SIZE)
        .max_idle_timeout(limits::QUIC_IDLE_TIMEOUT.try_into().ok())
        .datagram_receive_buffer_size(None);
    config
}

pub(super) fn client_config() -> Option<ClientConfig> {
    let provider = provider();
    let mut tls = rustls::ClientConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&[&TLS13])
        .ok()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(KeyProof(provider)))
        .with_no_client_auth();
    (tls.alpn_protocols, tls.resumption) = (vec![ALPN.into()], Resumption::disabled());
    let mut config = ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls).ok()?));
    config.transport_config(transport(0, RESPONSE_WINDOW).into());
    Some(config)
}

/// With `asks_for_certificate`, a client may still send none.
pub(crate) fn server_config(
    certificates: Arc<dyn ResolvesServerCert>,
    asks_for_certificate: bool,
) -> Option<ServerConfig> {
    let provider = provider();
    let builder = rustls::ServerConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&[&TLS13])
        .ok()?;
    let mut tls = match asks_for_certificate {
        true => builder.with_client_cert_verifier(Arc::new(KeyProof(provider))),
        false => builder.with_no_client_auth(),
    }
    .with_cert_resolver(certificates);
    (tls.alpn_protocols, tls.send_tls13_tickets) = (vec![ALPN.into()], 0);
    tls.session_storage = Arc::new(NoServerSessionStorage {});

    let (stream_window, connection_window) = limits::HTTP2_REQUEST_WINDOWS;
    let mut transport = transport(limits::HTTP2_STREAMS, stream_window);
    transport.receive_window(connection_window.into());
    let mut config = ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(tls).ok()?));
    config
        .transport_config(transport.into())
        .max_incoming(limits::QUIC_BACKLOG)
        .incoming_buffer_size(EARLY_PACKETS_SIZE);
    Some(config)
}

/// Takes any chain from a peer that has the key of its first certificate.
#[derive(Debug)]
struct KeyProof(Arc<CryptoProvider>);

/// The methods that rustls' two traits have in common.
macro_rules! verify_signatures {
    () => {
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
            let algorithms = &self.0.signature_verification_algorithms;
            verify_tls13_signature(signed, leaf, signature, algorithms)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            self.0.signature_verification_algorithms.supported_schemes()
        }
    };
}

impl ServerCertVerifier for KeyProof {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        check_chain_length(intermediates).map(|()| ServerCertVerified::assertion())
    }

    verify_signatures!();
}

impl ClientCertVerifier for KeyProof {
    fn client_auth_mandatory(&self) -> bool {
        false
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        _: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        check_chain_length(intermediates).map(|()| ClientCertVerified::assertion())
    }

    verify_signatures!();
}
