//! What a message knows of its connection, and its part in the TLS handshake.

use std::{
    cell::Cell,
    mem,
    sync::{Arc, Weak},
};

use gio::{SocketClientEvent as Event, TlsCertificateFlags, TlsProtocolVersion};
use glib::{Uri, prelude::*};

use super::{
    Message,
    imp::Property::{
        self, RemoteAddress, TlsCiphersuiteName, TlsPeerCertificate, TlsPeerCertificateErrors,
    },
    signals,
};
use crate::{
    SharedStr,
    client::message::Measure,
    gobject::{
        Shared,
        tls_interaction::{Subject, TlsPrompt},
    },
};

/// What a message can tell about its connection, even after that has closed.
#[derive(Clone, Default)]
pub(crate) struct ConnectionInfo {
    pub(crate) id: u64,
    /// Alive for as long as the connection is.
    pub(crate) token: Weak<()>,
    pub(crate) address: Option<Shared<gio::SocketAddress>>,
    /// The HTTP proxy that reads the requests.
    pub(crate) proxy: Option<Uri>,
    pub(crate) certificate: Option<Shared<gio::TlsCertificate>>,
    pub(crate) certificate_errors: Option<TlsCertificateFlags>,
    pub(crate) tls_version: Option<TlsProtocolVersion>,
    /// The server asked for a client certificate, whether or not it got one.
    pub(crate) requested_certificate: bool,
    pub(crate) ciphersuite: Option<SharedStr>,
}

thread_local! {
    static IS_IN_CONNECT_HANDLER: Cell<bool> = const { Cell::new(false) };
}

/// Emits a signal during the opening of a connection, which cannot go on until the handlers return.
fn while_opening<T>(emit: impl FnOnce() -> T) -> T {
    let outer = IS_IN_CONNECT_HANDLER.replace(true);
    let answer = emit();
    IS_IN_CONNECT_HANDLER.set(outer);
    answer
}

/// Whether this thread runs such a handler. A message that it sends must not wait for that connection.
pub(crate) fn is_in_connect_handler() -> bool {
    IS_IN_CONNECT_HANDLER.get()
}

impl Message {
    fn connection_info<T>(&self, part: impl FnOnce(&ConnectionInfo) -> Option<T>) -> Option<T> {
        self.state().connection.as_deref().and_then(part)
    }

    /// The number of the connection that the message last used, or 0. A session counts from 1.
    pub fn connection_id(&self) -> u64 {
        self.connection_info(|info| Some(info.id)).unwrap_or(0)
    }

    /// The address that the connection goes to, which may be a proxy's.
    pub fn remote_address(&self) -> Option<gio::SocketAddress> {
        self.connection_info(|info| info.address.as_deref().cloned())
    }

    /// The server's certificate.
    pub fn tls_peer_certificate(&self) -> Option<gio::TlsCertificate> {
        self.connection_info(|info| info.certificate.as_deref().cloned())
    }

    /// What is wrong with the server's certificate.
    pub fn tls_peer_certificate_errors(&self) -> TlsCertificateFlags {
        self.connection_info(|info| info.certificate_errors)
            .unwrap_or(TlsCertificateFlags::empty())
    }

    /// The TLS version of the connection.
    pub fn tls_protocol_version(&self) -> TlsProtocolVersion {
        self.connection_info(|info| info.tls_version)
            .unwrap_or(TlsProtocolVersion::Unknown)
    }

    /// The cipher suite of the connection.
    pub fn tls_ciphersuite_name(&self) -> Option<SharedStr> {
        self.connection_info(|info| info.ciphersuite.clone())
    }

    /// Sets the certificate to show to the server, in advance or in answer to
    /// [`Self::connect_request_certificate`]. `None` goes on without one.
    pub fn set_tls_client_certificate(&self, certificate: Option<&gio::TlsCertificate>) {
        let prompt = self
            .state()
            .prompt
            .take_if(|prompt| !prompt.is_for_password());
        match prompt {
            Some(prompt) => prompt.answer(certificate),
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
        let prompt = self
            .state()
            .prompt
            .take_if(|prompt| prompt.is_for_password());
        match prompt {
            Some(prompt) => prompt.answer(None),
            None => warning!("No password was asked for"),
        }
    }

    /// The HTTP proxy that reads this attempt. A tunnel hides its requests from the proxy.
    pub(crate) fn proxy_uri(&self) -> Option<Uri> {
        self.connection_info(|info| info.proxy.clone())
    }

    /// Alive for as long as the message's connection is.
    pub(crate) fn connection_token(&self) -> Weak<()> {
        self.connection_info(|info| Some(info.token.clone()))
            .unwrap_or_default()
    }

    pub(crate) fn server_requested_certificate(&self) -> bool {
        self.connection_info(|info| Some(info.requested_certificate))
            .unwrap_or(false)
    }

    /// Takes on the connection and the metrics of `other`, which has fetched this message's response.
    pub(crate) fn adopt_connection(&self, other: &Self) {
        let info = other.state().connection.clone();
        self.set_connection(info);
        if let Some((own, other)) = self.metrics().zip(other.metrics()) {
            own.adopt(other);
        }
    }

    pub(crate) fn has_connection(&self) -> bool {
        self.state().connection.is_some()
    }

    pub(crate) fn set_connection(&self, info: Option<Arc<ConnectionInfo>>) {
        let old = mem::replace(&mut self.state().connection, info.clone());
        let none = ConnectionInfo::default();
        let (old, new) = (
            old.as_deref().unwrap_or(&none),
            info.as_deref().unwrap_or(&none),
        );
        let errors = |it: &ConnectionInfo| it.certificate_errors.filter(|it| !it.is_empty());
        let notify_if = |changed: bool, property| changed.then(|| self.notify_of(property));
        notify_if(old.address != new.address, RemoteAddress);
        notify_if(old.certificate != new.certificate, TlsPeerCertificate);
        notify_if(errors(old) != errors(new), TlsPeerCertificateErrors);
        notify_if(
            old.tls_version != new.tls_version,
            Property::TlsProtocolVersion,
        );
        notify_if(old.ciphersuite != new.ciphersuite, TlsCiphersuiteName);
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

    /// Answers with the message's certificate, or else asks the program through a signal.
    pub(crate) fn handle_tls_prompt(&self, prompt: TlsPrompt) {
        let is_handled = match (prompt.subject.clone(), self.tls_client_certificate()) {
            (Subject::Certificate(_), Some(certificate)) => {
                return prompt.answer(Some(&certificate));
            }
            (subject, _) => {
                let _earlier = self.state().prompt.replace(prompt);
                while_opening(|| match subject {
                    Subject::Certificate(tls) => (tls.downcast_ref())
                        .is_some_and(|tls| signals::REQUEST_CERTIFICATE.ask(self, tls)),
                    Subject::Password(password) => {
                        signals::REQUEST_CERTIFICATE_PASSWORD.ask(self, &password)
                    }
                })
            }
        };
        if !is_handled {
            self.cancel_tls_prompt();
        }
    }

    pub(crate) fn cancel_tls_prompt(&self) {
        let _prompt = {
            let mut state = self.state();
            state.lacked_certificate |= state.prompt.is_some();
            state.prompt.take()
        };
    }

    /// Whether a handshake asked for a certificate or a password, and got no answer.
    pub(crate) fn lacked_certificate(&self) -> bool {
        self.state().lacked_certificate
    }
}
