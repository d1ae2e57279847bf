//! The server's side of the TLS handshake.
//!
//! The ClientHello is peeked at, and left in the socket. Its name chooses the certificate.
//! Then `rustls` tries to answer a copy of it. If that cannot serve the client or use the key,
//! `fallback` lets gio read the hello as if nothing had happened.

mod certificates;
mod fallback;
#[cfg(feature = "rustls")]
pub(super) mod rustls;
mod turns;

use std::{
    future::poll_fn,
    pin::pin,
    sync::Arc,
    task::{Poll, ready},
    time::Instant,
};

pub(super) use self::certificates::Identity;
use self::{certificates::NamedIdentities, turns::Turns};
use super::{
    ServerMessage,
    connection::{Connection, ConnectionState},
    settings::Settings,
};
use crate::{
    codec::client_hello::{self, ClientHello, Parsed},
    runtime::Timer,
    transport::Transport,
};

/// The application protocols, as ALPN names them.
const PROTOCOLS: [&str; 3] = ["h2", "http/1.1", "http/1.0"];

/// What the handshakes of one server share.
#[derive(Default)]
pub(super) struct TlsState {
    pub(super) names: NamedIdentities,
    turns: Turns,
    #[cfg(feature = "rustls")]
    pacer: rustls::Pacer,
}

impl TlsState {
    /// The certificate for a client that asks for `name`.
    fn identity(&self, name: Option<&str>, settings: &Settings) -> Option<Arc<Identity>> {
        let named = name.and_then(|name| self.names.find(name));
        named.or_else(|| settings.tls_certificate.clone())
    }
}

/// A connection whose handshake is done.
pub(super) struct Established {
    pub(super) transport: Transport,
    pub(super) speaks_http2: bool,
    pub(super) peer_certificate: Option<gio::TlsCertificate>,
    pub(super) peer_certificate_errors: gio::TlsCertificateFlags,
}

/// What either engine needs for one handshake.
struct Handshake<'a> {
    connection: &'a Connection,
    /// The message whose `accept-certificate` judges the client.
    first: &'a ServerMessage,
    settings: Arc<Settings>,
    identity: Arc<Identity>,
    opened: Instant,
    deadline: Option<Instant>,
}

/// Shakes hands, within the header time-out. A failure ends only this connection, so it is not logged.
pub(super) async fn accept(
    connection: &Connection,
    first: &ServerMessage,
    opened: Instant,
) -> Option<Established> {
    let deadline = (connection.core.settings().header_time()).map(|limit| opened + limit);
    let peeking = peek_hello(connection.transport());
    let hello = while_idle(connection, opened, deadline, peeking).await??;

    let settings = connection.core.settings();
    let name = (hello.as_ref()).and_then(|(hello, _)| hello.server_name.as_deref());
    let handshake = Handshake {
        connection,
        first,
        identity: connection.core.tls.identity(name, &settings)?,
        settings,
        opened,
        deadline,
    };
    #[cfg(feature = "rustls")]
    if let Some((hello, records)) = hello {
        let accepting = rustls::accept(&handshake, hello, records);
        connection.mark_busy();
        match while_open(connection, deadline, accepting).await? {
            Ok(established) => return Some(established),
            Err(rustls::Failure::Fatal) => return None,
            Err(rustls::Failure::Unsupported) => {}
        }
    }
    // Boxed, so that a client of rustls that stalls does not pay for this state too.
    Box::pin(fallback::accept(&handshake)).await
}

impl Handshake<'_> {
    fn advertised_protocols(&self) -> &'static [&'static str] {
        &PROTOCOLS[usize::from(!self.settings.http2_enabled)..]
    }
}

/// Waits for the whole hello, and returns it with a copy of its records.
/// The outer `None` means that the client has left, and the inner one that the bytes are no hello.
async fn peek_hello(transport: &Transport) -> Option<Option<(ClientHello, Vec<u8>)>> {
    let mut records = Vec::new();
    loop {
        let size = match client_hello::parse(&records) {
            Parsed::Complete(hello) => return Some(Some((hello, records))),
            Parsed::Unrecognised if transport.has_hung_up() => return None,
            Parsed::Unrecognised => return Some(None),
            Parsed::Incomplete(size) => size,
        };
        drop(records);
        records = poll_fn(|cx| {
            let mut records = vec![0; size];
            let peeked = ready!(transport.poll_peek(cx, size, &mut records));
            Poll::Ready(peeked.ok().map(|()| records))
        })
        .await?;
    }
}

/// Runs `work` until `deadline`. A server that is full or shutting down may close the connection meanwhile.
pub(super) async fn while_idle<T>(
    connection: &Connection,
    opened: Instant,
    deadline: Option<Instant>,
    work: impl Future<Output = T>,
) -> Option<T> {
    let (mut work, mut timer) = (pin!(work), Timer::default());
    poll_fn(|cx| match work.as_mut().poll(cx) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending => timer
            .poll_until(cx, connection.mark_idle(opened, true, deadline))
            .map(|()| None),
    })
    .await
}

/// Runs `work` until `deadline`, or until the program closes the connection.
async fn while_open<T>(
    connection: &Connection,
    deadline: Option<Instant>,
    work: impl Future<Output = T>,
) -> Option<T> {
    let (mut work, mut timer) = (pin!(work), Timer::default());
    poll_fn(|cx| match work.as_mut().poll(cx) {
        _ if connection.state() == ConnectionState::Closed => Poll::Ready(None),
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending => timer.poll_until(cx, deadline).map(|()| None),
    })
    .await
}
