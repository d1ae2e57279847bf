//! Connecting a socket to the server, through SOCKS if need be, or to an HTTP proxy.

use std::sync::Arc;

use gio::{SocketClientEvent as Event, prelude::*};

use super::{Requester, proxy};
use crate::{
    client::{
        message::{ConnectionInfo, Message},
        pool::Origin,
        proto::{RawConnection, unexpected_eof},
    },
    gobject::{
        Shared, blocking_lookup,
        handler::{CallerContext, HandlerGuard},
    },
    runtime::gio_call,
    transport::Transport,
};

/// The address has the scheme that a proxy resolver chooses by. WebSockets count as HTTP.
pub(super) fn address_of(message: &Message, origin: &Origin) -> gio::NetworkAddress {
    match &*message.uri().scheme() {
        "ws" => network_address("http", &origin.host, origin.port),
        "wss" => network_address("https", &origin.host, origin.port),
        scheme => network_address(scheme, &origin.host, origin.port),
    }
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
    let (bare, _) = host.split_once('%').filter(|it| it.0.contains(':'))?;
    Some(network_address(&address.scheme()?, bare, address.port()))
}

pub(super) async fn connect(
    requester: &impl Requester,
    address: &gio::NetworkAddress,
    id: u64,
) -> Result<RawConnection, glib::Error> {
    let (message, settings) = (requester.message(), requester.connect_settings());
    let mut info = ConnectionInfo {
        id,
        ..ConnectionInfo::default()
    };
    message.set_connection(Some(Arc::new(info.clone())));

    let client = gio::SocketClient::new();
    client.set_timeout(settings.socket_timeout());
    client.set_local_address(settings.local_address.as_deref());
    client.add_application_proxy("http");
    let mut resolver = proxy::resolver(&settings, address)?;
    let blocking =
        (message.blocking_cancellable()).filter(|_| blocking_lookup::can_block(resolver.as_ref()));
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
    let caller = CallerContext::new(message.is_blocking());
    let handler = client.connect_event(move |_, event, _, connection| {
        if event != Event::Complete {
            caller.enter(|| listener.network_event(event, connection));
        }
    });
    // A cancelled operation outlives this future.
    let _handler = HandlerGuard::new(&client, handler);
    let mut target = (settings.connectable()?).map_or_else(|| address.upcast(), unshared);
    if let Some(cancellable) = blocking.filter(|_| !target.is::<gio::SocketAddress>()) {
        target = blocking_lookup::connectable(&target, resolver, cancellable);
    }
    let connection = (gio_call::connect(&client, &target).await?).ok_or_else(unexpected_eof)?;

    let socket = connection.socket();
    socket.set_timeout(0);
    // Only TCP has this option.
    let _ = socket.set_option(libc::IPPROTO_TCP, libc::TCP_NODELAY, 1);
    info.address = socket.remote_address().ok().map(Shared);
    info.proxy = (info.address.as_deref())
        .and_then(Cast::downcast_ref::<gio::ProxyAddress>)
        .filter(|proxy| proxy.protocol() == "http")
        .and_then(|proxy| crate::uri::parse(&proxy.uri()?).ok());
    let (transport, unread) = (Transport::new(connection.upcast()), Vec::new());
    message.set_connection(Some(Arc::new(info.clone())));
    Ok(RawConnection {
        transport,
        unread,
        info,
    })
}
