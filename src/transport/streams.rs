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

use crate::{
    gobject::{Confined, keep_alive_with},
    runtime::{
        LocalFile, Wakers,
        driver::{self, Driver, ForeignWait},
        gio_call,
        syscall::{self, Attempt, Space},
    },
};

/// The most that one async call moves, since it needs a buffer of its own.
const ASYNC_STEP: usize = 256 * 1024;

/// A blocking call of the program's, with its cancellable.
#[derive(Clone, Copy)]
pub(crate) struct Blocking<'a>(pub(crate) Option<&'a gio::Cancellable>);

type AsyncCall<T> = Pin<Box<dyn Future<Output = Result<T, glib::Error>>>>;

/// A wait for a pollable stream's source, on each context that polls it.
#[derive(Default)]
pub(crate) struct SourceWait {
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
    pub(crate) fn arm(&mut self, cx: &mut Context<'_>, create: impl FnOnce() -> glib::Source) {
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
    pub(crate) fn take_fired(&mut self) -> bool {
        let fired = self.signal.flag.swap(false, Ordering::SeqCst);
        if fired {
            self.clear();
        }
        fired
    }

    /// Ends the wait, and wakes those who were in it.
    pub(crate) fn cancel(&mut self) {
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
pub(crate) fn closed() -> Attempt {
    let error = glib::Error::new(gio::IOErrorEnum::Closed, "The stream is closed");
    Poll::Ready(Err(error))
}

/// Reads a `GInputStream` without blocking.
pub(crate) struct Reader {
    reading: Reading,
    /// Keeps a program's stream from a thread that may not have it.
    owner: Option<Confined<gio::InputStream>>,
    /// The buffer of a read that would block.
    blocked: Vec<u8>,
    file: Option<LocalFile>,
}

enum Reading {
    Pollable(gio::PollableInputStream, SourceWait),
    Async {
        stream: gio::InputStream,
        call: Option<AsyncCall<glib::Bytes>>,
        rest: Vec<u8>,
    },
    Blocking(gio::InputStream, gio::Cancellable),
}

// SAFETY: it holds only gio objects, which any one thread at a time may use.
unsafe impl Send for Reader {}

impl Reader {
    pub(crate) fn new(stream: gio::InputStream) -> Self {
        let file = LocalFile::of(&stream);
        let reading = match stream.dynamic_cast_ref::<gio::PollableInputStream>() {
            Some(pollable) if pollable.can_poll() => {
                Reading::Pollable(pollable.clone(), SourceWait::default())
            }
            _ => Reading::Async {
                stream,
                call: None,
                rest: Vec::new(),
            },
        };
        Self {
            reading,
            owner: None,
            blocked: Vec::new(),
            file,
        }
    }

    /// Reads a request's body. With `blocking`, a stream that cannot be polled is read
    /// on this thread, since gio's async calls would read it on another.
    pub(crate) fn of_program(
        stream: gio::InputStream,
        owner: Option<Confined<gio::InputStream>>,
        blocking: Option<gio::Cancellable>,
    ) -> Self {
        let mut reader = Self::new(stream.clone());
        reader.owner = owner;
        if let (Reading::Async { .. }, Some(cancellable)) = (&reader.reading, blocking)
            && stream.class().as_ref().read_fn.is_some()
        {
            reader.reading = Reading::Blocking(stream, cancellable);
        }
        reader
    }

    /// The file behind the stream, if its position is that of the next byte to be returned.
    fn idle_file(&mut self) -> Option<&mut LocalFile> {
        let is_idle = match &self.reading {
            Reading::Async { call, rest, .. } => call.is_none() && rest.is_empty(),
            Reading::Blocking(_, cancellable) => !cancellable.is_cancelled(),
            Reading::Pollable(..) => true,
        };
        let is_ours = || (self.owner.as_ref()).is_none_or(|owner| owner.with(|_| ()).is_ok());
        self.file.as_mut().filter(|_| is_idle && is_ours())
    }

    /// The file behind the stream, if it may go to a socket without being read.
    pub(crate) fn sendable_file(&mut self) -> Option<&mut LocalFile> {
        self.idle_file().filter(|file| file.may_send())
    }

    /// The stream, if it is read by polling.
    pub(crate) fn pollable(&self) -> Option<&gio::PollableInputStream> {
        match &self.reading {
            Reading::Pollable(stream, _) => Some(stream),
            _ => None,
        }
    }

    /// Reads into `buffer`. 0 is the end of the stream.
    pub(crate) fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        self.poll_space(cx, &mut Space::of(buffer))
    }

    /// Like [`Self::poll_read`]. In a blocking `call`, a stream that cannot be polled
    /// is read on this thread, where gio's async calls would use another.
    pub(crate) fn poll_read_in(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
        call: Option<Blocking<'_>>,
    ) -> Attempt {
        match (&self.reading, call) {
            (
                Reading::Async {
                    stream,
                    call: None,
                    rest,
                },
                Some(Blocking(cancellable)),
            ) if rest.is_empty() && stream.class().as_ref().read_fn.is_some() => {
                Poll::Ready(stream.read(buffer, cancellable))
            }
            _ => self.poll_read(cx, buffer),
        }
    }

    /// Appends up to `limit` bytes to `buffer`. 0 is the end of the stream.
    pub(crate) fn poll_append(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut Vec<u8>,
        limit: usize,
    ) -> Attempt {
        if buffer.is_empty() && self.blocked.capacity() > 0 {
            *buffer = std::mem::take(&mut self.blocked);
        }
        buffer.reserve(limit);
        let attempt = Space::append(buffer, limit, |space| self.poll_space(cx, space));
        if attempt.is_pending() && buffer.is_empty() && self.owner.is_some() {
            self.blocked = std::mem::take(buffer);
        }
        attempt
    }

    pub(crate) fn poll_space(&mut self, cx: &mut Context<'_>, space: &mut Space<'_>) -> Attempt {
        ready!(driver::poll_budget(cx));
        if let Some(owner) = &self.owner {
            owner.with(|_| ())?;
        }
        if let Some(count) = self.idle_file().and_then(|file| file.read_cached(space)) {
            return Poll::Ready(Ok(count));
        }
        match &mut self.reading {
            Reading::Blocking(stream, cancellable) => {
                let bytes = stream.read_bytes(space.len(), Some(cancellable))?;
                Poll::Ready(Ok(space.copy_from(&bytes)))
            }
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
                let start = || -> AsyncCall<_> {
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

impl Drop for Reader {
    fn drop(&mut self) {
        if let Reading::Pollable(stream, _) = &self.reading {
            keep_buffer_alive(stream, std::mem::take(&mut self.blocked));
        }
    }
}

/// Keeps `buffer` for as long as `stream` lives. A stream may remember the buffer
/// of a call that would block, and nothing tells it that the call is given up.
fn keep_buffer_alive(stream: &impl IsA<glib::Object>, buffer: Vec<u8>) {
    keep_alive_with(stream, "bisque-blocked-buffer", buffer);
}

/// Writes a `GOutputStream` without blocking.
pub(crate) struct Writer(Writing);

enum Writing {
    Pollable(gio::PollableOutputStream, SourceWait),
    Async(gio::OutputStream, Option<AsyncCall<usize>>),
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

    /// A writer with a buffer of `size` bytes.
    pub(crate) fn buffered(stream: gio::OutputStream, size: usize) -> BufferedWriter {
        BufferedWriter {
            writer: Self::new(stream.clone()),
            stream,
            buffer: vec![0; size],
            is_writing: false,
        }
    }

    /// Whether `stream` has a blocking method. A program's may have only the async one.
    pub(crate) fn can_block(stream: &gio::OutputStream) -> bool {
        stream.class().as_ref().write_fn.is_some()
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
                let start = || -> AsyncCall<_> {
                    let step = glib::Bytes::from(&bytes[..bytes.len().min(ASYNC_STEP)]);
                    Box::pin(gio_call::write(stream.clone(), step))
                };
                let outcome = ready!(call.get_or_insert_with(start).as_mut().poll(cx));
                *call = None;
                Poll::Ready(outcome)
            }
        }
    }
}

/// Writes a program's stream from a buffer that stays in place.
pub(crate) struct BufferedWriter {
    stream: gio::OutputStream,
    writer: Writer,
    buffer: Vec<u8>,
    is_writing: bool,
}

impl BufferedWriter {
    pub(crate) fn buffer(&mut self) -> &mut [u8] {
        &mut self.buffer
    }

    /// Writes the buffer's first `count` bytes. With `blocking`, it uses the blocking method.
    pub(crate) async fn write_all(
        &mut self,
        count: usize,
        blocking: Option<&gio::Cancellable>,
    ) -> Result<(), glib::Error> {
        let mut bytes = &self.buffer[..count];
        while !bytes.is_empty() {
            self.is_writing = true;
            let written = match blocking {
                Some(_) => self.stream.write(bytes, blocking)?.unsigned_abs(),
                None => poll_fn(|cx| self.writer.poll_write(cx, bytes)).await?,
            };
            self.is_writing = false;
            match written {
                0 => return Err(syscall::closed_error()),
                count => bytes = bytes.get(count..).unwrap_or_default(),
            }
        }
        Ok(())
    }
}

impl Drop for BufferedWriter {
    fn drop(&mut self) {
        if self.is_writing {
            keep_buffer_alive(&self.stream, std::mem::take(&mut self.buffer));
        }
    }
}
