//! What is known about the two ends of a connection.

use std::{
    net::{IpAddr, SocketAddr},
    sync::OnceLock,
};

use gio::prelude::*;

use crate::{SharedStr, gobject::Shared};

type Address = OnceLock<Option<Shared<gio::SocketAddress>>>;

/// The objects are made on demand, and then kept, because C borrows them.
#[derive(Default)]
pub(super) struct Endpoints {
    /// As `accept` gave it. After a reset, the socket no longer tells.
    accepted_from: Option<SocketAddr>,
    local: Address,
    remote: Address,
    remote_host: OnceLock<Option<SharedStr>>,
    certificate: OnceLock<(
        Option<Shared<gio::TlsCertificate>>,
        gio::TlsCertificateFlags,
    )>,
}

impl Endpoints {
    pub(super) fn accepted(from: Option<SocketAddr>) -> Self {
        Self {
            accepted_from: from,
            ..Self::default()
        }
    }

    #[cfg(feature = "http3")]
    pub(super) fn between(local: SocketAddr, remote: SocketAddr) -> Self {
        let [local, remote] = [local, remote].map(gio::InetSocketAddress::from);
        Self::given(Some(local.upcast_ref()), Some(remote.upcast_ref()))
    }

    pub(super) fn given(
        local: Option<&gio::SocketAddress>,
        remote: Option<&gio::SocketAddress>,
    ) -> Self {
        let known = |address: Option<&gio::SocketAddress>| {
            address.map_or_else(Address::new, |address| Some(Shared(address.clone())).into())
        };
        Self {
            local: known(local),
            remote: known(remote),
            ..Self::default()
        }
    }

    /// The client's IP address, without making an object of it.
    pub(super) fn origin(&self) -> Option<IpAddr> {
        self.accepted_from.map(|address| address.ip())
    }

    pub(super) fn local(&self, socket: Option<&gio::Socket>) -> Option<gio::SocketAddress> {
        let find = || open(socket)?.local_address().ok().map(Shared);
        self.local.get_or_init(find).as_deref().cloned()
    }

    #[cfg(feature = "http3")]
    pub(super) fn local_port(&self, socket: Option<&gio::Socket>) -> Option<u16> {
        let address = self.local(socket)?.downcast::<gio::InetSocketAddress>();
        Some(address.ok()?.port())
    }

    pub(super) fn remote(&self, socket: Option<&gio::Socket>) -> Option<gio::SocketAddress> {
        let find = || match self.accepted_from {
            Some(SocketAddr::V6(address)) if address.scope_id() != 0 => {
                open(socket)?.remote_address().ok()
            }
            Some(address) => Some(gio::InetSocketAddress::from(address).upcast()),
            None => open(socket)?.remote_address().ok(),
        };
        self.remote
            .get_or_init(|| find().map(Shared))
            .as_deref()
            .cloned()
    }

    pub(super) fn remote_host(&self, socket: Option<&gio::Socket>) -> Option<SharedStr> {
        let find = || {
            let address = self
                .remote(socket)?
                .downcast::<gio::InetSocketAddress>()
                .ok()?;
            Some(address.address().to_str().as_str().into())
        };
        self.remote_host.get_or_init(find).clone()
    }

    /// Takes note of the client's certificate, after the handshake.
    pub(super) fn secured(
        &self,
        certificate: Option<gio::TlsCertificate>,
        errors: gio::TlsCertificateFlags,
    ) {
        self.certificate
            .get_or_init(|| (certificate.map(Shared), errors));
    }

    pub(super) fn certificate(&self) -> Option<gio::TlsCertificate> {
        self.certificate.get()?.0.as_deref().cloned()
    }

    pub(super) fn certificate_errors(&self) -> gio::TlsCertificateFlags {
        self.certificate
            .get()
            .map_or(gio::TlsCertificateFlags::empty(), |(_, errors)| *errors)
    }
}

fn open(socket: Option<&gio::Socket>) -> Option<&gio::Socket> {
    socket.filter(|socket| !socket.is_closed())
}
