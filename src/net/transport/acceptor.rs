//! A listening socket.

use std::task::{Context, Poll, ready};

use gio::prelude::*;

use super::socket::Socket;
use crate::net::watch::Interest;

/// Takes connections from a listening `GSocket`. Dropping it leaves the socket open.
pub(crate) struct Acceptor(Socket);

impl Acceptor {
    pub(crate) fn new(socket: gio::Socket) -> Self {
        socket.set_blocking(false);
        Self(Socket::new(socket, None))
    }

    pub(crate) fn socket(&self) -> &gio::Socket {
        self.0.socket()
    }

    /// Ready when a connection is probably waiting.
    pub(crate) fn poll_knock(&self, cx: &mut Context<'_>) -> Poll<Result<(), glib::Error>> {
        self.0.poll_readable(cx)
    }

    pub(crate) fn poll_accept(
        &self,
        cx: &mut Context<'_>,
    ) -> Poll<Result<gio::Socket, glib::Error>> {
        let accept = || match self.socket().accept(gio::Cancellable::NONE) {
            Err(error) if error.matches(gio::IOErrorEnum::WouldBlock) => Poll::Pending,
            outcome => Poll::Ready(outcome),
        };
        let outcome = ready!(self.0.poll_attempt(cx, Interest::Read, accept));
        self.0.watch.restore(Interest::Read);
        Poll::Ready(outcome)
    }

    pub(crate) fn close(&self) {
        // Other workers may share the socket, and then closing would not end its events.
        self.0.watch.end(Some(self.socket()));
        self.0.close();
    }
}

impl Drop for Acceptor {
    fn drop(&mut self) {
        self.0.watch.end(Some(self.socket()));
    }
}
