//! A transport, through the two I/O traits that the h2 crate asks for.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{Arc, OnceLock},
    task::{Context, Poll},
};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::{ReadBuffer, Transport, syscall::Space};

/// Sees all input before h2 does, and may fail the connection instead.
type Inspect = Box<dyn FnMut(&[u8]) -> Result<(), glib::Error> + Send>;

pub(crate) struct H2Io {
    transport: Arc<Transport>,
    unread: ReadBuffer,
    inspect: Inspect,
    failure: Arc<OnceLock<glib::Error>>,
}

impl H2Io {
    /// `unread` is input that was read before the protocol was known.
    pub(crate) fn new(transport: Arc<Transport>, unread: ReadBuffer, inspect: Inspect) -> Self {
        Self {
            transport,
            unread,
            inspect,
            failure: Arc::default(),
        }
    }

    /// Where the transport's first error will be. h2 keeps only its text.
    pub(crate) fn failure(&self) -> Arc<OnceLock<glib::Error>> {
        self.failure.clone()
    }

    fn fail(&self, error: glib::Error) -> io::Error {
        self.failure.get_or_init(|| error.clone());
        io::Error::other(error)
    }
}

impl AsyncRead for H2Io {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let start = buffer.filled().len();
        let attempt = Space::fill(buffer, |space| {
            if self.unread.is_empty() {
                return self.transport.poll_space(cx, space);
            }
            let count = space.copy_from(self.unread.bytes());
            self.unread.consume(count);
            self.unread.release();
            Poll::Ready(Ok(count))
        });
        if let Err(error) = (self.inspect)(&buffer.filled()[start..]) {
            buffer.set_filled(start);
            return Poll::Ready(Err(self.fail(error)));
        }
        attempt.map_ok(drop).map_err(|error| self.fail(error))
    }
}

impl AsyncWrite for H2Io {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.transport
            .poll_write(cx, slices)
            .map_err(|error| self.fail(error))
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
