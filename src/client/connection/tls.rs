//! The TLS handshake of a new connection.

use std::{cell::Cell, rc::Rc, sync::Arc};

use gio::{SocketClientEvent as Event, prelude::*};

use super::{
    Origin, Peer,
    handler::{Caller, Connected},
    interaction::Interaction,
    resumption,
};
use crate::{
    client::{Message, exchange::Exchange},
    net::{self, Either, Transport},
    object::Shared,
};

/// What a handshake needs beside its socket: its own context and our interaction's, gio's cancellable
/// and a driver's poller, with room for the trust store and for another handshake.
const HANDSHAKE_DESCRIPTORS: usize = 10;

pub(super) struct Secured {
    pub(super) transport: Transport,
    pub(super) peer: Peer,
    pub(super) speaks_http2: bool,
}

/// Decides on a certificate that failed verification.
struct Judge {
    message: Message,
    peer: Peer,
    may_accept: bool,
    was_asked: Cell<bool>,
}

impl Judge {
    fn accepts(&self, certificate: &gio::TlsCertificate, errors: gio::TlsCertificateFlags) -> bool {
        self.was_asked.set(true);
        self.message.set_peer(Some(Arc::new(Peer {
            certificate: Some(Shared(certificate.clone())),
            certificate_errors: Some(errors),
            ..self.peer.clone()
        })));
        self.may_accept && self.message.accept_certificate(certificate, errors)
    }
}

pub(in crate::client) fn bad_certificate() -> glib::Error {
    glib::Error::new(
        gio::TlsError::BadCertificate,
        "Unacceptable TLS certificate",
    )
}

pub(super) async fn secure(
    exchange: &Exchange,
    origin: &Origin,
    stream: gio::IOStream,
    peer: Peer,
    offers_http2: bool,
) -> Result<Secured, glib::Error> {
    let (message, settings) = (exchange.message(), exchange.settings());
    let certificate = message.tls_client_certificate();
    let base = match certificate {
        Some(_) => stream.clone(),
        None => resumption::anonymous(&stream, &origin.host)?,
    };
    net::check_descriptors(HANDSHAKE_DESCRIPTORS)?;
    let identity = gio::NetworkAddress::new(&origin.host, origin.port);
    let mut tls =
        gio::Initable::builder_with_type(gio::TlsBackend::default().client_connection_type())
            .property("base-io-stream", &base)
            .property("server-identity", &identity);
    // Given from the start, or each connection would first load the system's authorities.
    if let Some(database) = &settings.tls_database {
        tls = tls.property("database", database.as_deref());
    }
    let tls = net::tls_connection(tls)?;
    // HTTP's own framing shows a truncated response, and many servers close without the alert.
    tls.set_require_close_notify(false);
    let protocols: &[&str] = if offers_http2 {
        &["h2", "http/1.1"]
    } else {
        &["http/1.1"]
    };
    tls.set_advertised_protocols(protocols);
    match certificate {
        Some(certificate) => tls.set_certificate(&certificate),
        None => resumption::watch(&tls, &origin.host),
    }
    let interaction = Interaction::new();
    tls.set_interaction(Some(
        settings
            .tls_interaction
            .as_deref()
            .unwrap_or(interaction.upcast_ref()),
    ));

    let judge = Rc::new(Judge {
        message: message.clone(),
        peer: peer.clone(),
        may_accept: !exchange.requires_valid_certificate(),
        was_asked: Cell::new(false),
    });
    let _handler = Connected::new(&tls, |tls| {
        let (caller, judge) = (Caller::of(message), judge.clone());
        tls.connect_accept_certificate(move |_, certificate, errors| {
            caller.enter(|| judge.accepts(certificate, errors))
        })
    });

    // The socket's own time-out does not run while the user looks for a certificate.
    let socket = stream.downcast_ref().map(gio::SocketConnection::socket);
    let set_timeout = |seconds| socket.iter().for_each(|socket| socket.set_timeout(seconds));
    set_timeout(settings.socket_timeout());
    message.network_event(Event::TlsHandshaking, Some(tls.upcast_ref()));
    exchange.check()?;
    let limit = settings.timeout().filter(|_| socket.is_none());
    match net::timeout(
        limit,
        net::race(net::handshake(&tls), interaction.relay(message)),
    )
    .await
    {
        Some(Either::First(outcome)) => outcome?,
        Some(Either::Second(never)) => match never {},
        None => {
            return Err(glib::Error::new(
                gio::IOErrorEnum::TimedOut,
                "The TLS handshake timed out",
            ));
        }
    }
    set_timeout(0);
    // Ours answers no more questions, and holds a descriptor.
    tls.set_interaction(settings.tls_interaction.as_deref());

    // Gio asks nobody when it resumes a TLS session, which any part of the process may have accepted.
    let errors = tls.peer_certificate_errors();
    let is_unjudged = !errors.is_empty() && !judge.was_asked.get();
    if is_unjudged
        && !tls
            .peer_certificate()
            .is_some_and(|it| judge.accepts(&it, errors))
    {
        return Err(bad_certificate());
    }
    // A renegotiation asks again, when the message may be gone.
    if let Some(accepted) = tls.peer_certificate().filter(|_| !errors.is_empty()) {
        tls.connect_accept_certificate(move |_, certificate, _| certificate.is_same(&accepted));
    }

    let peer = Peer {
        certificate: tls.peer_certificate().map(Shared),
        certificate_errors: Some(errors),
        checks_client: tls.certificate().is_some() || message.lacked_certificate(),
        tls_version: Some(tls.protocol_version()),
        ciphersuite: tls.ciphersuite_name().map(|name| name.as_str().into()),
        ..peer
    };
    message.set_peer(Some(Arc::new(peer.clone())));
    message.network_event(Event::TlsHandshaked, Some(tls.upcast_ref()));
    let speaks_http2 = offers_http2 && tls.negotiated_protocol().is_some_and(|name| name == "h2");
    Ok(Secured {
        transport: Transport::secured(tls),
        peer,
        speaks_http2,
    })
}
