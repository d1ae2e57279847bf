//! What a message knows of its connection, and its part in the TLS handshake.

use std::{
    cell::Cell,
    mem,
    sync::{Arc, Weak},
};

use gio::{SocketClientEvent as Event, TlsCertificateFlags, TlsProtocolVersion};
use glib::Uri;

use super::{Message, imp::Property, signals};
use crate::{
    SharedStr,
    client::{
        message::Measure,
        proto::{ConnectionInfo, TlsPrompt},
    },
    gobject::Shared,
};

thread_local! {
    static IS_IN_CONNECT_HANDLER: Cell<bool> = const { Cell::new(false) };
}

/// Emits a signal whose handlers hold up the opening of a connection.
fn while_opening<T>(emit: impl FnOnce() -> T) -> T {
    let outer = IS_IN_CONNECT_HANDLER.replace(true);
    let answer = emit();
    IS_IN_CONNECT_HANDLER.set(outer);
    answer
}

/// Whether this thread runs such a handler. What that sends must not wait for the connection.
pub(crate) fn is_in_connect_handler() -> bool {
    IS_IN_CONNECT_HANDLER.get()
}

impl Message {
    fn connection_info<T>(&self, part: impl FnOnce(&ConnectionInfo) -> Option<T>) -> Option<T> {
        self.state().peer.as_deref().and_then(part)
    }

    /// The number of the connection that the message last used, or 0. A session counts from 1.
    pub fn connection_id(&self) -> u64 {
        self.connection_info(|peer| Some(peer.id)).unwrap_or(0)
    }

    /// The address that the connection goes to, which may be a proxy's.
    pub fn remote_address(&self) -> Option<gio::SocketAddress> {
        self.connection_info(|peer| peer.address.as_deref().cloned())
    }

    /// The server's certificate.
    pub fn tls_peer_certificate(&self) -> Option<gio::TlsCertificate> {
        self.connection_info(|peer| peer.certificate.as_deref().cloned())
    }

    /// What is wrong with the server's certificate.
    pub fn tls_peer_certificate_errors(&self) -> TlsCertificateFlags {
        self.connection_info(|peer| peer.certificate_errors)
            .unwrap_or(TlsCertificateFlags::empty())
    }

    /// The TLS version of the connection.
    pub fn tls_protocol_version(&self) -> TlsProtocolVersion {
        self.connection_info(|peer| peer.tls_version)
            .unwrap_or(TlsProtocolVersion::Unknown)
    }

    /// The cipher suite of the connection.
    pub fn tls_ciphersuite_name(&self) -> Option<SharedStr> {
        self.connection_info(|peer| peer.ciphersuite.clone())
    }

    /// Sets the certificate to show to the server, in advance or in answer to
    /// [`Self::connect_request_certificate`]. `None` goes on without one.
    pub fn set_tls_client_certificate(&self, certificate: Option<&gio::TlsCertificate>) {
        let question = self
            .state()
            .question
            .take_if(|question| !question.is_for_password());
        match question {
            Some(question) => question.answer(certificate),
            None => {
                let _replaced = mem::replace(
                    &mut self.state().client_certificate,
                    certificate.cloned().map(Shared),
                );
            }
        }
    }

    /// Lets the handshake go on after [`Self::connect_request_certificate_password`].
    pub fn tls_client_certificate_password_request_complete(&self) {
        let question = self
            .state()
            .question
            .take_if(|question| question.is_for_password());
        match question {
            Some(question) => question.answer(None),
            None => warning!("No password was asked for"),
        }
    }

    /// The HTTP proxy that reads this attempt. A tunnel hides its requests from the proxy.
    pub(crate) fn proxy_uri(&self) -> Option<Uri> {
        self.connection_info(|peer| peer.proxy.clone())
    }

    /// Alive for as long as the message's connection is.
    pub(crate) fn connection_token(&self) -> Weak<()> {
        self.connection_info(|peer| Some(peer.token.clone()))
            .unwrap_or_default()
    }

    pub(crate) fn server_requested_certificate(&self) -> bool {
        self.connection_info(|peer| Some(peer.requested_certificate))
            .unwrap_or(false)
    }

    /// Takes on the connection and the metrics of `other`, which has fetched this message's response.
    pub(crate) fn adopt_connection(&self, other: &Self) {
        let peer = other.state().peer.clone();
        self.set_connection(peer);
        if let Some((own, other)) = self.metrics().zip(other.metrics()) {
            own.adopt(other);
        }
    }

    pub(crate) fn has_connection(&self) -> bool {
        self.state().peer.is_some()
    }

    pub(crate) fn set_connection(&self, peer: Option<Arc<ConnectionInfo>>) {
        let old = mem::replace(&mut self.state().peer, peer.clone());
        let nobody = ConnectionInfo::default();
        let (old, new) = (
            old.as_deref().unwrap_or(&nobody),
            peer.as_deref().unwrap_or(&nobody),
        );
        let errors =
            |peer: &ConnectionInfo| peer.certificate_errors.filter(|errors| !errors.is_empty());
        let changes = [
            (Property::RemoteAddress, old.address != new.address),
            (
                Property::TlsPeerCertificate,
                old.certificate != new.certificate,
            ),
            (
                Property::TlsPeerCertificateErrors,
                errors(old) != errors(new),
            ),
            (
                Property::TlsProtocolVersion,
                old.tls_version != new.tls_version,
            ),
            (
                Property::TlsCiphersuiteName,
                old.ciphersuite != new.ciphersuite,
            ),
        ];
        for (property, _) in changes.into_iter().filter(|(_, changed)| *changed) {
            self.notify_of(property);
        }
    }

    pub(crate) fn network_event(&self, event: Event, connection: Option<&gio::IOStream>) {
        match event {
            Event::Resolving => self.stamp(Measure::DnsStart),
            Event::Resolved => self.stamp(Measure::DnsEnd),
            Event::Connecting => self.stamp(Measure::ConnectStart),
            Event::TlsHandshaking => self.stamp(Measure::TlsStart),
            Event::Complete => self.stamp(Measure::ConnectEnd),
            _ => {}
        }
        while_opening(|| signals::NETWORK_EVENT.emit(self, &event, &connection.cloned()));
    }

    pub(crate) fn accept_certificate(
        &self,
        certificate: &gio::TlsCertificate,
        errors: TlsCertificateFlags,
    ) -> bool {
        while_opening(|| signals::ACCEPT_CERTIFICATE.ask(self, certificate, &errors))
    }

    pub(crate) fn tls_client_certificate(&self) -> Option<gio::TlsCertificate> {
        self.state().client_certificate.as_deref().cloned()
    }

    pub(crate) fn request_certificate(
        &self,
        connection: &gio::TlsClientConnection,
        question: TlsPrompt,
    ) {
        if let Some(certificate) = self.tls_client_certificate() {
            return question.answer(Some(&certificate));
        }
        self.pose(question, || {
            signals::REQUEST_CERTIFICATE.ask(self, connection)
        });
    }

    pub(crate) fn request_password(&self, password: &gio::TlsPassword, question: TlsPrompt) {
        self.pose(question, || {
            signals::REQUEST_CERTIFICATE_PASSWORD.ask(self, password)
        });
    }

    fn pose(&self, question: TlsPrompt, ask: impl FnOnce() -> bool) {
        let _earlier = self.state().question.replace(question);
        if !while_opening(ask) {
            self.cancel_tls_prompt();
        }
    }

    pub(crate) fn cancel_tls_prompt(&self) {
        let _question = {
            let mut state = self.state();
            state.lacked_certificate |= state.question.is_some();
            state.question.take()
        };
    }

    /// Whether a handshake of this sending asked for something that nobody gave.
    pub(crate) fn lacked_certificate(&self) -> bool {
        self.state().lacked_certificate
    }
}
