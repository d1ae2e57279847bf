//! The handshake with gio's TLS, for the clients and keys that rustls cannot serve.

use std::{future::poll_fn, pin::pin, task::Poll, time::Instant};

use gio::prelude::*;

use super::{Established, Handshake, while_idle, while_open};
use crate::{
    gobject::Confined,
    limits,
    runtime::Timer,
    transport::{self, Transport},
};

pub(super) async fn accept(handshake: &Handshake<'_>) -> Option<Established> {
    let &Handshake {
        connection,
        opened,
        deadline,
        ..
    } = handshake;
    let queued = Instant::now();
    let turn = (connection.core.tls.turns).join(connection.endpoints.origin());
    let waiting = poll_fn(|cx| turn.poll_begun(cx));
    while_idle(connection, opened, deadline, waiting).await?;
    connection.mark_busy();
    // The wait for a turn is not the client's time.
    let deadline = deadline.map(|deadline| deadline + queued.elapsed());

    let tls = wrap(&connection.transport().hand_over(&[]), handshake)
        .inspect_err(|error| warning!("cannot accept a TLS connection: {error}"))
        .ok()?;
    let mut stalls_at = Some(Instant::now() + limits::TLS_HANDSHAKE_STALL);
    let (mut shaking, mut timer) = (pin!(transport::handshake(&tls)), Timer::default());
    let shaking = poll_fn(|cx| {
        if timer.poll_until(cx, stalls_at).is_ready() {
            stalls_at = None;
            turn.stall();
        }
        let outcome = shaking.as_mut().poll(cx);
        if matches!(outcome, Poll::Ready(Err(_))) {
            // Otherwise gio's thread may drop the last reference, and close the socket while we use it.
            let _ = tls.close(gio::Cancellable::NONE);
        }
        outcome
    });
    while_open(connection, deadline, shaking).await?.ok()?;
    Some(Established {
        speaks_http2: tls.negotiated_protocol().as_deref() == Some("h2"),
        peer_certificate: tls.peer_certificate(),
        peer_certificate_errors: tls.peer_certificate_errors(),
        transport: Transport::secured(tls.clone()),
    })
}

fn wrap(
    stream: &gio::IOStream,
    handshake: &Handshake<'_>,
) -> Result<gio::TlsConnection, glib::Error> {
    let settings = &handshake.settings;
    let tls = gio::Initable::builder_with_type(gio::TlsBackend::default().server_connection_type())
        .property("base-io-stream", stream)
        .property("certificate", &*handshake.identity.certificate)
        // Given even when there is none, or each connection would load the system's authorities.
        .property(
            "database",
            settings.tls_database.as_ref().map(Confined::for_any_thread),
        )
        .property("authentication-mode", settings.tls_auth_mode)
        // HTTP's own framing shows a truncated request.
        .property("require-close-notify", false);
    let tls = transport::tls_connection(tls)?;
    tls.set_advertised_protocols(handshake.advertised_protocols());
    let message = handshake.first.downgrade();
    tls.connect("accept-certificate", false, move |arguments| {
        let judge = || {
            let (certificate, errors) = (arguments[1].get().ok()?, arguments[2].get().ok()?);
            let message = message.upgrade()?;
            let is_accepted = message.judge_certificate(&certificate, errors);
            // gio asks from a source of its own, so the connection's task may have ended in a
            // handler's nested loop, without the message.
            message.finish_if_closed();
            Some(is_accepted)
        };
        Some(judge().unwrap_or(false).to_value())
    });
    Ok(tls)
}
