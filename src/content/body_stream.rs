//! A body as a Rust `Stream`.

use std::{
    fmt, mem,
    pin::Pin,
    task::{Context, Poll, ready},
};

use futures_core::{FusedStream, Stream};
use gio::prelude::*;

use crate::transport::Reader;

/// The most that one item holds.
const PIECE: usize = 64 * 1024;

/// The pieces of a body, or of any other [`gio::InputStream`], as they arrive.
///
/// It reads only while it is polled, so a slow consumer holds the peer up. Poll it on a thread
/// whose thread-default main context is running. It ends after an error.
///
/// ```no_run
/// use bisque::{BodyStream, Message, Session, prelude::*};
/// use futures_util::TryStreamExt;
///
/// # async fn example() -> Result<(), bisque::glib::Error> {
/// let message = Message::new("GET", "https://example.org/")?;
/// let mut body = BodyStream::new(&Session::new().send_future(&message).await?);
/// while let Some(piece) = body.try_next().await? {
///     println!("{} bytes", piece.len());
/// }
/// # Ok(())
/// # }
/// ```
#[must_use = "a stream reads nothing unless it is polled"]
pub struct BodyStream {
    /// Held here too, which makes this type as little `Send` as the stream is.
    stream: gio::InputStream,
    reader: Option<Reader>,
    buffer: Vec<u8>,
}

impl BodyStream {
    /// Reads `stream`, which gio closes when its last reference is dropped.
    pub fn new(stream: &impl IsA<gio::InputStream>) -> Self {
        let stream = stream.as_ref().clone();
        Self {
            reader: Some(Reader::new(stream.clone())),
            stream,
            buffer: Vec::new(),
        }
    }
}

impl fmt::Debug for BodyStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("BodyStream").field(&self.stream).finish()
    }
}

impl Stream for BodyStream {
    type Item = Result<glib::Bytes, glib::Error>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Self { reader, buffer, .. } = self.get_mut();
        let Some(reading) = reader else {
            return Poll::Ready(None);
        };
        Poll::Ready(match ready!(reading.poll_append(cx, buffer, PIECE)) {
            Ok(1..) => {
                // The consumer may keep many small pieces.
                buffer.shrink_to_fit();
                Some(Ok(glib::Bytes::from_owned(mem::take(buffer))))
            }
            end => {
                *reader = None;
                end.err().map(Err)
            }
        })
    }
}

impl FusedStream for BodyStream {
    fn is_terminated(&self) -> bool {
        self.reader.is_none()
    }
}
