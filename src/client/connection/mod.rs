//! Connections to servers: opening them, and the two protocols that they speak.

mod handler;
mod http1;
mod http2;
mod incoming;
mod interaction;
mod open;
mod patience;
mod resumption;
mod tls;
mod upload;

use std::{
    fmt::Display,
    sync::{Arc, Weak},
    time::Duration,
};

use glib::Uri;

pub(super) use self::{
    http1::Http1,
    http2::Http2,
    interaction::Question,
    open::{open, open_socket},
    tls::bad_certificate,
    upload::Sent,
};
use self::{http1::Http1Transfer, http2::Http2Transfer, incoming::Incoming};
use super::{exchange::Exchange, feature::Body, pool::Lease};
use crate::{SessionError, SharedStr, limits, object::Shared, uri, wire::RateLimit};

/// How long a body waits for `100 Continue`, which a server need not send. curl waits as long.
const CONTINUE_WAIT: Duration = Duration::from_secs(1);

/// The server that a URI names. Messages with equal origins can share connections.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Origin {
    pub(super) secure: bool,
    pub(super) host: String,
    pub(super) port: u16,
}

impl Origin {
    /// A scheme that does not stand for TLS, such as `dav`, is plain HTTP. `None` without a host.
    pub(super) fn of(uri: &Uri) -> Option<Self> {
        Some(Self {
            secure: uri::is_https(uri),
            host: uri.host()?.to_ascii_lowercase(),
            port: uri::port(uri).unwrap_or(80),
        })
    }
}

/// What a message can tell about its connection, even after that has closed.
#[derive(Clone, Default)]
pub(super) struct Peer {
    pub(super) id: u64,
    /// Alive for as long as the connection is.
    pub(super) token: Weak<()>,
    pub(super) address: Option<Shared<gio::SocketAddress>>,
    /// The HTTP proxy that reads the requests.
    pub(super) proxy: Option<Uri>,
    pub(super) certificate: Option<Shared<gio::TlsCertificate>>,
    pub(super) certificate_errors: Option<gio::TlsCertificateFlags>,
    pub(super) tls_version: Option<gio::TlsProtocolVersion>,
    /// The handshake involved a client certificate, or the lack of one.
    pub(super) checks_client: bool,
    pub(super) ciphersuite: Option<SharedStr>,
}

pub(super) enum Link {
    Http1(Box<Http1>),
    Http2(Arc<Http2>),
}

/// A connection, with a message's right to it. A tunnel's request borrows the right of another.
pub(super) struct Held {
    pub(super) link: Link,
    pub(super) lease: Option<Lease>,
}

impl Held {
    pub(super) fn peer(&self) -> &Arc<Peer> {
        match &self.link {
            Link::Http1(connection) => &connection.peer,
            Link::Http2(connection) => &connection.peer,
        }
    }

    /// Whether the server has ended the connection while it was idle. `probe` allows a system call.
    pub(super) fn is_dead(&mut self, probe: bool) -> bool {
        match &mut self.link {
            Link::Http1(connection) => connection.is_dead(probe),
            Link::Http2(connection) => connection.is_dead(probe),
        }
    }

    /// Sends the message of `exchange`, and reads responses up to the final one's head.
    pub(super) async fn send(self, exchange: &Exchange) -> Result<Arrival, Failure> {
        match self.link {
            Link::Http1(connection) => {
                (connection.send(self.lease, exchange).await).map(Arrival::Http1)
            }
            Link::Http2(connection) => {
                (Box::pin(connection.send(self.lease, exchange)).await).map(Arrival::Http2)
            }
        }
    }

    /// Ends the connection, once any other streams on it are done.
    pub(super) fn retire(self) {
        if let Link::Http2(connection) = &self.link {
            connection.retire();
        }
    }

    /// Leaves the connection, between two exchanges, to the next message.
    pub(super) fn give_back(self) {
        if let (Link::Http1(connection), Some(lease)) = (self.link, self.lease) {
            lease.give_back(connection);
        }
    }
}

/// A response whose head is on the message, and whose body is still to be read.
pub(super) enum Arrival {
    Http1(Box<Incoming<Http1Transfer>>),
    Http2(Box<Incoming<Http2Transfer>>),
}

/// Where a connection goes once its response has been read, if the message needs it again.
pub(super) type Keeper = Arc<parking_lot::Mutex<Option<Held>>>;

impl Arrival {
    /// The length of the body, if the head tells it.
    pub(super) fn length(&self) -> Option<u64> {
        match self {
            Self::Http1(arrival) => arrival.length(),
            Self::Http2(arrival) => arrival.length(),
        }
    }

    pub(super) fn into_body(self, keeper: Option<Keeper>) -> Body {
        match self {
            Self::Http1(arrival) => arrival.into_body(keeper),
            Self::Http2(arrival) => arrival.into_body(keeper),
        }
    }

    /// Takes an HTTP/1 connection out of the pool, after a response that switches protocols.
    pub(super) fn into_connection(self) -> Result<Box<Http1>, glib::Error> {
        let transfer = match self {
            Self::Http1(arrival) => arrival.into_transfer(),
            Self::Http2(_) => None,
        };
        transfer.map(|it| it.connection).ok_or_else(ended_early)
    }

    /// Keeps other messages off an HTTP/2 connection.
    pub(super) fn retire_connection(&self) {
        if let Self::Http2(arrival) = self {
            arrival.transfer().inspect(|it| it.retire_connection());
        }
    }
}

/// How an attempt failed, which decides whether there is another.
pub(super) enum Failure {
    Final(glib::Error),
    /// The connection ended with no sign of a response. If it had been idle, it was probably dead.
    Stale(glib::Error),
    /// The server promises that it did nothing with the request.
    Refused {
        error: glib::Error,
        served_others: bool,
    },
    Http1Required,
    /// The response or its connection broke HTTP/2's rules. Over HTTP/1.1 it may be fine.
    NotHttp2(glib::Error),
    /// The server ended the connection with an error, which may have been another request's.
    Interrupted(glib::Error),
    /// The connection has stopped answering, and the request is unsent or safe to repeat.
    Silent(glib::Error),
}

impl From<glib::Error> for Failure {
    fn from(error: glib::Error) -> Self {
        Self::Final(error)
    }
}

/// Holds a request's informational responses to a sane rate.
struct InterimLimit(RateLimit);

impl Default for InterimLimit {
    fn default() -> Self {
        Self(RateLimit::new(limits::INTERIM_RESPONSES))
    }
}

impl InterimLimit {
    /// Counts a head of `size` bytes.
    fn count(&mut self, size: usize) -> Result<(), glib::Error> {
        (self.0.admits(1 + size / 256).then_some(())).ok_or_else(Self::error)
    }

    fn error() -> glib::Error {
        glib::Error::new(SessionError::Parsing, "Too many informational responses")
    }
}

fn ended_early() -> glib::Error {
    glib::Error::new(
        gio::IOErrorEnum::PartialInput,
        "Connection terminated unexpectedly",
    )
}

fn malformed(fault: impl Display) -> glib::Error {
    glib::Error::new(
        SessionError::Parsing,
        &format!("Could not parse HTTP response: {fault}"),
    )
}
