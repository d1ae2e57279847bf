//! Using HTTP/3 where a server offers it, without ever waiting for it.

use std::{
    cmp::Reverse,
    net::SocketAddr,
    sync::Arc,
    task::{Context, Poll, Waker},
};

use gio::prelude::*;
use glib::subclass::prelude::*;

use super::{Exchange, Purpose, checkout::PooledConnection};
use crate::{
    Status,
    client::{
        connect::{Lookup, QuicHandshake},
        pool::{Origin, Requirements},
    },
    http::alt_svc,
};

impl Exchange {
    /// Takes note of the `Alt-Svc` of a response from the network.
    pub(super) fn learn_alternative(&self) {
        let message = &self.message;
        if !self.settings.http3_enabled || self.purpose != Purpose::Response {
            return;
        }
        let is_misdirected = message.status() == Status::MISDIRECTED_REQUEST;
        let value = message.response_headers().list("Alt-Svc");
        let origin = Origin::of(&message.uri()).filter(|origin| origin.secure);
        let Some(origin) = origin.filter(|_| value.is_some() || is_misdirected) else {
            return;
        };
        let offer = || {
            // QUIC would go on without the client certificate that TCP asks the program for.
            (!is_misdirected && !message.server_requested_certificate()).then_some(())?;
            let (port, lifetime) = alt_svc::http3_port(value?.as_bytes(), &origin.host)?;
            let server = (message.remote_address()).filter(|it| !it.is::<gio::ProxyAddress>())?;
            let mut address = SocketAddr::from(server.downcast::<gio::InetSocketAddress>().ok()?);
            address.set_port(port);
            Some((address, lifetime))
        };
        self.session.imp().alternatives.learn(&origin, offer());
    }

    /// The QUIC handshake with `origin`, which this starts if it is worth a try.
    pub(super) async fn quic_handshake(&self, origin: &Origin) -> Option<Arc<QuicHandshake>> {
        let may_use_quic = self.settings.http3_enabled
            && self.purpose == Purpose::Response
            && self.settings.connect.remote_connectable.is_none()
            && self.message.allows_http3()
            && self.message.tls_client_certificate().is_none();
        let alternatives = may_use_quic.then(|| &self.session.imp().alternatives)?;
        match alternatives.find(origin) {
            Lookup::Unavailable => None,
            Lookup::Started(handshake) => Some(handshake),
            Lookup::Untried(address) => {
                let handshake = Box::pin(QuicHandshake::start(self, origin, address)).await;
                alternatives.start(origin, handshake.ok().flatten())
            }
        }
    }

    /// The connection of an established `handshake`, if the pool can give it at once.
    pub(super) async fn checkout_quic(
        &self,
        origin: &Origin,
        handshake: &QuicHandshake,
    ) -> Option<PooledConnection> {
        let needs = Requirements {
            takes_idle: false,
            takes_shared: true,
            coalesces: true,
            opens_for_others: true,
            blocks: false,
        };
        let order = (Reverse(self.message.priority() as u8), self.serial);
        let pool = &self.session.imp().pool;
        let assigned = (pool.checkout(&origin.over_quic(), order, needs))
            .poll(&mut Context::from_waker(Waker::noop()));
        let Poll::Ready((lease, reused)) = assigned else {
            return None;
        };
        let connection = match reused {
            Some((mut connection, _)) => (!connection.is_dead(true)).then_some(connection)?,
            None => {
                let connection = Box::pin(handshake.claim(self, origin, &lease)).await?;
                lease.connected(connection.share());
                connection
            }
        };
        let lease = Some(lease);
        Some(PooledConnection { connection, lease })
    }
}
