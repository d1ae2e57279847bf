//! A `GIOStream` that the program or a proxy supplied, waited for through its own sources.

use std::{
    io::IoSlice,
    task::{Context, Poll},
};

use gio::prelude::*;

use super::{Reader, Writer, socket::Socket, staging::Staging};
use crate::{
    gobject::Shared,
    runtime::{
        Slot, Wakers, gio_call,
        syscall::{self, Attempt, Space},
    },
};

/// The most that one write takes. It is copied, and the stream may want little of it.
const WRITE_STEP: usize = 64 * 1024;

pub(super) struct Foreign {
    pub(super) stream: Shared<gio::IOStream>,
    /// Watched only for the peer's hanging up.
    pub(super) socket: Option<Socket>,
    reader: Half<Reader>,
    writer: Half<Writer>,
    staging: Staging,
}

/// One direction. The stream may be the program's code, so it is called with no lock held.
struct Half<T> {
    slot: Slot<T>,
    wakers: Wakers,
}

impl<T> Half<T> {
    fn new(half: T) -> Self {
        let (slot, wakers) = (Slot::default(), Wakers::default());
        slot.open(half);
        Self { slot, wakers }
    }

    fn poll(
        &self,
        cx: &mut Context<'_>,
        poll: impl FnOnce(&mut T, &mut Context<'_>) -> Attempt,
    ) -> Attempt {
        let attempt = self.slot.with(|half| poll(half, cx));
        if let Ok(Poll::Pending) = attempt {
            self.wakers.set(cx.waker());
        }
        match attempt {
            Ok(attempt) if !self.slot.is_closed() => attempt,
            _ => Poll::Ready(Err(syscall::closed_error())),
        }
    }

    fn end(&self) {
        let _half = self.slot.close();
        self.wakers.wake_all();
    }
}

impl Foreign {
    pub(super) fn new(stream: gio::IOStream, socket: Option<Socket>) -> Self {
        Self {
            reader: Half::new(Reader::new(stream.input_stream())),
            writer: Half::new(Writer::new(stream.output_stream())),
            staging: Staging::new(stream.output_stream(), WRITE_STEP),
            stream: Shared(stream),
            socket,
        }
    }

    pub(super) fn poll_read(&self, cx: &mut Context<'_>, space: &mut Space<'_>) -> Attempt {
        self.reader
            .poll(cx, |reader, cx| reader.poll_space(cx, space))
    }

    pub(super) fn poll_write(&self, cx: &mut Context<'_>, slices: &[IoSlice<'_>]) -> Attempt {
        self.writer.poll(cx, |writer, cx| {
            (self.staging).write(slices, |bytes| writer.poll_write(cx, bytes))
        })
    }

    pub(super) fn stop_waiting(&self) {
        self.reader.end();
        self.writer.end();
    }

    pub(super) fn close(&self) {
        self.stop_waiting();
        if let Some(socket) = &self.socket {
            socket.watch.end(Some(socket.socket()));
        }
        if self.stream.is::<gio::TlsConnection>() {
            gio_call::close_later(&self.stream);
        } else {
            let _ = self.stream.close(gio::Cancellable::NONE);
        }
    }
}
