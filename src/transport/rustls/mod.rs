//! The server's side of a rustls session over a socket, waited for through the driver's epoll.

mod certificate;
mod connection;
pub(crate) mod der;
pub(crate) mod gnutls;
mod session;
mod streams;

use std::{
    io::IoSlice,
    sync::{Arc, OnceLock},
    task::Context,
};

use gio::prelude::*;
use parking_lot::Mutex;

pub(crate) use self::{
    certificate::{chain, check_chain_length},
    session::Session,
};
use super::{Layer, Transport, socket::Socket};
use crate::{
    gobject::{Confined, Shared},
    runtime::syscall::{Attempt, Space},
};

/// The cryptography of every handshake.
#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, as docs/tls.md says"
)]
pub(crate) fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// What a handshake was given and what it found, for the properties of a `GTlsConnection`.
pub(crate) struct HandshakeInfo {
    pub(crate) certificate: Shared<gio::TlsCertificate>,
    pub(crate) database: Option<Confined<gio::TlsDatabase>>,
    pub(crate) auth_mode: gio::TlsAuthenticationMode,
    pub(crate) advertised_protocols: &'static [&'static str],
    pub(crate) peer_certificate: Option<Shared<gio::TlsCertificate>>,
    pub(crate) peer_certificate_errors: gio::TlsCertificateFlags,
}

/// What a transport shares with the streams that a program gets of it.
struct Secured {
    session: Mutex<Session>,
    socket: Shared<gio::Socket>,
    info: HandshakeInfo,
}

impl Secured {
    fn send_close_notify(&self) {
        self.session.lock().close(&self.socket);
    }
}

pub(super) struct Rustls {
    pub(super) socket: Socket,
    secured: Arc<Secured>,
    /// Made only when somebody wants a stream.
    connection: OnceLock<Shared<gio::IOStream>>,
}

impl Transport {
    /// Takes over the socket, on which `session` has finished its handshake.
    pub(crate) fn secure_with(&self, session: Session, info: HandshakeInfo) -> Option<Self> {
        let Layer::Socket(socket) = &self.layer else {
            return None;
        };
        if self.ended.swap(true, std::sync::atomic::Ordering::AcqRel) {
            return None;
        }
        let secured = Secured {
            session: Mutex::new(session),
            socket: Shared(socket.socket().clone()),
            info,
        };
        Some(Self::with(Layer::Rustls(Box::new(Rustls {
            // The clone shares the registration with epoll.
            socket: socket.clone(),
            secured: Arc::new(secured),
            connection: OnceLock::new(),
        }))))
    }
}

impl Rustls {
    /// The same session, with a new watch on its socket.
    pub(super) fn duplicate(&self) -> Self {
        Self {
            socket: self.socket.duplicate(),
            secured: self.secured.clone(),
            connection: self.connection.clone(),
        }
    }

    pub(super) fn connection(&self) -> gio::IOStream {
        let create = || Shared(connection::new(&self.secured, self.socket.connection()));
        self.connection.get_or_init(create).0.clone()
    }

    pub(super) fn poll_read(&self, cx: &mut Context<'_>, space: &mut Space<'_>) -> Attempt {
        let receive = |space: &mut Space<'_>| self.socket.poll_read(cx, space);
        self.secured.session.lock().poll_read(space, receive)
    }

    pub(super) fn poll_write(&self, cx: &mut Context<'_>, slices: &[IoSlice<'_>]) -> Attempt {
        let send = |bytes: &[u8]| self.socket.poll_write(cx, &[IoSlice::new(bytes)]);
        self.secured.session.lock().poll_write(slices, send)
    }

    pub(super) fn shutdown_write(&self) {
        self.secured.send_close_notify();
        let _ = self.socket.socket().shutdown(false, true);
    }

    pub(super) fn close(&self) {
        self.secured.send_close_notify();
        self.socket.close();
        if let Some(connection) = self.connection.get() {
            let _ = connection.close(gio::Cancellable::NONE);
        }
    }
}
