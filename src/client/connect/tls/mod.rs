//! The TLS handshake of a new connection.

#[cfg(feature = "http3")]
mod chain;
mod identity;

use std::{cell::Cell, rc::Rc, sync::Arc};

use gio::{SocketClientEvent as Event, prelude::*};

#[cfg(feature = "http3")]
pub(super) use self::chain::{judge_chain, server_name};
use self::identity::Identity;
use super::{Requester, TrustedCertificates, resumption};
use crate::{
    client::{
        message::{ConnectionInfo, Message},
        pool::Origin,
        proto::{self, RawConnection},
    },
    gobject::{
        Confined, Shared,
        handler::{CallerContext, HandlerGuard},
        tls_interaction,
    },
    runtime,
    transport::{self, Transport},
};

/// What a handshake needs beside its socket: its own context and our interaction's, gio's cancellable
/// and a driver's poller, with room for the trust store and for another handshake.
const HANDSHAKE_DESCRIPTORS: usize = 10;

/// Cancels the message's unanswered prompt when the handshake ends, however it does.
struct PromptGuard<'a>(&'a Message);

impl Drop for PromptGuard<'_> {
    fn drop(&mut self) {
        self.0.cancel_tls_prompt();
    }
}

/// Decides on a certificate that failed verification.
struct CertificateVerifier {
    message: Message,
    info: ConnectionInfo,
    identity: Identity,
    host: String,
    trusted: Arc<TrustedCertificates>,
    may_accept: bool,
    was_asked: Cell<bool>,
}

impl CertificateVerifier {
    /// What remains of the `errors` that gio found.
    fn errors(
        &self,
        certificate: &gio::TlsCertificate,
        errors: gio::TlsCertificateFlags,
    ) -> gio::TlsCertificateFlags {
        match self.trusted.contains(&self.host, certificate) {
            true => gio::TlsCertificateFlags::empty(),
            false => self.identity.errors(certificate, errors),
        }
    }

    fn accepts(&self, certificate: &gio::TlsCertificate, errors: gio::TlsCertificateFlags) -> bool {
        self.was_asked.set(true);
        let errors = self.errors(certificate, errors);
        self.message.set_connection(Some(Arc::new(ConnectionInfo {
            certificate: Some(Shared(certificate.clone())),
            certificate_errors: Some(errors),
            ..self.info.clone()
        })));
        let accepts = errors.is_empty()
            || self.may_accept && self.message.accept_certificate(certificate, errors);
        if !accepts {
            identity::log_refusal(&self.identity.address.hostname(), errors);
        }
        accepts
    }
}

/// It has gio's own sentence, also in translation.
pub(crate) fn bad_certificate() -> glib::Error {
    glib::Error::new(
        gio::TlsError::BadCertificate,
        &glib::dgettext(Some("glib-networking"), "Unacceptable TLS certificate"),
    )
}

/// Returns the secure connection, and the protocol that ALPN chose. `None` if the handshake may
/// have resumed a session that has another message's client certificate. A second try cannot.
pub(super) async fn handshake(
    requester: &impl Requester,
    origin: &Origin,
    raw: RawConnection,
    offers_http2: bool,
) -> Result<Option<(RawConnection, Option<&'static str>)>, glib::Error> {
    let (message, settings) = (requester.message(), requester.connect_settings());
    let (stream, info) = (raw.transport.hand_over(&raw.unread), raw.info);
    let identity = Identity::new(origin, settings.connectable()?);
    let host = identity.address.hostname();
    let certificate = message.tls_client_certificate();
    let may_resume = certificate.is_none() && !resumption::may_have_authenticated_ticket(&host);
    let base = match may_resume {
        true => stream.clone(),
        false => resumption::uncached(&stream)?,
    };
    transport::check_descriptors(HANDSHAKE_DESCRIPTORS)?;
    let mut tls =
        gio::Initable::builder_with_type(gio::TlsBackend::default().client_connection_type())
            .property("base-io-stream", &base)
            .property("server-identity", &identity.address);
    // Given from the start, or each connection would first load the system's authorities.
    if let Some(database) = &settings.tls_database {
        tls = tls.property("database", database.as_ref().map(Confined::for_any_thread));
    }
    let tls = transport::tls_connection(tls)?;
    // HTTP's own framing shows a truncated response, and many servers close without the alert.
    tls.set_require_close_notify(false);
    let protocols = proto::alpn_protocols(offers_http2);
    tls.set_advertised_protocols(protocols);
    match certificate {
        Some(certificate) => tls.set_certificate(&certificate),
        None => resumption::watch(&tls, &host),
    }
    let (interaction, mut prompts) = tls_interaction::channel();
    let of_session = (settings.tls_interaction.as_ref()).map(Confined::for_any_thread);
    // gio would ask the session's from its own thread, or wait for the loop that this call holds up.
    let relayed = of_session.zip(message.blocking_cancellable());
    tls.set_interaction(Some(
        (of_session.filter(|_| relayed.is_none())).unwrap_or(&interaction),
    ));
    let answer_prompts = async move {
        let _guard = PromptGuard(message);
        while let Ok(prompt) = prompts.recv().await {
            match &relayed {
                Some((other, cancellable)) => prompt.forward(other, cancellable),
                None => message.handle_tls_prompt(prompt),
            }
        }
        std::future::pending().await
    };

    let verifier = Rc::new(CertificateVerifier {
        message: message.clone(),
        info: info.clone(),
        identity,
        host: origin.host.to_string(),
        trusted: settings.trusted_certificates.clone(),
        may_accept: !requester.requires_valid_certificate(),
        was_asked: Cell::new(false),
    });
    let (caller, shared) = (CallerContext::new(message.is_blocking()), verifier.clone());
    let handler = tls.connect_accept_certificate(move |_, certificate, errors| {
        caller.enter(|| shared.accepts(certificate, errors))
    });
    let _handler = HandlerGuard::new(&tls, handler);

    // The socket's own time-out does not run while the user looks for a certificate.
    let socket = stream.downcast_ref().map(gio::SocketConnection::socket);
    let set_timeout = |seconds| socket.iter().for_each(|socket| socket.set_timeout(seconds));
    set_timeout(settings.socket_timeout());
    message.network_event(Event::TlsHandshaking, Some(tls.upcast_ref()));
    requester.check_cancelled()?;
    let limit = settings.timeout().filter(|_| socket.is_none());
    let handshake = futures_lite::future::or(transport::handshake(&tls), answer_prompts);
    let timed_out = || {
        glib::Error::new(
            gio::IOErrorEnum::TimedOut,
            &tr!("The TLS handshake timed out"),
        )
    };
    (runtime::timeout(limit, handshake).await).ok_or_else(timed_out)??;
    set_timeout(0);
    // Our interaction answers no more prompts, and holds a descriptor.
    tls.set_interaction(of_session);
    if may_resume && tls.certificate().is_none() && resumption::may_have_authenticated_ticket(&host)
    {
        return Ok(None);
    }

    // Gio asks nobody when it resumes a TLS session, which any part of the process may have accepted.
    let errors = tls.peer_certificate_errors();
    let is_unverified = !errors.is_empty() && !verifier.was_asked.get();
    if is_unverified
        && !tls
            .peer_certificate()
            .is_some_and(|it| verifier.accepts(&it, errors))
    {
        return Err(bad_certificate());
    }
    // A renegotiation asks again, when the message may be gone.
    if let Some(accepted) = tls.peer_certificate().filter(|_| !errors.is_empty()) {
        tls.connect_accept_certificate(move |_, certificate, _| certificate.is_same(&accepted));
    }

    let info = ConnectionInfo {
        certificate: tls.peer_certificate().map(Shared),
        certificate_errors: (tls.peer_certificate()).map(|it| verifier.errors(&it, errors)),
        requested_certificate: tls.certificate().is_some() || message.lacked_certificate(),
        tls_version: Some(tls.protocol_version()),
        ciphersuite: tls.ciphersuite_name().map(|name| name.as_str().into()),
        ..info
    };
    message.set_connection(Some(Arc::new(info.clone())));
    message.network_event(Event::TlsHandshaked, Some(tls.upcast_ref()));
    let negotiated = tls.negotiated_protocol();
    let alpn = (protocols.iter().copied()).find(|&name| Some(name) == negotiated.as_deref());
    let (transport, unread) = (Transport::secured(tls), Vec::new());
    Ok(Some((
        RawConnection {
            transport,
            unread,
            info,
        },
        alpn,
    )))
}
