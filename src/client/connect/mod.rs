//! Opening a connection: the lookup, the socket, a proxy's tunnel, TLS, and the choice of protocol.

#![allow(unsafe_code)]

pub(super) mod interaction;
mod lookup;
mod proxy;
mod resumption;
pub(super) mod tls;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use gio::{SocketClientEvent as Event, prelude::*};
use glib::translate::*;

use super::proto::{
    ConnectionInfo, Http1, Http2, Link, Origin, PooledConnection,
    handler::{CallerContext, HandlerGuard},
};
use crate::{
    client::{
        pool::{CachedAddress, Lease},
        session::exchange::{Exchange, Tunnel},
    },
    gobject::Shared,
    runtime,
    transport::Transport,
};

/// How long the addresses of a host are used again without a new lookup.
const ADDRESS_LIFETIME: Duration = Duration::from_secs(60);

/// Opens the connection that `lease` allows. `None` if a proxy refused the
/// tunnel; its status is then on the message.
pub(crate) async fn open(
    exchange: &Exchange,
    origin: &Origin,
    lease: Lease,
    offers_http2: bool,
) -> Result<Option<PooledConnection>, glib::Error> {
    let message = exchange.message();
    let link = loop {
        let cached = (lease
            .take_address()
            .filter(|it| it.made.elapsed() < ADDRESS_LIFETIME))
        .filter(|it| it.address.scheme().as_deref() == Some(&proxy_scheme(exchange)))
        .unwrap_or_else(|| CachedAddress {
            address: Shared(address_of(exchange, origin)),
            made: Instant::now(),
        });
        let mut plain = connect(exchange, &cached.address, lease.connection_id()).await?;
        lease.return_address(cached);
        if !origin.secure {
            message.network_event(Event::Complete, Some(&plain.io_stream()));
            break Link::Http1(plain);
        }

        if plain.peer.proxy.is_some() {
            message.network_event(Event::ProxyNegotiating, Some(&plain.io_stream()));
            plain = match Box::pin(exchange.tunnel(plain)).await? {
                Tunnel::Open(connection) => connection,
                Tunnel::Refused => return Ok(None),
            };
            message.network_event(Event::ProxyNegotiated, Some(&plain.io_stream()));
        }

        let peer = ConnectionInfo {
            proxy: None,
            ..ConnectionInfo::clone(&plain.peer)
        };
        let (transport, unread) = plain.into_parts();
        let stream = transport.hand_over(&unread);
        let Some(secured) = tls::secure(exchange, origin, stream, peer, offers_http2).await? else {
            continue;
        };
        message.network_event(Event::Complete, Some(&secured.transport.io_stream()));
        break match secured.speaks_http2 {
            true => Link::Http2(Http2::start(secured.transport, secured.peer, lease.pool()).await?),
            false => Link::Http1(Http1::new(secured.transport, secured.peer)),
        };
    };
    exchange.check_cancelled()?;
    match &link {
        Link::Http2(connection) => lease.opened(Some(connection.clone())),
        // Those who wait for it get it when it is given back.
        Link::Http1(_) if exchange.is_preconnect() => {}
        Link::Http1(_) => lease.opened(None),
    }
    Ok(Some(PooledConnection {
        link,
        lease: Some(lease),
    }))
}

/// Connects again for a tunnel's request, after the proxy has closed.
pub(crate) async fn open_socket(
    exchange: &Exchange,
    origin: &Origin,
) -> Result<PooledConnection, glib::Error> {
    let connection = connect(
        exchange,
        &address_of(exchange, origin),
        exchange.message().connection_id(),
    )
    .await?;
    if connection.peer.proxy.is_none() {
        return Err(glib::Error::new(
            gio::IOErrorEnum::ProxyFailed,
            "The proxy closed the connection",
        ));
    }
    Ok(PooledConnection {
        link: Link::Http1(connection),
        lease: None,
    })
}

/// What a proxy resolver chooses by. WebSockets go the way of HTTP.
fn proxy_scheme(exchange: &Exchange) -> glib::GString {
    match exchange.message().uri().scheme() {
        scheme if scheme == "ws" => "http".into(),
        scheme if scheme == "wss" => "https".into(),
        scheme => scheme,
    }
}

fn address_of(exchange: &Exchange, origin: &Origin) -> gio::NetworkAddress {
    network_address(&proxy_scheme(exchange), &origin.host, origin.port)
}

fn network_address(scheme: &str, host: &str, port: u16) -> gio::NetworkAddress {
    glib::Object::builder()
        .property("hostname", host)
        .property("port", u32::from(port))
        .property("scheme", scheme)
        .build()
}

/// A network address caches its lookup without a lock, so threads cannot share one.
fn unshared(connectable: gio::SocketConnectable) -> gio::SocketConnectable {
    match connectable.downcast_ref::<gio::NetworkAddress>() {
        Some(address) if address.type_() == gio::NetworkAddress::static_type() => {
            gio::NetworkAddress::new(&address.hostname(), address.port()).upcast()
        }
        _ => connectable,
    }
}

/// `None` unless the host is an IPv6 address with a zone.
fn without_zone(address: &gio::NetworkAddress) -> Option<gio::NetworkAddress> {
    let host = address.hostname();
    let (bare, _) = host
        .split_once('%')
        .filter(|(bare, _)| bare.contains(':'))?;
    Some(network_address(&address.scheme()?, bare, address.port()))
}

/// Makes a socket to the server, through SOCKS if need be, or to an HTTP proxy.
async fn connect(
    exchange: &Exchange,
    address: &gio::NetworkAddress,
    id: u64,
) -> Result<Box<Http1>, glib::Error> {
    let (message, settings) = (exchange.message(), exchange.latest_settings());
    message.set_connection(Some(Arc::new(ConnectionInfo {
        id,
        ..ConnectionInfo::default()
    })));

    let client = gio::SocketClient::new();
    client.set_timeout(settings.socket_timeout());
    client.set_local_address(settings.local_address.as_deref());
    client.add_application_proxy("http");
    let mut resolver = proxy::resolver(&settings, address)?;
    let blocking =
        (message.blocking_cancellable()).filter(|_| lookup::can_block(resolver.as_ref()));
    // A zone names an interface of ours, so it is not for a proxy. gio's SOCKS code crashes on one.
    let mut address = address.clone();
    if let Some((bare, proxies)) = without_zone(&address).zip(resolver.as_ref()) {
        match proxy::is_direct(proxies, &bare, blocking.as_ref()).await? {
            true => resolver = None,
            false => address = bare,
        }
    }
    client.set_enable_proxy(resolver.is_some());
    client.set_proxy_resolver(resolver.as_ref());

    let listener = message.tunnel_for().unwrap_or_else(|| message.clone());
    let caller = CallerContext::of(message);
    let _events = HandlerGuard::new(&client, |client| {
        client.connect_event(move |_, event, _, connection| {
            if event != Event::Complete {
                caller.enter(|| listener.network_event(event, connection));
            }
        })
    });
    let mut target = (settings.connectable()?).map_or_else(|| address.upcast(), unshared);
    if let Some(cancellable) = blocking.filter(|_| !target.is::<gio::SocketAddress>()) {
        target = lookup::blocking(&target, resolver, cancellable);
    }
    let connection: Option<gio::SocketConnection> = runtime::gio_call(
        // SAFETY: both objects are alive, and the operation takes its own references.
        |cancellable, done, data| unsafe {
            gio::ffi::g_socket_client_connect_async(
                client.as_ptr(),
                target.as_ptr(),
                cancellable,
                done,
                data,
            );
        },
        // SAFETY: the result is that of the call above, and the connection is ours.
        |result, error| unsafe {
            from_glib_full(gio::ffi::g_socket_client_connect_finish(
                client.as_ptr(),
                result,
                error,
            ))
        },
    )
    .await?;
    let connection = connection.ok_or_else(super::proto::ended_early)?;

    let socket = connection.socket();
    socket.set_timeout(0);
    // Only TCP has this option.
    let _ = socket.set_option(libc::IPPROTO_TCP, libc::TCP_NODELAY, 1);
    let address = socket.remote_address().ok();
    let proxy = (address
        .as_ref()
        .and_then(Cast::downcast_ref::<gio::ProxyAddress>))
    .filter(|proxy| proxy.protocol() == "http")
    .and_then(|proxy| crate::uri::parse(&proxy.uri()?).ok());
    let peer = ConnectionInfo {
        id,
        address: address.map(Shared),
        proxy,
        ..ConnectionInfo::default()
    };
    let connection = Http1::new(Transport::new(connection.upcast()), peer);
    message.set_connection(Some(connection.peer.clone()));
    Ok(connection)
}
