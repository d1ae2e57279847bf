//! A listening socket.

use std::{
    net::SocketAddr,
    task::{Context, Poll, ready},
};

use gio::prelude::*;
use parking_lot::Mutex;
use rustix::{io::Errno, net::SocketFlags};

use super::socket::Socket;
use crate::runtime::{syscall, watch::Interest};

/// Takes connections from a listening `GSocket`. Dropping it leaves the socket open.
pub(crate) struct Acceptor {
    socket: Socket,
    /// Keeps another thread from closing the descriptor under an `accept`.
    in_use: Mutex<()>,
}

/// A new connection.
pub(crate) struct Accepted {
    pub(crate) socket: gio::Socket,
    /// The peer, if it has an IP address.
    pub(crate) from: Option<SocketAddr>,
}

impl Acceptor {
    pub(crate) fn new(socket: gio::Socket) -> Self {
        // Accepted sockets inherit it. A Unix socket has no such option.
        let _ = socket.set_option(libc::IPPROTO_TCP, libc::TCP_NODELAY, 1);
        Self {
            socket: Socket::new(socket, None),
            in_use: Mutex::new(()),
        }
    }

    pub(crate) fn socket(&self) -> &gio::Socket {
        self.socket.socket()
    }

    /// Ready when a connection is probably waiting.
    pub(crate) fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<Result<(), glib::Error>> {
        self.socket.poll_readable(cx)
    }

    pub(crate) fn poll_accept(&self, cx: &mut Context<'_>) -> Poll<Result<Accepted, glib::Error>> {
        let outcome = ready!(
            self.socket
                .poll_attempt(cx, Interest::Read, || self.try_accept())
        );
        self.socket.watch.restore(Interest::Read);
        Poll::Ready(outcome)
    }

    /// Takes a waiting connection. Unlike `g_socket_accept`, it keeps the peer's
    /// address, and a child that another thread starts cannot inherit the descriptor.
    pub(crate) fn try_accept(&self) -> Poll<Result<Accepted, glib::Error>> {
        let accepted = {
            let _in_use = self.in_use.lock();
            let listener = syscall::descriptor(self.socket()).ok_or_else(syscall::closed_error)?;
            rustix::net::acceptfrom_with(listener, SocketFlags::CLOEXEC | SocketFlags::NONBLOCK)
        };
        match accepted {
            Ok((fd, from)) => {
                let from = from.and_then(|address| address.try_into().ok());
                Poll::Ready(gio::Socket::from_fd(fd).map(|socket| Accepted { socket, from }))
            }
            Err(Errno::AGAIN) => Poll::Pending,
            Err(errno) => Poll::Ready(Err(syscall::os_error(
                "Cannot accept a connection",
                &errno.into(),
            ))),
        }
    }

    pub(crate) fn close(&self) {
        // Other workers may share the socket, and then closing would not end its events.
        self.socket.watch.end(Some(self.socket()));
        let _in_use = self.in_use.lock();
        self.socket.close();
    }
}

impl Drop for Acceptor {
    fn drop(&mut self) {
        self.socket.watch.end(Some(self.socket()));
    }
}
