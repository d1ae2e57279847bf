//! A `GPollableInputStream` that reads from a poll function.

mod class;

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, Waker, ready},
};

use gio::subclass::prelude::*;
use parking_lot::Mutex;

pub(crate) use self::class::{Delegate, close_without_thread, type_init};
use super::{Blocking, ReadBuffer, streams};
use crate::runtime::{Driver, Slot, Unavailable, Wakers, block_on, cancellable, syscall::Attempt};

/// What is read ahead, to answer whether the stream is readable.
const LOOKAHEAD: usize = 16 * 1024;

/// Bytes that are read by polling: a stage of a response body, or what a [`PollStream`] reads.
pub(crate) trait ByteSource: Send + 'static {
    /// Reads into `buffer`, which is not empty. 0 is the end, and is not read past.
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt;

    /// Work that must be done before a session's `send` returns. Only a body's last stage is asked.
    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), glib::Error>> {
        Poll::Ready(Ok(()))
    }

    /// Like [`Self::poll_read`], for a blocking read of the stream, so it may block too.
    fn poll_read_blocking(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
        _: Blocking<'_>,
    ) -> Attempt {
        self.poll_read(cx, buffer)
    }
}

glib::wrapper! {
    /// Blocking reads, async reads and sources all work, on any thread and context.
    pub(crate) struct PollStream(ObjectSubclass<class::PollStream>)
        @extends gio::InputStream,
        @implements gio::PollableInputStream;
}

impl PollStream {
    /// Closing the stream drops `source`.
    pub(crate) fn new(source: impl ByteSource) -> Self {
        let stream: Self = glib::Object::new();
        stream.imp().core.source.open(Box::new(source));
        stream
    }
}

/// The stream's state, which its sources' tasks share.
#[derive(Default)]
struct Core {
    source: Slot<Box<dyn ByteSource>>,
    state: Mutex<State>,
    /// The source wakes these, since a read and several `GSource`s may all be waiting.
    wakers: Arc<Wakers>,
}

#[derive(Default)]
struct State {
    ahead: ReadBuffer,
    /// The end or the error that reading ahead met.
    outcome: Option<Result<(), glib::Error>>,
}

impl Core {
    fn poll_read(
        &self,
        waker: Option<&Waker>,
        buffer: &mut [u8],
        call: Option<Blocking<'_>>,
    ) -> Attempt {
        {
            let mut state = self.state.lock();
            if !state.ahead.is_empty() || buffer.is_empty() {
                return Poll::Ready(Ok(state.ahead.move_to(buffer)));
            }
            if let Some(outcome) = state.outcome.take() {
                return Poll::Ready(outcome.map(|()| 0));
            }
        }
        self.poll_source(waker, buffer, call)
    }

    fn poll_ready(&self, waker: Option<&Waker>) -> Poll<()> {
        {
            let state = self.state.lock();
            if !state.ahead.is_empty() || state.outcome.is_some() {
                return Poll::Ready(());
            }
        }
        let mut ahead = vec![0; LOOKAHEAD];
        let outcome = ready!(self.poll_source(waker, &mut ahead, None));
        {
            let mut state = self.state.lock();
            match outcome {
                Ok(0) | Err(_) => state.outcome = Some(outcome.map(drop)),
                Ok(count) => {
                    ahead.truncate(count);
                    state.ahead = ahead.into();
                }
            }
        }
        self.wakers.wake_all();
        Poll::Ready(())
    }

    fn poll_source(
        &self,
        waker: Option<&Waker>,
        buffer: &mut [u8],
        call: Option<Blocking<'_>>,
    ) -> Attempt {
        if let Some(waker) = waker {
            self.wakers.add(waker);
        }
        let waker = self.wakers.clone().into();
        let cx = &mut Context::from_waker(&waker);
        let attempt = self.source.with(|source| match call {
            Some(call) => source.poll_read_blocking(cx, buffer, call),
            None => source.poll_read(cx, buffer),
        });
        attempt.unwrap_or_else(|reason| match reason {
            Unavailable::InUse => {
                let busy = glib::Error::new(gio::IOErrorEnum::Pending, "The stream is being read");
                Poll::Ready(Err(busy))
            }
            Unavailable::Closed => streams::closed(),
        })
    }

    fn read(
        &self,
        buffer: &mut [u8],
        cancel: Option<&gio::Cancellable>,
    ) -> Result<usize, glib::Error> {
        let call = Some(Blocking(cancel));
        // Each blocking call has its own waker, and only a wake-up clears the list. So the waker is
        // added only when the call has to wait.
        let read = poll_fn(|cx| match self.poll_read(None, buffer, call) {
            Poll::Pending => self.poll_read(Some(cx.waker()), buffer, call),
            ready => ready,
        });
        block_on(cancellable(cancel, read))
    }

    fn read_nonblocking(&self, buffer: &mut [u8]) -> Result<usize, glib::Error> {
        match Driver::for_thread_default().enter_eagerly(|| self.poll_read(None, buffer, None)) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => Err(glib::Error::new(
                gio::IOErrorEnum::WouldBlock,
                "Operation would block",
            )),
        }
    }

    fn is_readable(&self) -> bool {
        Driver::for_thread_default()
            .enter_eagerly(|| self.poll_ready(None))
            .is_ready()
    }

    fn close(&self) {
        let _source = self.source.close();
        *self.state.lock() = State::default();
        self.wakers.wake_all();
    }
}
