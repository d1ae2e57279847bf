//! A `GTlsCertificate` as rustls' configuration.

use std::sync::{Arc, OnceLock};

use gio::prelude::*;
use rustls::{
    ConfigBuilder, ServerConfig, WantsVerifier,
    crypto::ring,
    pki_types::PrivateKeyDer,
    server::{NoServerSessionStorage, WebPkiClientVerifier, danger::ClientCertVerifier},
    sign::{CertifiedKey, SigningKey, SingleCertAndKey},
    version::TLS13,
};

use super::tickets::Tickets;
use crate::{
    server::tls::PROTOCOLS,
    transport::rustls::{der, provider},
};

/// The sizes of the private keys of P-256 and P-384, in bytes.
const EC_KEY_SIZES: [u8; 2] = [32, 48];

type Builder = ConfigBuilder<ServerConfig, WantsVerifier>;

/// Made at the first handshake, so that processes which fork before it have their own ticket keys.
#[derive(Default)]
pub(in crate::server::tls) struct LazyCredentials(OnceLock<Option<Credentials>>);

impl LazyCredentials {
    /// `None` if the certificate is for gio to serve.
    pub(super) fn get(&self, certificate: &gio::TlsCertificate) -> Option<&Credentials> {
        (self.0.get_or_init(|| Credentials::new(certificate))).as_ref()
    }
}

pub(super) struct Credentials {
    any_version: Builder,
    only_tls13: Builder,
    pub(super) key: Arc<SingleCertAndKey>,
    /// Each certificate has its own ticket keys, so no session resumes under another.
    /// rustls itself resumes only for the same server name.
    tickets: Arc<Tickets>,
    /// One for no application protocol, and then one for each of [`PROTOCOLS`].
    configs: [OnceLock<Arc<ServerConfig>>; PROTOCOLS.len() + 1],
}

impl Credentials {
    fn new(certificate: &gio::TlsCertificate) -> Option<Self> {
        // Whoever sets this expects gio's TLS to apply it.
        if std::env::var_os("G_TLS_GNUTLS_PRIORITY").is_some() {
            return None;
        }
        let chain = std::iter::successors(Some(certificate.clone()), |it| it.issuer())
            .map(|certificate| Some(certificate.certificate()?.to_vec().into()))
            .collect::<Option<_>>()?;
        let key = CertifiedKey::new(chain, signing_key(&certificate.private_key()?)?);
        let builder = ServerConfig::builder_with_provider(provider());
        Some(Self {
            any_version: builder.clone().with_safe_default_protocol_versions().ok()?,
            only_tls13: builder.with_protocol_versions(&[&TLS13]).ok()?,
            key: Arc::new(key.into()),
            tickets: Arc::new(Tickets::new()?),
            configs: Default::default(),
        })
    }

    /// For a handshake that asks for no client certificate, and may resume a session.
    pub(super) fn config(&self, protocol: Option<&str>) -> Arc<ServerConfig> {
        let index = PROTOCOLS.iter().position(|known| Some(*known) == protocol);
        let create = || {
            let mut config = self.build(
                &self.any_version,
                protocol,
                WebPkiClientVerifier::no_client_auth(),
            );
            config.ticketer = self.tickets.clone();
            Arc::new(config)
        };
        let config = &self.configs[index.map_or(0, |index| index + 1)];
        config.get_or_init(create).clone()
    }

    /// It neither issues nor accepts tickets, since a resumed session would skip `verifier`.
    /// It leaves TLS 1.2 to gio, because there rustls cannot ask for every kind of key.
    pub(super) fn config_with_client_auth(
        &self,
        protocol: Option<&str>,
        verifier: Arc<dyn ClientCertVerifier>,
    ) -> Arc<ServerConfig> {
        Arc::new(self.build(&self.only_tls13, protocol, verifier))
    }

    /// A configuration that resumes no session.
    fn build(
        &self,
        builder: &Builder,
        protocol: Option<&str>,
        verifier: Arc<dyn ClientCertVerifier>,
    ) -> ServerConfig {
        let mut config = builder
            .clone()
            .with_client_cert_verifier(verifier)
            .with_cert_resolver(self.key.clone());
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.alpn_protocols.extend(protocol.map(Vec::from));
        config
    }
}

fn signing_key(der: &[u8]) -> Option<Arc<dyn SigningKey>> {
    let load = |key: PrivateKeyDer<'_>| ring::sign::any_supported_type(&key).ok();
    let resized = |size| {
        load(PrivateKeyDer::Sec1(
            der::ec_private_key(der, size)?[..].into(),
        ))
    };
    load(der.try_into().ok()?).or_else(|| EC_KEY_SIZES.into_iter().find_map(resized))
}
