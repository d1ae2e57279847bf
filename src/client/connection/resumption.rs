//! Keeps a client certificate from serving another session through a resumed TLS session.
//!
//! gio has one cache of tickets for the process, and no way to turn it off. It files them
//! under the host, the address and the certificate that was set before the handshake. With
//! one that was given on request, the next connection that has none would resume as its owner.

use std::collections::BTreeSet;

use gio::prelude::*;
use parking_lot::Mutex;
use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};

use crate::net;

/// The hosts that were given a certificate on request. A tunnel's tickets are shared by all ports.
static TOLD: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// Takes note if `tls` gets a certificate from now on, which is before the tickets come.
pub(super) fn watch(tls: &gio::TlsConnection, host: &str) {
    let host = host.to_owned();
    tls.connect_certificate_notify(move |_| {
        TOLD.lock().insert(host.clone());
    });
}

/// The stream for a handshake with `host` that starts without a certificate.
pub(super) fn anonymous(stream: &gio::IOStream, host: &str) -> Result<gio::IOStream, glib::Error> {
    if !TOLD.lock().contains(host) {
        return Ok(stream.clone());
    }
    // gio uses the cache only if the stream's socket has an IP address. No byte passes through this one.
    let (family, kind) = (AddressFamily::UNIX, SocketType::STREAM);
    let (nameless, _) = socketpair(family, kind, SocketFlags::CLOEXEC, None)
        .map_err(|errno| net::os_error("Cannot start the TLS handshake", &errno.into()))?;
    // The class takes any socket, though its `new` takes only those of TCP.
    let wrapper = glib::Object::builder::<gio::TcpWrapperConnection>()
        .property("base-io-stream", stream)
        .property("socket", gio::Socket::from_fd(nameless)?);
    Ok(wrapper.build().upcast())
}
