//! The protocols that a connection to a server speaks.

mod h1;
mod h2;
pub(super) mod handler;
mod incoming;
mod timeout;
mod upload;

use std::{
    fmt::Display,
    sync::{Arc, Weak},
    time::Duration,
};

use glib::Uri;

pub(crate) use self::{h1::Http1, h2::Http2, upload::Sent};
use self::{h1::Http1Transfer, h2::Http2Transfer, incoming::Incoming};
use super::{feature::Body, pool::Lease, session::exchange::Exchange};
pub(crate) use crate::client::connect::{interaction::TlsPrompt, tls::bad_certificate};
use crate::{SessionError, SharedStr, codec::RateLimit, gobject::Shared, limits, uri};

/// How long a body waits for `100 Continue`, which a server need not send. curl waits as long.
const CONTINUE_WAIT: Duration = Duration::from_secs(1);

/// The server that a URI names. Messages with equal origins can share connections.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Origin {
    pub(crate) secure: bool,
    pub(crate) host: String,
    pub(crate) port: u16,
}

impl Origin {
    /// A scheme that does not stand for TLS, such as `dav`, is plain HTTP. `None` without a host.
    pub(crate) fn of(uri: &Uri) -> Option<Self> {
        Some(Self {
            secure: uri::is_https(uri),
            host: uri.host()?.to_ascii_lowercase(),
            port: uri::port(uri).unwrap_or(80),
        })
    }
}

/// What a message can tell about its connection, even after that has closed.
#[derive(Clone, Default)]
pub(crate) struct ConnectionInfo {
    pub(crate) id: u64,
    /// Alive for as long as the connection is.
    pub(crate) token: Weak<()>,
    pub(crate) address: Option<Shared<gio::SocketAddress>>,
    /// The HTTP proxy that reads the requests.
    pub(crate) proxy: Option<Uri>,
    pub(crate) certificate: Option<Shared<gio::TlsCertificate>>,
    pub(crate) certificate_errors: Option<gio::TlsCertificateFlags>,
    pub(crate) tls_version: Option<gio::TlsProtocolVersion>,
    /// The handshake involved a client certificate, or the lack of one.
    pub(crate) requested_certificate: bool,
    pub(crate) ciphersuite: Option<SharedStr>,
}

pub(crate) enum Link {
    Http1(Box<Http1>),
    Http2(Arc<Http2>),
}

/// A connection, with a message's right to it. A tunnel's request borrows the right of another.
pub(crate) struct PooledConnection {
    pub(crate) link: Link,
    pub(crate) lease: Option<Lease>,
}

impl PooledConnection {
    pub(crate) fn peer(&self) -> &Arc<ConnectionInfo> {
        match &self.link {
            Link::Http1(connection) => &connection.peer,
            Link::Http2(connection) => &connection.peer,
        }
    }

    /// Whether the server has ended the connection while it was idle. `probe` allows a system call.
    pub(crate) fn is_dead(&mut self, probe: bool) -> bool {
        match &mut self.link {
            Link::Http1(connection) => connection.is_dead(probe),
            Link::Http2(connection) => connection.is_dead(probe),
        }
    }

    /// Sends the message of `exchange`, and reads responses up to the final one's head.
    pub(crate) async fn send(self, exchange: &Exchange) -> Result<IncomingResponse, Failure> {
        match self.link {
            Link::Http1(connection) => {
                (connection.send(self.lease, exchange).await).map(IncomingResponse::Http1)
            }
            Link::Http2(connection) => {
                (Box::pin(connection.send(self.lease, exchange)).await).map(IncomingResponse::Http2)
            }
        }
    }

    /// Ends the connection, once any other streams on it are done.
    pub(crate) fn retire(self) {
        if let Link::Http2(connection) = &self.link {
            connection.retire();
        }
    }

    /// Leaves the connection, between two exchanges, to the next message.
    pub(crate) fn check_in(self) {
        if let (Link::Http1(connection), Some(lease)) = (self.link, self.lease) {
            lease.check_in(connection);
        }
    }
}

/// A response whose head is on the message, and whose body is still to be read.
pub(crate) enum IncomingResponse {
    Http1(Box<Incoming<Http1Transfer>>),
    Http2(Box<Incoming<Http2Transfer>>),
}

/// Where a connection goes once its response has been read, if the message needs it again.
pub(crate) type ConnectionSlot = Arc<parking_lot::Mutex<Option<PooledConnection>>>;

impl IncomingResponse {
    /// The length of the body, if the head tells it.
    pub(crate) fn length(&self) -> Option<u64> {
        match self {
            Self::Http1(response) => response.length(),
            Self::Http2(response) => response.length(),
        }
    }

    pub(crate) fn into_body(self, slot: Option<ConnectionSlot>) -> Body {
        match self {
            Self::Http1(response) => response.into_body(slot),
            Self::Http2(response) => response.into_body(slot),
        }
    }

    /// Takes an HTTP/1 connection out of the pool, after a response that switches protocols.
    pub(crate) fn into_connection(self) -> Result<Box<Http1>, glib::Error> {
        let transfer = match self {
            Self::Http1(response) => response.into_transfer(),
            Self::Http2(_) => None,
        };
        transfer.map(|it| it.connection).ok_or_else(ended_early)
    }

    /// Keeps other messages off an HTTP/2 connection.
    pub(crate) fn retire_connection(&self) {
        if let Self::Http2(response) = self {
            response.transfer().inspect(|it| it.retire_connection());
        }
    }
}

/// How an attempt failed, which decides whether there is another.
pub(crate) enum Failure {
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
    Unresponsive(glib::Error),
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

pub(super) fn ended_early() -> glib::Error {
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
