//! A UDP socket that sends and receives datagrams in batches.

use std::{
    cell::RefCell,
    io::{self, IoSliceMut},
    sync::Arc,
    task::{Context, Poll, ready},
};

use gio::prelude::*;
use quinn_udp::{EcnCodepoint, RecvMeta, UdpSocketState};

use crate::{
    gobject::Shared,
    runtime::{
        driver, syscall,
        watch::{Interest, Watch},
    },
};

/// The messages of one system call. The kernel may join many datagrams into each.
const BATCH: usize = 8;
const MESSAGE_SIZE: usize = 64 * 1024;

/// What the kernel is asked to queue, so that a burst survives a busy main loop. It may grant less.
const KERNEL_BUFFER: usize = 4 * 1024 * 1024;

thread_local! {
    static MESSAGES: RefCell<Vec<u8>> = RefCell::new(vec![0; BATCH * MESSAGE_SIZE]);
}

pub(super) struct UdpSocket {
    socket: Shared<gio::Socket>,
    offload: UdpSocketState,
    watch: Arc<Watch>,
}

impl UdpSocket {
    pub(super) fn new(socket: gio::Socket) -> Result<Self, glib::Error> {
        let fd = syscall::descriptor(&socket).ok_or_else(syscall::closed_error)?;
        let offload = UdpSocketState::new((&fd).into())
            .map_err(|error| syscall::os_error("Cannot set up a UDP socket", &error))?;
        let _ = offload.set_recv_buffer_size((&fd).into(), KERNEL_BUFFER);
        let _ = offload.set_send_buffer_size((&fd).into(), KERNEL_BUFFER);
        Ok(Self {
            socket: Shared(socket),
            offload,
            watch: Watch::new(),
        })
    }

    pub(super) fn may_fragment(&self) -> bool {
        self.offload.may_fragment()
    }

    /// How many datagrams one send may hold.
    pub(super) fn max_segments(&self) -> usize {
        self.offload.max_gso_segments()
    }

    /// Receives one batch, and gives each datagram to `deliver`.
    pub(super) fn poll_receive(
        &self,
        cx: &mut Context<'_>,
        mut deliver: impl FnMut(&RecvMeta, &[u8]),
    ) -> Poll<()> {
        MESSAGES.with_borrow_mut(|buffer| {
            let mut messages = buffer.chunks_mut(MESSAGE_SIZE).map(IoSliceMut::new);
            let mut messages: [_; BATCH] =
                std::array::from_fn(|_| messages.next().expect("the buffer holds a batch"));
            let mut metas = [RecvMeta::default(); BATCH];
            let receive = |fd: &_| self.offload.recv(From::from(fd), &mut messages, &mut metas);
            let count = ready!(self.poll_attempt(cx, Interest::Read, receive));
            for (meta, message) in metas.iter().zip(&messages).take(count.unwrap_or(0)) {
                (message[..meta.len].chunks(meta.stride.max(1))).for_each(|it| deliver(meta, it));
            }
            Poll::Ready(())
        })
    }

    /// A datagram that cannot be sent counts as lost, which QUIC repairs or times out.
    pub(super) fn poll_send(
        &self,
        cx: &mut Context<'_>,
        transmit: &quinn_proto::Transmit,
        buffer: &[u8],
    ) -> Poll<()> {
        let datagrams = quinn_udp::Transmit {
            destination: transmit.destination,
            ecn: (transmit.ecn).and_then(|ecn| EcnCodepoint::from_bits(ecn as u8)),
            contents: &buffer[..transmit.size],
            segment_size: transmit.segment_size,
            src_ip: transmit.src_ip,
        };
        let send = |fd: &_| self.offload.try_send(From::from(fd), &datagrams);
        self.poll_attempt(cx, Interest::Write, send).map(drop)
    }

    /// `None` if the attempt failed for another reason than that it would block.
    fn poll_attempt<'a, T>(
        &'a self,
        cx: &mut Context<'_>,
        interest: Interest,
        attempt: impl FnOnce(&std::os::fd::BorrowedFd<'a>) -> io::Result<T>,
    ) -> Poll<Option<T>> {
        let Some(fd) = syscall::descriptor(&self.socket) else {
            return Poll::Pending;
        };
        if self
            .watch
            .poll_take(cx, &self.socket, interest)
            .is_pending()
            && !driver::is_eager()
        {
            return Poll::Pending;
        }
        match attempt(&fd) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                if let Poll::Ready(Ok(())) = self.watch.poll_take(cx, &self.socket, interest) {
                    // The socket became ready meanwhile.
                    self.watch.restore(interest);
                    cx.waker().wake_by_ref();
                }
                Poll::Pending
            }
            outcome => {
                self.watch.restore(interest);
                Poll::Ready(outcome.ok())
            }
        }
    }
}

impl Drop for UdpSocket {
    fn drop(&mut self) {
        self.watch.end(None);
        let _ = self.socket.close();
    }
}
