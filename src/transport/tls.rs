//! A `GTlsConnection` over a socket, waited for through the driver's epoll.

use std::{
    future::poll_fn,
    io::IoSlice,
    sync::atomic::{AtomicBool, Ordering},
    task::{Context, Poll},
};

use gio::{TlsProtocolVersion, prelude::*};
use parking_lot::Mutex;

use super::{RECORD, socket::Socket, staging::Staging};
use crate::{
    gobject::Shared,
    runtime::{
        driver::{self, Driver},
        gio_call,
        syscall::{self, Attempt, Space},
        tls_handshake,
        watch::Interest,
    },
    transport::streams::{Reader, SourceWait},
};

pub(super) struct Tls {
    pub(super) connection: Shared<gio::TlsConnection>,
    pub(super) socket: Socket,
    input: Shared<gio::PollableInputStream>,
    output: Shared<gio::PollableOutputStream>,
    reading: Mutex<Stall>,
    writing: Mutex<Stall>,
    staging: Staging,
    /// GnuTLS encrypts into its own buffer before it blocks, so it needs no copy from us.
    copies_writes: bool,
    can_renegotiate: bool,
    has_refused_renegotiation: AtomicBool,
}

/// Covers the case that TLS blocks for a reason other than the socket, as it
/// does while a renegotiation runs in a thread. Only the stream's own source
/// tells when that is over, so it is used once the socket's event has not helped.
#[derive(Default)]
struct Stall {
    blocked: bool,
    wait: Option<Box<SourceWait>>,
}

impl Tls {
    /// `None` if the streams cannot be polled.
    pub(super) fn new(connection: &gio::TlsConnection, socket: Socket) -> Option<Self> {
        let input: gio::PollableInputStream = connection.input_stream().dynamic_cast().ok()?;
        let output: gio::PollableOutputStream = connection.output_stream().dynamic_cast().ok()?;
        (input.can_poll() && output.can_poll()).then(|| Self {
            connection: Shared(connection.clone()),
            socket,
            input: Shared(input),
            output: Shared(output),
            reading: Mutex::default(),
            writing: Mutex::default(),
            staging: Staging::new(connection.output_stream(), RECORD),
            copies_writes: connection.type_().name().ends_with("Gnutls"),
            can_renegotiate: connection.protocol_version() != TlsProtocolVersion::Tls13,
            has_refused_renegotiation: AtomicBool::new(false),
        })
    }

    pub(super) fn poll_read(&self, cx: &mut Context<'_>, space: &mut Space<'_>) -> Attempt {
        let source = || syscall::readable_source(&self.input);
        self.poll(cx, Interest::Read, &self.reading, source, || {
            if !self.can_renegotiate {
                return syscall::read(&self.input, space);
            }
            // The read may start a handshake, whose questions go to the thread's default context.
            match gio_call::on_current_context(|| syscall::read(&self.input, space))? {
                Poll::Pending if self.is_renegotiating() => self.meet_renegotiation(),
                attempt => attempt,
            }
        })
    }

    /// Whether a read has met a new handshake, which gio then runs in a thread of its pool.
    fn is_renegotiating(&self) -> bool {
        self.can_renegotiate && tls_handshake::is_running(&self.connection)
    }

    /// A client waits for its end. A server cuts it short, or its client could keep that thread.
    fn meet_renegotiation(&self) -> Attempt {
        if !self.connection.is::<gio::TlsServerConnection>() {
            self.reading.lock().wait.get_or_insert_default();
            return Poll::Pending;
        }
        (self.has_refused_renegotiation).store(true, Ordering::Relaxed);
        let _ = self.socket.socket().shutdown(true, true);
        let reason = "The client began to renegotiate TLS";
        Poll::Ready(Err(glib::Error::new(gio::TlsError::Handshake, reason)))
    }

    /// Whether a thread of gio's may be using the socket.
    fn is_in_thread(&self) -> bool {
        self.has_refused_renegotiation.load(Ordering::Relaxed) || self.is_renegotiating()
    }

    pub(super) fn poll_write(&self, cx: &mut Context<'_>, slices: &[IoSlice<'_>]) -> Attempt {
        let source = || syscall::writable_source(&self.output);
        let write = |bytes: &[u8]| syscall::write(&self.output, bytes);
        let is_direct = self.copies_writes && !self.staging.is_blocked();
        self.poll(
            cx,
            Interest::Write,
            &self.writing,
            source,
            || match slices {
                [first, rest @ ..] if is_direct && (rest.is_empty() || first.len() >= RECORD) => {
                    write(first)
                }
                _ => self.staging.write(slices, write),
            },
        )
    }

    fn poll(
        &self,
        cx: &mut Context<'_>,
        interest: Interest,
        stall: &Mutex<Stall>,
        source: impl FnOnce() -> glib::Source,
        mut attempt: impl FnMut() -> Attempt,
    ) -> Attempt {
        if stall
            .lock()
            .wait
            .as_mut()
            .is_some_and(|wait| wait.take_fired())
        {
            self.socket.watch.restore(interest);
        }
        let mut attempted = false;
        let outcome = self.socket.poll_attempt(cx, interest, || {
            attempted = true;
            attempt()
        });
        let mut stall = stall.lock();
        if outcome.is_ready() {
            // TLS reads one record at a time, so a short count does not mean that nothing is left.
            self.socket.watch.restore(interest);
            *stall = Stall::default();
            return outcome;
        }
        if attempted && !driver::is_eager() && std::mem::replace(&mut stall.blocked, true) {
            stall.wait.get_or_insert_default();
        }
        if let Some(wait) = &mut stall.wait {
            wait.arm(cx, source);
        }
        Poll::Pending
    }

    pub(super) fn stop_waiting(&self) {
        for stall in [&self.reading, &self.writing] {
            let wait = stall.lock().wait.take();
            if let Some(mut wait) = wait {
                wait.cancel();
            }
        }
    }

    /// Whether the closing alert can be sent. gio sends it with a blocking write.
    fn can_send_alert(&self) -> bool {
        self.socket
            .condition(glib::IOCondition::OUT)
            .contains(glib::IOCondition::OUT)
    }

    pub(super) fn shutdown_write(&self) {
        if self.can_send_alert() && !self.is_in_thread() {
            let _ = self.output.close(gio::Cancellable::NONE);
        }
        let _ = self.socket.socket().shutdown(false, true);
    }

    pub(super) fn close(&self) {
        self.stop_waiting();
        self.socket.watch.end(None);
        if self.is_in_thread() {
            return self.close_after_handshake();
        }
        let _ = self.socket.socket().shutdown(true, !self.can_send_alert());
        let _ = self.connection.close(gio::Cancellable::NONE);
        let _ = self.socket.socket().close();
    }

    /// The handshake holds the connection until a read has seen it fail.
    fn close_after_handshake(&self) {
        let _ = self.socket.socket().shutdown(true, true);
        let connection = self.connection.0.clone();
        let closing = async move {
            let mut reader = Reader::new(connection.input_stream());
            let _ = poll_fn(|cx| reader.poll_read(cx, &mut [0])).await;
            let _ = connection.close(gio::Cancellable::NONE);
        };
        Driver::current().spawn(closing).detach();
    }
}
