//! A transport behind a [`FrameReader`], through the two I/O traits that the h2 crate asks for.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{Arc, OnceLock},
    task::{Context, Poll, ready},
};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::{ReadBuffer, Transport};
use crate::{
    codec::http2::{FrameReader, Role, Step},
    runtime::syscall::Space,
};

/// How much rewritten input is made ahead of h2. A few bytes of a field block may stand for many.
const AHEAD: usize = 16 * 1024;

pub(crate) struct H2Io<R> {
    transport: Arc<Transport>,
    frames: FrameReader<R>,
    /// Input that `frames` has yet to see.
    unread: ReadBuffer,
    /// What `frames` has made, and h2 has yet to see.
    rewritten: ReadBuffer,
    failure: Arc<OnceLock<glib::Error>>,
}

impl<R: Role> H2Io<R> {
    /// `unread` is input that was read before the protocol was known.
    pub(crate) fn new(
        transport: Arc<Transport>,
        unread: ReadBuffer,
        frames: FrameReader<R>,
    ) -> Self {
        Self {
            transport,
            frames,
            unread,
            rewritten: ReadBuffer::default(),
            failure: Arc::default(),
        }
    }

    /// Where the first error of a read will be. h2 keeps only its text.
    pub(crate) fn failure(&self) -> Arc<OnceLock<glib::Error>> {
        self.failure.clone()
    }

    /// Runs `frames` over the unread input, and appends to `out`.
    fn rewrite(&mut self, mut out: Vec<u8>) {
        while !self.unread.is_empty() && out.len() < AHEAD {
            let count = match self.frames.read(self.unread.bytes(), &mut out) {
                Step::Pass(count) => {
                    out.extend_from_slice(&self.unread.bytes()[..count]);
                    count
                }
                Step::Took(count) => count,
            };
            self.unread.consume(count);
        }
        if self.unread.is_empty() {
            self.unread = ReadBuffer::default();
        }
        self.rewritten = out.into();
    }

    /// Returns how much of the start of `input` can stay where it is, and keeps the rest.
    fn filter_input(&mut self, input: &[u8]) -> usize {
        let (mut passed, mut out) = (0, Vec::new());
        while passed < input.len() {
            match self.frames.read(&input[passed..], &mut out) {
                Step::Pass(count) => passed += count,
                Step::Took(count) => {
                    self.unread = input[passed + count..].to_vec().into();
                    self.rewrite(out);
                    break;
                }
            }
        }
        passed
    }
}

impl<R: Role + Unpin> AsyncRead for H2Io<R> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let start = buffer.filled().len();
        while buffer.filled().len() == start && buffer.remaining() > 0 {
            if !self.rewritten.is_empty() {
                let count = self.rewritten.len().min(buffer.remaining());
                buffer.put_slice(&self.rewritten.bytes()[..count]);
                self.rewritten.consume(count);
                if self.rewritten.is_empty() {
                    self.rewritten = ReadBuffer::default();
                }
            } else if !self.unread.is_empty() {
                self.rewrite(Vec::new());
            } else {
                let read = Space::fill(buffer, |space| self.transport.poll_space(cx, space));
                let count = ready!(read).map_err(|error| {
                    self.failure.get_or_init(|| error.clone());
                    io::Error::other(error)
                })?;
                if count == 0 {
                    break;
                }
                self.frames.role().on_input();
                let passed = self.filter_input(&buffer.filled()[start..]);
                buffer.set_filled(start + passed);
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl<R: Role + Unpin> AsyncWrite for H2Io<R> {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let count = ready!(self.transport.poll_write(cx, slices)).map_err(io::Error::other)?;
        self.frames.on_output(count);
        Poll::Ready(Ok(count))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.transport.shutdown_write();
        Poll::Ready(Ok(()))
    }
}
