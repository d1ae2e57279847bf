//! A `GSocket`, waited for through the driver's epoll.

use std::{
    io::IoSlice,
    sync::{Arc, OnceLock},
    task::{Context, Poll, ready},
};

use gio::{SocketFamily, SocketType, prelude::*};
use rustix::{
    io::{Errno, ioctl_fionread},
    net::{RecvFlags, recv},
};

use crate::{
    gobject::Shared,
    runtime::{
        LocalFile, driver,
        syscall::{self, Attempt, Space},
        tcp,
        watch::{Interest, Watch},
    },
};

#[derive(Clone)]
pub(super) struct Socket {
    socket: Shared<gio::Socket>,
    /// Made only when somebody wants a stream.
    connection: OnceLock<Shared<gio::SocketConnection>>,
    pub(super) watch: Arc<Watch>,
    is_tcp: bool,
}

impl Socket {
    pub(super) fn new(socket: gio::Socket, connection: Option<gio::SocketConnection>) -> Self {
        Self {
            is_tcp: matches!(socket.family(), SocketFamily::Ipv4 | SocketFamily::Ipv6)
                && socket.socket_type() == SocketType::Stream,
            socket: Shared(socket),
            connection: connection
                .map_or_else(OnceLock::new, |connection| Shared(connection).into()),
            watch: Watch::new(),
        }
    }

    /// The same socket, with its readiness unknown.
    pub(super) fn duplicate(&self) -> Self {
        Self::new(
            self.socket.0.clone(),
            self.connection.get().map(|connection| connection.0.clone()),
        )
    }

    pub(super) fn socket(&self) -> &gio::Socket {
        &self.socket
    }

    pub(super) fn connection(&self) -> gio::SocketConnection {
        let create = || Shared(self.socket.connection_factory_create_connection());
        self.connection.get_or_init(create).0.clone()
    }

    /// Asks the kernel which of `wanted` hold now.
    pub(super) fn condition(&self, wanted: glib::IOCondition) -> glib::IOCondition {
        if self.socket.is_closed() {
            return glib::IOCondition::NVAL;
        }
        SocketExt::condition_check(self.socket(), wanted)
    }

    pub(super) fn poll_take(
        &self,
        cx: &mut Context<'_>,
        interest: Interest,
    ) -> Poll<Result<(), glib::Error>> {
        self.watch.poll_take(cx, &self.socket, interest)
    }

    /// Makes `attempt` whenever the socket is ready, until it does not block.
    /// That uses the readiness up.
    pub(super) fn poll_attempt<T>(
        &self,
        cx: &mut Context<'_>,
        interest: Interest,
        mut attempt: impl FnMut() -> Poll<Result<T, glib::Error>>,
    ) -> Poll<Result<T, glib::Error>> {
        if driver::is_eager() {
            self.watch.restore(interest);
        }
        ready!(self.poll_take(cx, interest))?;
        if driver::poll_budget(cx).is_pending() {
            self.watch.restore(interest);
            return Poll::Pending;
        }
        if let Poll::Ready(outcome) = attempt() {
            return Poll::Ready(outcome);
        }
        // Another thread may have reported an edge since. A loop could spin on a lasting state.
        ready!(self.poll_take(cx, interest))?;
        self.watch.restore(interest);
        cx.waker().wake_by_ref();
        Poll::Pending
    }

    /// Ready when the kernel has something to read, which stays unread.
    pub(super) fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<Result<(), glib::Error>> {
        let ask = || match self.condition(glib::IOCondition::IN) {
            condition if condition.is_empty() => Poll::Pending,
            _ => Poll::Ready(Ok(())),
        };
        let outcome = ready!(self.poll_attempt(cx, Interest::Read, ask));
        self.watch.restore(Interest::Read);
        Poll::Ready(outcome)
    }

    /// Ready when the kernel holds `count` bytes, or no more will come. Copies the first to `start`.
    pub(super) fn poll_peek(
        &self,
        cx: &mut Context<'_>,
        count: usize,
        start: &mut [u8],
    ) -> Poll<Result<(), glib::Error>> {
        let ask = || {
            let fd = syscall::descriptor(&self.socket).ok_or_else(syscall::closed_error)?;
            let is_short = ioctl_fionread(fd).is_ok_and(|held| held < count as u64);
            if is_short && !self.watch.has(Interest::ReadClosed) {
                return Poll::Pending;
            }
            let peeked = recv(fd, &mut *start, RecvFlags::PEEK | RecvFlags::DONTWAIT);
            let failed = |errno: Errno| syscall::os_error("Cannot read", &errno.into());
            Poll::Ready(peeked.map(drop).map_err(failed))
        };
        let outcome = ready!(self.poll_attempt(cx, Interest::Read, ask));
        self.watch.restore(Interest::Read);
        Poll::Ready(outcome)
    }

    pub(super) fn poll_read(&self, cx: &mut Context<'_>, space: &mut Space<'_>) -> Attempt {
        let outcome =
            ready!(self.poll_attempt(cx, Interest::Read, || syscall::receive(&self.socket, space)));
        let is_short = matches!(outcome, Ok(count) if 0 < count && count < space.len());
        if !(is_short && self.short_read_means_drained()) {
            self.watch.restore(Interest::Read);
        }
        Poll::Ready(outcome)
    }

    /// Whether a short read has drained the socket, which saves the call that would block.
    /// TCP's read also stops at urgent data, and a Unix socket's at passed descriptors or a packet's end.
    fn short_read_means_drained(&self) -> bool {
        self.is_tcp && !self.watch.has_seen_urgent_data()
    }

    pub(super) fn poll_write(&self, cx: &mut Context<'_>, slices: &[IoSlice<'_>]) -> Attempt {
        let outcome =
            ready!(self.poll_attempt(cx, Interest::Write, || syscall::send(&self.socket, slices)));
        self.watch.restore(Interest::Write);
        Poll::Ready(outcome)
    }

    pub(super) fn poll_send_file(
        &self,
        cx: &mut Context<'_>,
        file: &mut LocalFile,
        limit: usize,
    ) -> Poll<Option<usize>> {
        let send = || match syscall::descriptor(&self.socket) {
            Some(socket) => file.send(socket, limit).map(Ok),
            None => Poll::Ready(Ok(None)),
        };
        let outcome = ready!(self.poll_attempt(cx, Interest::Write, send));
        self.watch.restore(Interest::Write);
        Poll::Ready(outcome.ok().flatten())
    }

    /// Drops the connection at once, so that no layer above can end it in an orderly way.
    pub(super) fn reset(&self) {
        if let Some(socket) = syscall::descriptor(&self.socket) {
            tcp::reset(socket);
        }
    }

    pub(super) fn close(&self) {
        self.watch.end(None);
        // Closing a socket fails only if the program closed it already.
        let _ = match self.connection.get() {
            Some(connection) => connection.close(gio::Cancellable::NONE),
            None => self.socket.close(),
        };
    }
}
