//! A connection's byte stream: a socket, TLS over one, or any `GIOStream`.

mod acceptor;
pub(crate) mod filter_stream;
mod foreign;
mod h2_io;
mod handover;
#[cfg(feature = "http3")]
pub(crate) mod http3;
mod poll_stream;
#[cfg(feature = "http3")]
pub(crate) mod quic;
#[cfg(feature = "rustls")]
pub(crate) mod rustls;
mod socket;
mod staging;
mod stolen;
mod streams;
mod tls;

use std::{
    io::IoSlice,
    sync::atomic::{AtomicBool, Ordering},
    task::{Context, Poll},
};

use gio::prelude::*;

pub(crate) use self::{
    acceptor::{Accepted, Acceptor},
    h2_io::H2Io,
    handover::take_over,
    poll_stream::{ByteSource, PollStream, close_without_thread},
    streams::{Blocking, Reader, Writer},
};
use self::{foreign::Foreign, socket::Socket, tls::Tls};
use crate::runtime::{
    LocalFile,
    syscall::{self, Space},
    watch::Interest,
};
pub(crate) use crate::{
    codec::ReadBuffer,
    runtime::{
        syscall::Attempt,
        tls_handshake::{check_descriptors, handshake, tls_connection},
    },
};

/// The largest TLS record. Small slices are joined up to this size, so that they share one.
const RECORD: usize = 16 * 1024;

/// A byte stream that any thread may poll, under whichever driver is current.
///
/// One task at a time waits to read, and one to write. Dropping it closes it.
pub(crate) struct Transport {
    layer: Layer,
    /// Closed, or handed over.
    ended: AtomicBool,
}

enum Layer {
    Socket(Socket),
    Tls(Box<Tls>),
    #[cfg(feature = "rustls")]
    Rustls(Box<rustls::Rustls>),
    Foreign(Box<Foreign>),
}

impl Transport {
    pub(crate) fn from_socket(socket: gio::Socket) -> Self {
        Self::with(Layer::Socket(Socket::new(socket, None)))
    }

    /// Takes any stream. A plain socket connection gets the fast path.
    pub(crate) fn new(stream: gio::IOStream) -> Self {
        Self::with(match plain_connection(&stream) {
            Some(connection) => Layer::Socket(Socket::new(connection.socket(), Some(connection))),
            None => {
                let socket = socket_under(&stream).map(|socket| Socket::new(socket, None));
                Layer::Foreign(Box::new(Foreign::new(stream, socket)))
            }
        })
    }

    /// Takes a TLS connection whose handshake is done.
    pub(crate) fn secured(tls: gio::TlsConnection) -> Self {
        match socket_under(tls.upcast_ref())
            .and_then(|socket| Tls::new(&tls, Socket::new(socket, None)))
        {
            Some(tls) => Self::with(Layer::Tls(Box::new(tls))),
            None => Self::new(tls.upcast()),
        }
    }

    fn with(layer: Layer) -> Self {
        Self {
            layer,
            ended: AtomicBool::new(false),
        }
    }

    fn base(&self) -> Option<&Socket> {
        match &self.layer {
            Layer::Socket(socket) => Some(socket),
            Layer::Tls(tls) => Some(&tls.socket),
            #[cfg(feature = "rustls")]
            Layer::Rustls(tls) => Some(&tls.socket),
            Layer::Foreign(foreign) => foreign.socket.as_ref(),
        }
    }

    /// The socket at the bottom, if there is one.
    pub(crate) fn socket(&self) -> Option<&gio::Socket> {
        self.base().map(Socket::socket)
    }

    /// The stream at the top.
    pub(crate) fn io_stream(&self) -> gio::IOStream {
        match &self.layer {
            Layer::Socket(socket) => socket.connection().upcast(),
            Layer::Tls(tls) => tls.connection.0.clone().upcast(),
            #[cfg(feature = "rustls")]
            Layer::Rustls(tls) => tls.connection(),
            Layer::Foreign(foreign) => foreign.stream.0.clone(),
        }
    }

    /// The object that the transport was made of: its socket, or else its stream.
    pub(crate) fn base_object(&self) -> &glib::Object {
        match &self.layer {
            Layer::Socket(socket) => socket.socket().upcast_ref(),
            Layer::Tls(tls) => tls.connection.upcast_ref(),
            #[cfg(feature = "rustls")]
            Layer::Rustls(tls) => tls.socket.socket().upcast_ref(),
            Layer::Foreign(foreign) => foreign.stream.upcast_ref(),
        }
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.ended.load(Ordering::Acquire)
    }

    fn check_open(&self) -> Result<(), glib::Error> {
        if self.is_closed() {
            Err(syscall::closed_error())
        } else {
            Ok(())
        }
    }

    pub(crate) fn poll_space(&self, cx: &mut Context<'_>, space: &mut Space<'_>) -> Attempt {
        self.check_open()?;
        match &self.layer {
            Layer::Socket(socket) => socket.poll_read(cx, space),
            Layer::Tls(tls) => tls.poll_read(cx, space),
            #[cfg(feature = "rustls")]
            Layer::Rustls(tls) => tls.poll_read(cx, space),
            Layer::Foreign(foreign) => foreign.poll_read(cx, space),
        }
    }

    /// Reads into `buffer`, which is not empty. 0 is the end of the stream.
    pub(crate) fn poll_read(&self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        self.poll_space(cx, &mut Space::of(buffer))
    }

    /// Appends up to `limit` bytes to `buffer`, which grows only if it has no room at all.
    pub(crate) fn poll_append(
        &self,
        cx: &mut Context<'_>,
        buffer: &mut Vec<u8>,
        limit: usize,
    ) -> Attempt {
        if buffer.len() == buffer.capacity() {
            buffer.reserve(limit.min(RECORD));
        }
        Space::append(buffer, limit, |space| self.poll_space(cx, space))
    }

    /// Reads more into `buffer`, which gives up its memory while there is nothing to read.
    pub(crate) fn poll_fill(&self, cx: &mut Context<'_>, buffer: &mut ReadBuffer) -> Attempt {
        let attempt = Space::append(buffer.with_room(), usize::MAX, |space| {
            self.poll_space(cx, space)
        });
        if attempt.is_pending() {
            buffer.release();
        }
        attempt
    }

    /// Writes some of `slices`. After `Pending`, the next call must begin with the same bytes,
    /// which may have moved.
    pub(crate) fn poll_write(&self, cx: &mut Context<'_>, slices: &[IoSlice<'_>]) -> Attempt {
        self.check_open()?;
        match &self.layer {
            Layer::Socket(socket) => socket.poll_write(cx, slices),
            Layer::Tls(tls) => tls.poll_write(cx, slices),
            #[cfg(feature = "rustls")]
            Layer::Rustls(tls) => tls.poll_write(cx, slices),
            Layer::Foreign(foreign) => foreign.poll_write(cx, slices),
        }
    }

    /// Sends up to `limit` bytes of `file` without copying them. `None` if the caller must read and
    /// write them, which also meets any error.
    pub(crate) fn poll_send_file(
        &self,
        cx: &mut Context<'_>,
        file: &mut LocalFile,
        limit: usize,
    ) -> Poll<Option<usize>> {
        match &self.layer {
            Layer::Socket(socket) if !self.is_closed() => socket.poll_send_file(cx, file, limit),
            _ => Poll::Ready(None),
        }
    }

    /// Ready when a plain socket holds `count` bytes, or no more will come. They stay
    /// unread, and the first are copied to `start`. Any other stream is always ready.
    pub(crate) fn poll_peek(
        &self,
        cx: &mut Context<'_>,
        count: usize,
        start: &mut [u8],
    ) -> Poll<Result<(), glib::Error>> {
        self.check_open()?;
        match &self.layer {
            Layer::Socket(socket) => socket.poll_peek(cx, count, start),
            _ => Poll::Ready(Ok(())),
        }
    }

    /// Ready once the peer has stopped sending, whatever is still unread. It may yet be listening.
    ///
    /// It replaces the waker of any pending read. Without a socket it is never ready.
    pub(crate) fn poll_hangup(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.poll_state(cx, Interest::ReadClosed)
    }

    /// Like [`Self::poll_hangup`], once nothing can be sent either.
    pub(crate) fn poll_broken(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.poll_state(cx, Interest::Broken)
    }

    fn poll_state(&self, cx: &mut Context<'_>, state: Interest) -> Poll<()> {
        match self.base() {
            _ if self.is_closed() => Poll::Ready(()),
            Some(socket) => socket.poll_take(cx, state).map(drop),
            None => Poll::Pending,
        }
    }

    /// Whether the peer is known to have stopped sending. It makes no system call.
    pub(crate) fn has_hung_up(&self) -> bool {
        self.base()
            .is_some_and(|socket| socket.watch.has(Interest::ReadClosed))
    }

    /// Closes with a reset, which the peer cannot take for the end of what we send.
    pub(crate) fn reset(&self) {
        if let Some(socket) = self.base().filter(|_| !self.is_closed()) {
            socket.reset();
        }
        self.close();
    }

    /// Tells the peer that we send no more. Reading goes on.
    pub(crate) fn shutdown_write(&self) {
        match &self.layer {
            _ if self.is_closed() => {}
            Layer::Socket(socket) => drop(socket.socket().shutdown(false, true)),
            Layer::Tls(tls) => tls.shutdown_write(),
            #[cfg(feature = "rustls")]
            Layer::Rustls(tls) => tls.shutdown_write(),
            Layer::Foreign(_) => {}
        }
    }

    /// Closes at once, without blocking. Those who wait get an error.
    pub(crate) fn close(&self) {
        if self.ended.swap(true, Ordering::AcqRel) {
            return;
        }
        match &self.layer {
            Layer::Socket(socket) => socket.close(),
            Layer::Tls(tls) => tls.close(),
            #[cfg(feature = "rustls")]
            Layer::Rustls(tls) => tls.close(),
            Layer::Foreign(foreign) => foreign.close(),
        }
    }

    /// Hands the connection over, as a stream whose input starts with `unread`.
    /// The transport counts as closed afterwards.
    pub(crate) fn hand_over(&self, unread: &[u8]) -> gio::IOStream {
        self.detach();
        stolen::with_unread(self.io_stream(), unread)
    }

    /// Like [`Self::hand_over`], as a transport of its own.
    pub(crate) fn take_over(&self) -> Self {
        self.detach();
        match &self.layer {
            Layer::Socket(socket) => Self::with(Layer::Socket(socket.duplicate())),
            Layer::Tls(tls) => Self::secured(tls.connection.0.clone()),
            #[cfg(feature = "rustls")]
            Layer::Rustls(tls) => Self::with(Layer::Rustls(Box::new(tls.duplicate()))),
            Layer::Foreign(foreign) => Self::new(foreign.stream.0.clone()),
        }
    }

    fn detach(&self) {
        self.ended.store(true, Ordering::Release);
        match &self.layer {
            Layer::Socket(_) => {}
            Layer::Tls(tls) => tls.stop_waiting(),
            #[cfg(feature = "rustls")]
            Layer::Rustls(_) => {}
            Layer::Foreign(foreign) => foreign.stop_waiting(),
        }
        if let Some(socket) = self.base() {
            socket.watch.end(Some(socket.socket()));
        }
    }
}

impl Drop for Transport {
    fn drop(&mut self) {
        self.close();
    }
}

/// The stream as a connection whose bytes are the socket's own.
fn plain_connection(stream: &gio::IOStream) -> Option<gio::SocketConnection> {
    let plain = [
        gio::SocketConnection::static_type(),
        gio::TcpConnection::static_type(),
        gio::UnixConnection::static_type(),
    ];
    stream
        .downcast_ref()
        .filter(|_| plain.contains(&stream.type_()))
        .cloned()
}

fn socket_under(stream: &gio::IOStream) -> Option<gio::Socket> {
    if let Some(tls) = stream.downcast_ref::<gio::TlsConnection>() {
        socket_under(&tls.base_io_stream()?)
    } else if let Some(wrapper) = stream.downcast_ref::<gio::TcpWrapperConnection>() {
        socket_under(&wrapper.base_io_stream())
    } else {
        plain_connection(stream).map(|connection| connection.socket())
    }
}

/// Whether this build can give `http3-enabled` the value. If not, it logs a warning.
pub(crate) fn can_enable_http3(value: bool) -> bool {
    let is_missing = value && !cfg!(feature = "http3");
    if is_missing {
        warning!("this build of Bisque has no HTTP/3");
    }
    !is_missing
}
