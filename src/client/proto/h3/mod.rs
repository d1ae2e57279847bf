//! An HTTP/3 connection, shared by messages on any thread.
//!
//! It has no task of its own. The QUIC endpoint moves the packets, and whichever request is
//! polled reads the server's control stream.

mod request;
mod transfer;

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll, Waker},
    time::Duration,
};

use gio::IOErrorEnum;
use parking_lot::Mutex;

use super::{Connection, Observer, ResponseFuture, with_token};
use crate::{
    client::message::ConnectionInfo,
    codec::http3::Code,
    limits,
    runtime::Wakers,
    transport::{
        http3::{Control, Error},
        quic::{self, ConnectionError},
    },
};

/// How long a server may leave our packets unanswered before requests go elsewhere.
const SILENCE: Duration = Duration::from_secs(3);

struct Http3 {
    quic: Arc<quic::Connection>,
    control: Mutex<Control>,
    /// The requests that wait for news on the control stream.
    listeners: Arc<Wakers>,
    is_retired: AtomicBool,
    /// Tells whoever opened the connection that QUIC does not work with this server.
    has_failed: Arc<AtomicBool>,
    info: Arc<ConnectionInfo>,
    _token: Arc<()>,
}

/// Starts HTTP/3 on a connection whose certificate has been accepted.
pub(crate) fn start(
    quic: Arc<quic::Connection>,
    info: ConnectionInfo,
    has_failed: Arc<AtomicBool>,
) -> Box<dyn Connection> {
    let (info, _token) = with_token(info);
    Box::new(Handle(Arc::new(Http3 {
        control: Mutex::new(Control::new(quic.clone(), limits::RESPONSE_HEAD_SIZE)),
        quic,
        listeners: Arc::default(),
        is_retired: AtomicBool::new(false),
        has_failed,
        info,
        _token,
    })))
}

/// One request's reference to the connection.
struct Handle(Arc<Http3>);

impl Connection for Handle {
    fn info(&self) -> &Arc<ConnectionInfo> {
        &self.0.info
    }

    fn is_dead(&mut self, probe: bool) -> bool {
        if probe {
            self.0.quic.probe();
        }
        let cx = &Context::from_waker(Waker::noop());
        self.0.read_control();
        if (self.0.quic.silent_since(cx)).is_some_and(|since| since.elapsed() >= SILENCE) {
            self.0.fail();
        }
        self.capacity() == 0
    }

    fn send(self: Box<Self>, observer: &dyn Observer) -> ResponseFuture<'_> {
        Box::pin(self.0.send(observer))
    }

    /// A request for which the server has no stream yet waits for one in QUIC.
    fn capacity(&self) -> usize {
        if self.0.is_retired.load(Relaxed) {
            0
        } else {
            usize::MAX
        }
    }

    fn share(&self) -> Option<Box<dyn Connection>> {
        Some(Box::new(Self(self.0.clone())))
    }

    fn retire(&self) {
        self.0.retire();
    }
}

impl Http3 {
    fn retire(&self) {
        self.is_retired.store(true, Relaxed);
    }

    /// Keeps new requests off the connection, and off QUIC to this server for a while.
    fn fail(&self) {
        self.has_failed.store(true, Relaxed);
        self.retire();
    }

    /// The first request that the server will not process, and why the connection has ended.
    fn read_control(&self) -> (Option<u64>, Option<Error>) {
        let waker = Waker::from(self.listeners.clone());
        let mut control = self.control.lock();
        let end = match control.poll(&Context::from_waker(&waker)) {
            Poll::Ready(error) => Some(error),
            Poll::Pending => None,
        };
        if end.is_some() || control.goaway().is_some() {
            self.retire();
        }
        (control.goaway(), end)
    }

    /// Takes note of what has failed a request, and puts it in words.
    fn report(&self, error: &Error) -> glib::Error {
        // A stream sees only that we have closed the connection, and the control stream knows why.
        let cause = match error {
            Error::Quic(quic::Error::Lost(_)) => self.read_control().1,
            _ => None,
        };
        let (kind, text) = match cause.as_ref().unwrap_or(error) {
            Error::Quic(quic::Error::Reset(Code(code))) => {
                let text = format!("the server reset the stream with the code {code:#x}");
                (IOErrorEnum::Failed, text)
            }
            Error::Violation(violation) => {
                self.fail();
                (IOErrorEnum::Failed, violation.cause.to_owned())
            }
            Error::Quic(quic::Error::Lost(ConnectionError::ApplicationClosed(close)))
                if close.error_code.into_inner() == Code::NO_ERROR.0 =>
            {
                let text = "the server closed the connection";
                (IOErrorEnum::PartialInput, text.to_owned())
            }
            Error::Quic(quic::Error::Lost(reason)) => {
                self.fail();
                let kind = match reason {
                    ConnectionError::TimedOut => IOErrorEnum::TimedOut,
                    _ => IOErrorEnum::BrokenPipe,
                };
                // A server's reason may hold a NUL.
                (kind, reason.to_string().escape_debug().collect())
            }
        };
        glib::Error::new(kind, &format!("HTTP/3 Error: {text}"))
    }
}
