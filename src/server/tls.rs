//! The server's side of the TLS handshake.

use std::{future::poll_fn, pin::pin, task::Poll, time::Instant};

use gio::prelude::*;

use super::{
    ServerMessage,
    connection::{Connection, ConnectionState},
    handshakes::Turn,
    settings::Settings,
};
use crate::{gobject::Confined, limits, runtime, runtime::Timer, transport};

const RECORD_HEADER: usize = 5;
const PATIENCE_STEPS: u32 = 4;

/// Shakes hands, within the header time-out. A failure ends only this connection, so nobody is told why.
pub(super) async fn accept(
    connection: &Connection,
    first: &ServerMessage,
    opened: Instant,
) -> Option<gio::TlsConnection> {
    let settings = connection.core.settings();
    let deadline = settings.header_time().map(|limit| opened + limit);
    let transport = connection.transport();
    let mut timer = Timer::default();

    // A client gets one of gio's threads only with a whole record, and in its turn.
    let mut header = [0; RECORD_HEADER];
    let mut hello = pin!(async {
        poll_fn(|cx| transport.poll_peek(cx, RECORD_HEADER, &mut header)).await?;
        poll_fn(|cx| transport.poll_peek(cx, record_size(header), &mut header)).await?;
        let turn = connection
            .core
            .handshakes
            .join(connection.endpoints.origin());
        poll_fn(|cx| turn.poll_begun(cx)).await;
        Ok::<_, glib::Error>(turn)
    });
    let turn = poll_fn(|cx| match hello.as_mut().poll(cx) {
        Poll::Ready(turn) => Poll::Ready(turn.ok()),
        Poll::Pending => timer
            .poll_until(cx, connection.mark_idle(opened, true, deadline))
            .map(|()| None),
    })
    .await?;
    connection.mark_busy();

    let tls = wrap(&transport.hand_over(&[]), &settings)
        .inspect_err(|error| warning!("cannot accept a TLS connection: {error}"))
        .ok()?;
    let message = first.downgrade();
    tls.connect("accept-certificate", false, move |arguments| {
        let judge = || {
            Some(
                message
                    .upgrade()?
                    .judge_certificate(&arguments[1].get().ok()?, arguments[2].get().ok()?),
            )
        };
        Some(judge().unwrap_or(false).to_value())
    });

    {
        let mut handshake = pin!(transport::handshake(&tls));
        let mut dismissal = pin!(dismissal(connection, &turn));
        poll_fn(|cx| match handshake.as_mut().poll(cx) {
            _ if connection.state() == ConnectionState::Closed => Poll::Ready(None),
            Poll::Ready(Ok(())) => Poll::Ready(Some(())),
            Poll::Ready(Err(_)) => {
                // Else gio's thread may drop the last reference, and close the socket while we use it.
                let _ = tls.close(gio::Cancellable::NONE);
                Poll::Ready(None)
            }
            Poll::Pending if dismissal.as_mut().poll(cx).is_ready() => Poll::Ready(None),
            Poll::Pending => timer.poll_until(cx, deadline).map(|()| None),
        })
        .await?;
    }
    Some(tls)
}

/// Ends when the client has stalled, and its thread is needed for another.
async fn dismissal(connection: &Connection, turn: &Turn<'_>) {
    // The client is not to blame for input that gio has yet to read, nor for a main loop
    // that was busy. So the time is counted in steps, of which such a delay costs it one.
    let mut steps = 0;
    while steps < PATIENCE_STEPS {
        runtime::sleep(limits::TLS_HANDSHAKE_PATIENCE / PATIENCE_STEPS).await;
        let unread = connection.socket().map(|socket| socket.available_bytes());
        steps += u32::from(unread <= Some(0));
    }
    turn.stall();
    poll_fn(|cx| turn.poll_dismissed(cx)).await;
}

/// The size of the handshake record that `header` begins. Anything else is for gio to judge.
fn record_size(header: [u8; RECORD_HEADER]) -> usize {
    match header {
        [22, 3, _, high, low] => RECORD_HEADER + usize::from(u16::from_be_bytes([high, low])),
        _ => RECORD_HEADER,
    }
}

fn wrap(stream: &gio::IOStream, settings: &Settings) -> Result<gio::TlsConnection, glib::Error> {
    let tls = gio::Initable::builder_with_type(gio::TlsBackend::default().server_connection_type())
        .property("base-io-stream", stream)
        .property("certificate", settings.tls_certificate.as_deref())
        // Given even when there is none, or each connection would load the system's authorities.
        .property(
            "database",
            settings.tls_database.as_ref().map(Confined::for_any_thread),
        )
        .property("authentication-mode", settings.tls_auth_mode)
        // HTTP's own framing shows a truncated request.
        .property("require-close-notify", false);
    let tls = transport::tls_connection(tls)?;
    let protocols = ["h2", "http/1.1", "http/1.0"];
    tls.set_advertised_protocols(&protocols[usize::from(!settings.http2_enabled)..]);
    Ok(tls)
}
