//! The bounded queue between the exchange, which reads a request's body, and the program.

use std::{
    collections::VecDeque,
    sync::Arc,
    task::{Context, Poll},
};

use gio::IOErrorEnum;
use glib::{Bytes, thread_guard::thread_id};
use parking_lot::Mutex;

use crate::{
    limits,
    runtime::{Wakers, syscall::Attempt},
    transport::{Blocking, ByteSource},
};

/// The pieces that may wait. Each costs memory beyond its bytes, and a client chooses their size.
const PIECES: usize = 256;

#[derive(Default)]
pub(in crate::server) struct Pipe {
    state: Mutex<State>,
    readers: Wakers,
    writer: Wakers,
}

#[derive(Default)]
struct State {
    pieces: VecDeque<Bytes>,
    /// How much of the first piece was read.
    offset: usize,
    /// The unread bytes in `pieces`.
    size: usize,
    /// What follows the pieces, once that is known.
    end: Option<Result<(), glib::Error>>,
    demand: Demand,
    /// The exchange is gathering the body in memory, and will add it all at once.
    is_bypassed: bool,
}

/// How far the program has got.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::server) enum Demand {
    #[default]
    Unread,
    Reading,
    /// It has seen the end, or has closed the stream.
    Done,
}

impl Pipe {
    /// The program's progress. The task is woken when that changes, or when there is new room.
    pub(in crate::server) fn watch(&self, cx: &Context<'_>) -> Demand {
        self.writer.set(cx.waker());
        self.state.lock().demand
    }

    pub(in crate::server) fn has_room(&self) -> bool {
        let state = self.state.lock();
        state.size < limits::REQUEST_READ_AHEAD && state.pieces.len() < PIECES
    }

    pub(in crate::server) fn push(&self, piece: Bytes) {
        self.state.lock().push(piece);
        self.readers.wake_all();
    }

    /// Ends the body with a last piece or an error, unless it has ended.
    pub(in crate::server) fn end(&self, last: Result<Option<Bytes>, glib::Error>) {
        {
            let mut state = self.state.lock();
            if state.end.is_none() {
                let end = last.map(|last| last.into_iter().for_each(|last| state.push(last)));
                state.end = Some(end);
            }
        }
        self.readers.wake_all();
    }

    pub(super) fn bypass(&self) {
        self.state.lock().is_bypassed = true;
        self.readers.wake_all();
    }

    fn poll_read(&self, cx: &Context<'_>, buffer: &mut [u8]) -> Attempt {
        let mut state = self.state.lock();
        let outcome = if state.size > 0 {
            Poll::Ready(Ok(state.move_to(buffer)))
        } else if let Some(end) = state.end.clone() {
            state.demand = Demand::Done;
            Poll::Ready(end.map(|()| 0))
        } else if state.is_bypassed {
            let text = "The server is gathering the request's body in memory. \
                        To stream it, pause the message in an early handler";
            Poll::Ready(Err(glib::Error::new(IOErrorEnum::Busy, text)))
        } else {
            self.readers.add(cx.waker());
            Poll::Pending
        };
        if state.demand == Demand::Unread {
            state.demand = Demand::Reading;
        }
        drop(state);
        self.writer.wake_all();
        outcome
    }

    fn would_wait(&self) -> bool {
        let state = self.state.lock();
        state.pieces.is_empty() && state.end.is_none() && !state.is_bypassed
    }
}

impl State {
    fn push(&mut self, piece: Bytes) {
        if !piece.is_empty() {
            self.size += piece.len();
            self.pieces.push_back(piece);
        }
    }

    fn move_to(&mut self, buffer: &mut [u8]) -> usize {
        let mut filled = 0;
        while filled < buffer.len()
            && let Some(piece) = self.pieces.front()
        {
            let rest = &piece[self.offset..];
            let count = rest.len().min(buffer.len() - filled);
            buffer[filled..][..count].copy_from_slice(&rest[..count]);
            (filled, self.offset) = (filled + count, self.offset + count);
            if self.offset == piece.len() {
                self.pieces.pop_front();
                self.offset = 0;
            }
        }
        self.size -= filled;
        filled
    }
}

/// The source of a request's `GInputStream`.
pub(super) struct PipeReader {
    pub(super) pipe: Arc<Pipe>,
    /// The thread that fills the pipe, and so must not wait for it.
    pub(super) server_thread: Option<usize>,
}

impl ByteSource for PipeReader {
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        self.pipe.poll_read(cx, buffer)
    }

    fn poll_read_blocking(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
        _: Blocking<'_>,
    ) -> Attempt {
        if self.server_thread == Some(thread_id()) && self.pipe.would_wait() {
            let text = "A blocking read of the request's body would stop the server's own thread. \
                        Read it asynchronously, or on another thread";
            return Poll::Ready(Err(glib::Error::new(IOErrorEnum::WouldBlock, text)));
        }
        self.poll_read(cx, buffer)
    }
}

impl Drop for PipeReader {
    fn drop(&mut self) {
        self.pipe.state.lock().demand = Demand::Done;
        self.pipe.writer.wake_all();
    }
}
