//! Accepting QUIC connections on the port of an HTTPS listener.

use std::{
    future::poll_fn,
    net::SocketAddr,
    sync::{Arc, OnceLock},
};

use gio::prelude::*;

use super::{
    connection::Connection, peer::Endpoints, shared::Core, tls::rustls::quic::Certificates,
};
use crate::{
    limits,
    runtime::{Driver, Task, yield_now},
    transport::quic::{self, Admission, Endpoint, Incoming, ServerConfig},
};

pub(super) struct QuicListener {
    endpoint: Arc<Endpoint>,
    _task: Task<()>,
}

impl QuicListener {
    /// Listens on the address of `tcp`, and in the same way. `None` if that is no IP address.
    pub(super) fn beside(
        tcp: &gio::Socket,
        core: &Arc<Core>,
        driver: &Driver,
    ) -> Result<Option<Self>, glib::Error> {
        let Ok(address) = tcp.local_address()?.downcast::<gio::InetSocketAddress>() else {
            return Ok(None);
        };
        let (kind, protocol) = (gio::SocketType::Datagram, gio::SocketProtocol::Udp);
        let socket = gio::Socket::new(tcp.family(), kind, protocol)?;
        if tcp.family() == gio::SocketFamily::Ipv6 {
            let (level, name) = (libc::IPPROTO_IPV6, libc::IPV6_V6ONLY);
            socket.set_option(level, name, tcp.option(level, name)?)?;
        }
        let shares_port = tcp.option(libc::SOL_SOCKET, libc::SO_REUSEPORT)? != 0;
        socket.bind(&address, shares_port)?;

        let configs = Configs {
            certificates: Arc::new(Certificates(Arc::downgrade(core))),
            by_client_auth: Default::default(),
        };
        let unusable = || glib::Error::new(gio::TlsError::Unavailable, "rustls cannot serve QUIC");
        let endpoint = Endpoint::server(socket, configs.get(false).ok_or_else(unusable)?)?;
        let acceptor = Acceptor {
            core: core.clone(),
            endpoint: endpoint.clone(),
            address: address.into(),
            configs,
            unvalidated: Arc::default(),
        };
        core.alt_svc.add(acceptor.address.port());
        let _task = driver.spawn(acceptor.run());
        Ok(Some(Self { endpoint, _task }))
    }

    /// Closes the socket, with its connections.
    pub(super) fn close(self) {
        self.endpoint.close();
    }

    /// Takes no more connections. The socket stays open for those that it has.
    pub(super) fn close_gracefully(self) {
        self.endpoint.drain();
    }
}

struct Configs {
    certificates: Arc<Certificates>,
    by_client_auth: [OnceLock<Option<Arc<ServerConfig>>>; 2],
}

impl Configs {
    fn get(&self, asks_for_certificate: bool) -> Option<Arc<ServerConfig>> {
        let create =
            || quic::server_config(self.certificates.clone(), asks_for_certificate).map(Arc::new);
        let config = &self.by_client_auth[usize::from(asks_for_certificate)];
        config.get_or_init(create).clone()
    }
}

struct Acceptor {
    core: Arc<Core>,
    endpoint: Arc<Endpoint>,
    address: SocketAddr,
    configs: Configs,
    /// Each handshake with an address that may be forged holds a clone.
    unvalidated: Arc<()>,
}

impl Acceptor {
    async fn run(self) {
        self.endpoint.keep_pumping();
        loop {
            for _ in 0..limits::TLS_STEPS_PER_ITERATION {
                self.admit(poll_fn(|cx| self.endpoint.poll_incoming(cx)).await);
            }
            yield_now().await;
        }
    }

    fn admit(&self, incoming: Incoming) {
        let unvalidated = (!incoming.remote_address_validated()).then(|| self.unvalidated.clone());
        let local_ip = incoming.local_ip().unwrap_or(self.address.ip());
        let local = SocketAddr::new(local_ip, self.address.port());
        let endpoints = Endpoints::between(local, incoming.remote_address());
        let admission = self.admission(unvalidated.is_none());
        if let Some(quic) = self.endpoint.admit(incoming, admission) {
            let connection = Connection::over_quic(&self.core, quic, endpoints);
            (Driver::current().spawn(connection.serve_quic(unvalidated))).detach();
        }
    }

    /// A packet with a forged address must neither cost much nor take another client's place.
    fn admission(&self, is_validated: bool) -> Admission {
        let (settings, connections) = (self.core.settings(), &self.core.connections);
        let limit = settings.max_connections as usize;
        let is_full = limit != 0 && connections.len() >= limit;
        // The count includes the acceptor's own reference, and this client's.
        let is_loaded =
            Arc::strong_count(&self.unvalidated) > limits::QUIC_UNVALIDATED_HANDSHAKES + 1;
        if !settings.http3_enabled {
            Admission::Refuse
        } else if !is_validated && (is_full || is_loaded) {
            Admission::Retry
        } else if is_full && !connections.evict() {
            Admission::Refuse
        } else {
            let asks_for_certificate = settings.tls_auth_mode != gio::TlsAuthenticationMode::None;
            (self.configs.get(asks_for_certificate)).map_or(Admission::Refuse, Admission::Accept)
        }
    }
}
