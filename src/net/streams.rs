//! Polling any gio stream: through its own source if it has one, else through its async calls.

#![allow(unsafe_code)]

use std::{
    future::poll_fn,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll, ready},
};

use gio::prelude::*;

use super::{
    Wakers,
    driver::{self, Driver, ForeignWait},
    gio_call,
    syscall::{self, Attempt, Space},
};

/// The most that one async call moves, since it needs a buffer of its own.
const ASYNC_STEP: usize = 256 * 1024;

type Call<T> = Pin<Box<dyn Future<Output = Result<T, glib::Error>>>>;

/// A wait for a pollable stream's source, on each context that polls it.
#[derive(Default)]
pub(super) struct SourceWait {
    sources: Vec<(glib::Source, ForeignWait)>,
    signal: Arc<Fired>,
}

#[derive(Default)]
struct Fired {
    flag: AtomicBool,
    wakers: Wakers,
}

impl SourceWait {
    /// Has the task woken when the source that `create` makes is ready.
    pub(super) fn arm(&mut self, cx: &mut Context<'_>, create: impl FnOnce() -> glib::Source) {
        self.take_fired();
        self.signal.wakers.add(cx.waker());
        if !driver::with_current(|driver| self.sources.iter().any(|(_, wait)| wait.is_on(driver))) {
            let (source, signal) = (create(), self.signal.clone());
            syscall::on_ready(&source, move || {
                signal.flag.store(true, Ordering::SeqCst);
                signal.wakers.wake_all();
            });
            source.attach(Some(&Driver::current_context()));
            self.sources.push((source, ForeignWait::begin()));
        }
    }

    /// Whether a source was ready. That ends the wait.
    pub(super) fn take_fired(&mut self) -> bool {
        let fired = self.signal.flag.swap(false, Ordering::SeqCst);
        if fired {
            self.clear();
        }
        fired
    }

    /// Ends the wait, and wakes those who were in it.
    pub(super) fn cancel(&mut self) {
        self.clear();
        self.signal.wakers.wake_all();
    }

    fn clear(&mut self) {
        self.sources
            .drain(..)
            .for_each(|(source, _)| source.destroy());
    }
}

impl Drop for SourceWait {
    fn drop(&mut self) {
        self.clear();
    }
}

/// The outcome on a closed stream. gio's non-blocking calls do not refuse one,
/// though its descriptor may be another file's by now.
pub(super) fn closed() -> Attempt {
    let error = glib::Error::new(gio::IOErrorEnum::Closed, "The stream is closed");
    Poll::Ready(Err(error))
}

/// Reads a `GInputStream` without blocking.
pub(crate) struct Reader(Reading);

enum Reading {
    Pollable(gio::PollableInputStream, SourceWait),
    Async {
        stream: gio::InputStream,
        call: Option<Call<glib::Bytes>>,
        rest: Vec<u8>,
    },
}

// SAFETY: it holds only gio objects, which any one thread at a time may use.
unsafe impl Send for Reader {}

impl Reader {
    pub(crate) fn new(stream: gio::InputStream) -> Self {
        Self(
            match stream.dynamic_cast_ref::<gio::PollableInputStream>() {
                Some(pollable) if pollable.can_poll() => {
                    Reading::Pollable(pollable.clone(), SourceWait::default())
                }
                _ => Reading::Async {
                    stream,
                    call: None,
                    rest: Vec::new(),
                },
            },
        )
    }

    /// Reads into `buffer`. 0 is the end of the stream.
    pub(crate) fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        self.poll_space(cx, &mut Space::of(buffer))
    }

    /// Appends up to `limit` bytes to `buffer`. 0 is the end of the stream.
    pub(crate) fn poll_append(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut Vec<u8>,
        limit: usize,
    ) -> Attempt {
        buffer.reserve(limit);
        Space::append(buffer, limit, |space| self.poll_space(cx, space))
    }

    pub(super) fn poll_space(&mut self, cx: &mut Context<'_>, space: &mut Space<'_>) -> Attempt {
        ready!(driver::poll_budget(cx));
        match &mut self.0 {
            Reading::Pollable(stream, _) if stream.is_closed() => closed(),
            Reading::Pollable(stream, wait) => {
                let attempt = syscall::read(stream, space);
                match attempt {
                    Poll::Pending => wait.arm(cx, || syscall::readable_source(stream)),
                    Poll::Ready(_) => wait.clear(),
                }
                attempt
            }
            Reading::Async { stream, call, rest } => {
                if !rest.is_empty() {
                    let count = space.copy_from(rest);
                    rest.drain(..count);
                    return Poll::Ready(Ok(count));
                }
                let start = || -> Call<_> {
                    Box::pin(gio_call::read(stream.clone(), space.len().min(ASYNC_STEP)))
                };
                let outcome = ready!(call.get_or_insert_with(start).as_mut().poll(cx));
                *call = None;
                let bytes = outcome?;
                let count = space.copy_from(&bytes);
                rest.extend_from_slice(&bytes[count..]);
                Poll::Ready(Ok(count))
            }
        }
    }
}

/// Writes a `GOutputStream` without blocking.
pub(crate) struct Writer(Writing);

enum Writing {
    Pollable(gio::PollableOutputStream, SourceWait),
    Async(gio::OutputStream, Option<Call<usize>>),
}

// SAFETY: as for `Reader`.
unsafe impl Send for Writer {}

impl Writer {
    pub(crate) fn new(stream: gio::OutputStream) -> Self {
        Self(
            match stream.dynamic_cast_ref::<gio::PollableOutputStream>() {
                Some(pollable) if pollable.can_poll() => {
                    Writing::Pollable(pollable.clone(), SourceWait::default())
                }
                _ => Writing::Async(stream, None),
            },
        )
    }

    /// Writes some of `bytes`. After `Pending`, the next call must begin with the same bytes.
    pub(crate) fn poll_write(&mut self, cx: &mut Context<'_>, bytes: &[u8]) -> Attempt {
        ready!(driver::poll_budget(cx));
        match &mut self.0 {
            Writing::Pollable(stream, _) if stream.is_closed() => closed(),
            Writing::Pollable(stream, wait) => {
                let attempt = syscall::write(stream, bytes);
                match attempt {
                    Poll::Pending => wait.arm(cx, || syscall::writable_source(stream)),
                    Poll::Ready(_) => wait.clear(),
                }
                attempt
            }
            Writing::Async(stream, call) => {
                let start = || -> Call<_> {
                    let step = glib::Bytes::from(&bytes[..bytes.len().min(ASYNC_STEP)]);
                    Box::pin(gio_call::write(stream.clone(), step))
                };
                let outcome = ready!(call.get_or_insert_with(start).as_mut().poll(cx));
                *call = None;
                Poll::Ready(outcome)
            }
        }
    }

    pub(crate) async fn write_all(&mut self, mut bytes: &[u8]) -> Result<(), glib::Error> {
        while !bytes.is_empty() {
            match poll_fn(|cx| self.poll_write(cx, bytes)).await? {
                0 => return Err(syscall::closed_error()),
                count => bytes = bytes.get(count..).unwrap_or_default(),
            }
        }
        Ok(())
    }
}
