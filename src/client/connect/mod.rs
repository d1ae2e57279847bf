//! Opening a connection: the lookup, the socket, a proxy's tunnel, TLS, and the choice of protocol.

#[cfg(feature = "http3")]
mod alternatives;
mod proxy;
#[cfg(feature = "http3")]
mod quic;
mod resumption;
mod settings;
mod socket;
mod tls;
mod trust;

use std::time::{Duration, Instant};

use gio::{SocketClientEvent as Event, prelude::*};

#[cfg(feature = "http3")]
pub(crate) use self::{
    alternatives::{Alternatives, Lookup},
    quic::QuicHandshake,
};
pub(crate) use self::{settings::Settings, tls::bad_certificate, trust::TrustedCertificates};
use super::{
    pool::{self, Origin, Poolable},
    proto::{self, Connection, Observer, RawConnection},
};
use crate::gobject::Shared;

/// How long the addresses of a host are used again without a new lookup.
const ADDRESS_LIFETIME: Duration = Duration::from_secs(60);

pub(crate) type Pool = pool::Pool<Box<dyn Connection>>;
pub(crate) type Lease = pool::Lease<Box<dyn Connection>>;

impl Poolable for Box<dyn Connection> {
    /// The host's address, which caches its lookup without a lock, and when that was made.
    type HostData = (Shared<gio::NetworkAddress>, Instant);

    fn capacity(&self) -> usize {
        (**self).capacity()
    }

    fn share(&self) -> Option<Self> {
        (**self).share()
    }
}

/// What opening a connection needs from the request that it is for.
pub(crate) trait Requester: Observer {
    /// The settings of this moment, which may be newer than the message's.
    fn connect_settings(&self) -> Settings;

    /// Whether no handler may accept a bad certificate.
    fn requires_valid_certificate(&self) -> bool;

    /// Asks the `proxy` for a tunnel to the message's server. `None` if it refuses.
    async fn tunnel(&self, proxy: RawConnection) -> Result<Option<RawConnection>, glib::Error>;
}

/// Opens the connection that `lease` allows. `None` if a proxy refused the
/// tunnel; its status is then on the message.
pub(crate) async fn open(
    requester: &impl Requester,
    origin: &Origin,
    lease: &Lease,
    offers_http2: bool,
) -> Result<Option<Box<dyn Connection>>, glib::Error> {
    let message = requester.message();
    let report = |event, raw: &RawConnection| {
        message.network_event(event, Some(&raw.transport.io_stream()));
    };
    let (raw, alpn) = loop {
        let new = socket::address_of(message, origin);
        let (address, made) = (lease.take_host_data())
            .filter(|(old, made)| made.elapsed() < ADDRESS_LIFETIME && old.scheme() == new.scheme())
            .unwrap_or_else(|| (Shared(new), Instant::now()));
        let mut raw = socket::connect(requester, &address, lease.connection_id()).await?;
        lease.return_host_data((address, made));
        if !origin.secure {
            break (raw, None);
        }
        if raw.info.proxy.is_some() {
            report(Event::ProxyNegotiating, &raw);
            let Some(tunnel) = Box::pin(requester.tunnel(raw)).await? else {
                return Ok(None);
            };
            raw = tunnel;
            report(Event::ProxyNegotiated, &raw);
            raw.info.proxy = None;
        }
        if let Some(secured) = tls::handshake(requester, origin, raw, offers_http2).await? {
            break secured;
        }
    };
    report(Event::Complete, &raw);
    let connection = proto::start(raw, alpn, lease.capacity_listener()).await?;
    requester.check_cancelled()?;
    Ok(Some(connection))
}

/// Connects again for a tunnel's request, after the proxy has closed.
pub(crate) async fn reconnect_to_proxy(
    requester: &impl Requester,
    origin: &Origin,
) -> Result<Box<dyn Connection>, glib::Error> {
    let message = requester.message();
    let address = socket::address_of(message, origin);
    let raw = socket::connect(requester, &address, message.connection_id()).await?;
    if raw.info.proxy.is_none() {
        let text = &tr!("The proxy closed the connection");
        return Err(glib::Error::new(gio::IOErrorEnum::ProxyFailed, text));
    }
    Ok(proto::start_http1(raw))
}
