//! Making and checking listening sockets.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    os::fd::AsFd,
};

use gio::{IOErrorEnum, SocketFamily, prelude::*};

use super::ServerListenOptions;

/// Ports tried when the one that the kernel chose for IPv4 is taken for IPv6.
const PORT_ATTEMPTS: usize = 16;

/// Which interfaces to listen on.
#[derive(Clone, Copy)]
pub(super) enum Reach {
    Loopback,
    Everywhere,
}

pub(super) fn address(
    address: &gio::SocketAddress,
    options: ServerListenOptions,
) -> Result<gio::Socket, glib::Error> {
    let socket = gio::Socket::new(
        address.family(),
        gio::SocketType::Stream,
        gio::SocketProtocol::Default,
    )?;
    if address.family() == SocketFamily::Ipv6 {
        socket.set_option(libc::IPPROTO_IPV6, libc::IPV6_V6ONLY, 1)?;
    }
    // Binding through gio would turn SO_REUSEPORT off again.
    match address.downcast_ref::<gio::InetSocketAddress>() {
        Some(inet) if options.contains(ServerListenOptions::REUSE_PORT) => {
            socket.set_option(libc::SOL_SOCKET, libc::SO_REUSEADDR, 1)?;
            socket.set_option(libc::SOL_SOCKET, libc::SO_REUSEPORT, 1)?;
            rustix::net::bind(&socket, &SocketAddr::from(inet.clone())).map_err(|errno| {
                crate::runtime::os_error("Cannot bind the socket", &errno.into())
            })?;
        }
        _ => socket.bind(address, true)?,
    }
    socket.set_listen_backlog(libc::SOMAXCONN);
    socket.listen()?;
    Ok(socket)
}

/// A socket for each address family that `options` allow and the system has, all on one port.
pub(super) fn port(
    reach: Reach,
    port: u16,
    options: ServerListenOptions,
) -> Result<Vec<gio::Socket>, glib::Error> {
    let (v4, v6): (IpAddr, IpAddr) = match reach {
        Reach::Loopback => (Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()),
        Reach::Everywhere => (Ipv4Addr::UNSPECIFIED.into(), Ipv6Addr::UNSPECIFIED.into()),
    };
    let bind = |ip, port| {
        address(
            gio::InetSocketAddress::from(SocketAddr::new(ip, port)).upcast_ref(),
            options,
        )
    };
    match (
        options.contains(ServerListenOptions::IPV4_ONLY),
        options.contains(ServerListenOptions::IPV6_ONLY),
    ) {
        (true, true) => return Err(invalid("IPV4_ONLY and IPV6_ONLY exclude each other")),
        (true, false) => return Ok(vec![bind(v4, port)?]),
        (false, true) => return Ok(vec![bind(v6, port)?]),
        (false, false) => {}
    }
    let mut attempts = 1..PORT_ATTEMPTS;
    loop {
        let first = bind(v4, port)?;
        let chosen = first
            .local_address()?
            .downcast::<gio::InetSocketAddress>()
            .map_or(port, |inet| inet.port());
        match bind(v6, chosen) {
            Ok(second) => return Ok(vec![first, second]),
            // The system has no IPv6, which it reports in several ways.
            Err(error) if !error.matches(IOErrorEnum::AddressInUse) => return Ok(vec![first]),
            Err(_) if port == 0 && attempts.next().is_some() => {}
            Err(error) => return Err(error),
        }
    }
}

/// Checks a socket that the program brings.
pub(crate) fn check_listening(socket: impl AsFd) -> Result<(), glib::Error> {
    match rustix::net::sockopt::socket_acceptconn(socket) {
        Ok(true) => Ok(()),
        Ok(false) => Err(glib::Error::new(
            IOErrorEnum::Failed,
            "The socket is not listening",
        )),
        Err(errno) => Err(crate::runtime::os_error(
            "Cannot use the socket",
            &errno.into(),
        )),
    }
}

pub(crate) fn invalid(message: &str) -> glib::Error {
    glib::Error::new(IOErrorEnum::InvalidArgument, message)
}
