//! Opening a QUIC connection, which no request waits for.
//!
//! The handshake belongs to the session, and goes on while requests use TCP. The first request
//! that finds it done judges the certificate, and adds the connection to the pool.

use std::{
    future::poll_fn,
    net::SocketAddr,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll, Waker},
    time::{Duration, Instant},
};

use gio::prelude::*;
use parking_lot::Mutex;

use super::{Lease, Requester, proxy, socket, tls};
use crate::{
    client::{
        message::{ConnectionInfo, Measure},
        pool::Origin,
        proto::{self, Connection},
    },
    gobject::{Shared, blocking_lookup},
    transport::quic::{self, Endpoint},
};

/// A handshake that takes longer has failed. Its server may have forgotten it, if the program
/// made no blocking call meanwhile.
const HANDSHAKE_TIME: Duration = Duration::from_secs(4);

pub(crate) struct QuicHandshake {
    address: SocketAddr,
    started: Instant,
    /// Taken by the request that adds the connection to the pool.
    unclaimed: Mutex<Option<Arc<quic::Connection>>>,
    connection: Weak<quic::Connection>,
    has_failed: Arc<AtomicBool>,
    is_abandoned: AtomicBool,
}

impl QuicHandshake {
    /// Sends the first packet. `None` if the origin is behind a proxy.
    pub(crate) async fn start(
        requester: &impl Requester,
        origin: &Origin,
        address: SocketAddr,
    ) -> Result<Option<Self>, glib::Error> {
        let (message, settings) = (requester.message(), requester.connect_settings());
        let target = socket::address_of(message, origin);
        if let Some(resolver) = proxy::resolver(&settings, &target)? {
            let can_block = blocking_lookup::can_block(Some(&resolver));
            let blocking = message.blocking_cancellable().filter(|_| can_block);
            if !proxy::is_direct(&resolver, &target, blocking.as_ref()).await? {
                return Ok(None);
            }
        }
        let family = gio::InetAddress::from(address.ip()).family();
        let local = (settings.local_address.as_deref())
            .map_or_else(|| gio::InetAddress::new_any(family), |it| it.address());
        let socket = gio::Socket::new(family, gio::SocketType::Datagram, gio::SocketProtocol::Udp)?;
        socket.bind(&gio::InetSocketAddress::new(&local, 0), false)?;
        let connection = Endpoint::connect(socket, address, &tls::server_name(origin))?;
        Ok(Some(Self {
            address,
            started: Instant::now(),
            connection: Arc::downgrade(&connection),
            unclaimed: Mutex::new(Some(connection)),
            has_failed: Arc::default(),
            is_abandoned: AtomicBool::new(false),
        }))
    }

    /// Ready with whether the handshake was done in time.
    fn poll_handshake(&self, cx: &Context<'_>) -> Poll<bool> {
        let Some(connection) = self.unclaimed.lock().clone() else {
            return Poll::Ready(true);
        };
        match connection.poll_handshake(cx) {
            Poll::Ready(Ok(done)) => Poll::Ready(done - self.started < HANDSHAKE_TIME),
            Poll::Pending if self.started.elapsed() < HANDSHAKE_TIME => Poll::Pending,
            _ => Poll::Ready(false),
        }
    }

    /// Returns when the handshake is done, and never if it fails.
    pub(crate) async fn established(&self) {
        let unclaimed = self.unclaimed.lock().clone();
        unclaimed.into_iter().for_each(|it| it.probe());
        poll_fn(|cx| match self.poll_handshake(cx) {
            Poll::Ready(true) => Poll::Ready(()),
            _ => Poll::Pending,
        })
        .await;
    }

    pub(super) fn has_failed(&self) -> bool {
        self.has_failed.load(Relaxed)
            || self.poll_handshake(&Context::from_waker(Waker::noop())) == Poll::Ready(false)
    }

    /// Whether the connection takes no more requests, so that it is time for another.
    pub(super) fn is_over(&self) -> bool {
        self.is_abandoned.load(Relaxed) || self.connection.upgrade().is_none_or(|it| it.is_closed())
    }

    /// Judges the certificate, and starts HTTP/3 under `lease`. `None` leaves the request to TCP.
    pub(crate) async fn claim(
        &self,
        requester: &impl Requester,
        origin: &Origin,
        lease: &Lease,
    ) -> Option<Box<dyn Connection>> {
        let unclaimed = self.unclaimed.lock().take();
        let Some(connection) = unclaimed.filter(|it| !it.is_closed()) else {
            // The pool has dropped or retired it.
            self.is_abandoned.store(true, Relaxed);
            return None;
        };
        let info = ConnectionInfo {
            id: lease.connection_id(),
            address: Some(Shared(gio::InetSocketAddress::from(self.address).upcast())),
            tls_version: Some(gio::TlsProtocolVersion::Tls13),
            ..ConnectionInfo::default()
        };
        let message = requester.message();
        // The handshake ran beside the request, so these span only what that has waited for.
        message.stamp(Measure::ConnectStart);
        message.stamp(Measure::TlsStart);
        let chain = connection.peer_certificates();
        let Some(info) = tls::judge_chain(requester, origin, chain, info).await else {
            self.has_failed.store(true, Relaxed);
            return None;
        };
        message.stamp(Measure::ConnectEnd);
        let has_failed = self.has_failed.clone();
        Some(proto::start_http3(connection, info, has_failed))
    }
}
