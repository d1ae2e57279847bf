//! The protocols that a connection to a server speaks.
//!
//! A protocol is a folder that implements [`Connection`] for sending a request, and
//! [`incoming::Transfer`] for what follows the response's head. [`start`] chooses one.
//! It reports to an [`Observer`], and knows neither the session nor the pool.

mod h1;
mod h2;
#[cfg(feature = "http3")]
mod h3;
mod incoming;
mod timeout;
mod upload;

use std::{fmt::Display, pin::Pin, sync::Arc, time::Duration};

#[cfg(feature = "http3")]
pub(crate) use self::h3::start as start_http3;
pub(crate) use self::{h1::start as start_http1, incoming::IncomingResponse, upload::Sent};
use super::message::{ConnectionInfo, Message};
use crate::{
    MessagePriority, SessionError, Status, codec::RateLimit, limits, transport::Transport,
};

/// How long a body waits for `100 Continue`, which a server need not send. curl waits as long.
const CONTINUE_WAIT: Duration = Duration::from_secs(1);

/// An open connection, or one request's handle to a multiplexed one.
pub(crate) trait Connection: Send {
    fn info(&self) -> &Arc<ConnectionInfo>;

    /// Whether the server has ended the connection while it was idle. `probe` allows a system call.
    fn is_dead(&mut self, probe: bool) -> bool;

    /// Sends the observer's message, and reads responses up to the final one's head.
    fn send(self: Box<Self>, observer: &dyn Observer) -> ResponseFuture<'_>;

    /// How many requests it can carry at once. 0 once it takes no new ones.
    fn capacity(&self) -> usize {
        1
    }

    /// A handle for another request, if the connection is multiplexed.
    fn share(&self) -> Option<Box<dyn Connection>> {
        None
    }

    /// Lets the requests on a multiplexed connection finish, and takes no more.
    fn retire(&self) {}
}

type ResponseFuture<'a> =
    Pin<Box<dyn Future<Output = Result<Box<dyn IncomingResponse>, Failure>> + 'a>>;

/// Receives a request's progress. Each report fails if a handler has cancelled the message.
pub(crate) trait Observer {
    fn message(&self) -> &Message;

    /// How long the server may stay silent.
    fn timeout(&self) -> Option<Duration>;

    fn check_cancelled(&self) -> Result<(), glib::Error>;

    fn wrote(&self, sent: &Sent) -> Result<(), glib::Error>;

    /// An informational head is on the message.
    fn got_informational(&self) -> Result<(), glib::Error>;

    /// Stands in for [`Self::wrote`] in an upload that outlasts [`Connection::send`].
    fn upload_reporter(&self) -> UploadReporter;
}

pub(crate) type UploadReporter = Box<dyn Fn(&Sent) + Send>;

/// Releases a response's connection. When the body ends, it calls this with a connection
/// that can carry another request, or else drops it.
pub(crate) type ReleaseGuard = Box<dyn FnOnce(Box<dyn Connection>) + Send>;

/// A connection that speaks no HTTP: not yet, or no longer after a `101` or a `CONNECT`.
pub(crate) struct RawConnection {
    pub(crate) transport: Transport,
    /// The bytes that came after the last response.
    pub(crate) unread: Vec<u8>,
    pub(crate) info: ConnectionInfo,
}

/// The names that a TLS handshake offers (RFC 7301), best first.
pub(crate) fn alpn_protocols(offers_http2: bool) -> &'static [&'static str] {
    match offers_http2 {
        true => &["h2", "http/1.1"],
        false => &["http/1.1"],
    }
}

/// Starts the protocol that ALPN has chosen, or else HTTP/1.
pub(crate) async fn start(
    raw: RawConnection,
    alpn: Option<&str>,
    on_capacity_change: impl Fn() + Send + Sync + 'static,
) -> Result<Box<dyn Connection>, glib::Error> {
    match alpn {
        Some("h2") => h2::start(raw, Box::new(on_capacity_change)).await,
        _ => Ok(start_http1(raw)),
    }
}

/// The info of a connection that is starting, and the token that keeps it alive.
fn with_token(mut info: ConnectionInfo) -> (Arc<ConnectionInfo>, Arc<()>) {
    let token = Arc::new(());
    info.token = Arc::downgrade(&token);
    (Arc::new(info), token)
}

/// Whether a response is the last one. What follows a 101 need not be HTTP, even if nobody asked for it.
pub(crate) fn is_final(status: Status) -> bool {
    !status.is_informational() || status == Status::SWITCHING_PROTOCOLS
}

/// The value of `Priority` (RFC 9218). Without the field, the urgency is 3.
fn urgency(message: &Message) -> Option<&'static str> {
    match message.priority() {
        MessagePriority::VeryHigh => Some("u=1"),
        MessagePriority::High => Some("u=2"),
        MessagePriority::Normal => None,
        MessagePriority::Low => Some("u=4"),
        MessagePriority::VeryLow => Some("u=5"),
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

/// Limits the rate of a request's informational responses.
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
        glib::Error::new(
            SessionError::Parsing,
            &tr!("Too many informational responses"),
        )
    }
}

pub(super) fn unexpected_eof() -> glib::Error {
    glib::Error::new(
        gio::IOErrorEnum::PartialInput,
        &tr!("Connection terminated unexpectedly"),
    )
}

fn malformed(fault: impl Display) -> glib::Error {
    glib::Error::new(
        SessionError::Parsing,
        &tr!("Could not parse HTTP response: {fault}", fault = fault),
    )
}
