//! Keeps a client certificate from serving another session or message through a resumed TLS session.
//!
//! gio has one cache of tickets for the process, and no way to turn it off. It files them
//! under the host and the address, whatever certificate the connection showed.
//! So the next connection that has none would resume as the owner of the last.

use std::collections::BTreeSet;

use gio::prelude::*;
use parking_lot::Mutex;

use crate::runtime;

/// The hosts that were given a certificate on request. A tunnel's tickets are shared by all ports.
static AUTHENTICATED_HOSTS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// Records the host if `tls` gets a client certificate, which happens before its tickets arrive.
pub(crate) fn watch(tls: &gio::TlsConnection, host: &str) {
    let host = host.to_owned();
    tls.connect_certificate_notify(move |_| {
        AUTHENTICATED_HOSTS.lock().insert(host.clone());
    });
}

/// Whether the cache may hold tickets for `host` that stand for a certificate.
pub(crate) fn may_have_authenticated_ticket(host: &str) -> bool {
    AUTHENTICATED_HOSTS.lock().contains(host)
}

/// The stream for a handshake that neither takes a ticket nor leaves one.
pub(crate) fn uncached(stream: &gio::IOStream) -> Result<gio::IOStream, glib::Error> {
    // gio uses the cache only if the stream's socket has an IP address. No byte passes through this one.
    let unix_socket = runtime::syscall::unix_socket()
        .map_err(|error| runtime::os_error("Cannot start the TLS handshake", &error))?;
    // The class takes any socket, though its `new` takes only those of TCP.
    let wrapper = glib::Object::builder::<gio::TcpWrapperConnection>()
        .property("base-io-stream", stream)
        .property("socket", gio::Socket::from_fd(unix_socket)?);
    Ok(wrapper.build().upcast())
}
