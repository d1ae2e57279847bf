//! A request body, cut into the pieces that either protocol writes.

use std::task::{Context, Poll, ready};

use bytes::Bytes;

use crate::{
    Encoding, Expectation, Method,
    client::{Message, RequestRead, message::Content},
};

/// Large enough to keep a fast link full, and small enough to report progress.
const PIECE: usize = 256 * 1024;

/// A step in writing a request.
pub(crate) enum Sent {
    /// Some bytes that complete nothing.
    Part,
    Head {
        size: usize,
    },
    Data {
        data: Bytes,
        framing: usize,
    },
    /// Nothing is left.
    Whole,
}

pub(super) struct Upload {
    source: BodySource,
    /// What `Content-Length` still promises. `None` for a body of unknown length.
    left: Option<u64>,
    /// The body waits for `100 Continue`.
    pub(super) awaits_continue: bool,
}

enum BodySource {
    Bytes(Bytes),
    Stream(Box<dyn RequestRead>, Vec<u8>),
}

impl Upload {
    /// Makes the headers agree with the body, and starts on it.
    pub(super) fn of(message: &Message) -> Result<Self, glib::Error> {
        let (content, method) = (message.content()?, message.method());
        let mut fields = message.request_headers().lock();
        if !matches!(fields.encoding(), Encoding::Chunked) && fields.content_length().is_none() {
            match &content {
                Some(Content::Bytes(bytes)) => fields.set_content_length(bytes.len() as u64),
                Some(Content::Stream(_)) => fields.set_encoding(Encoding::Chunked),
                None if matches!(method, Method::POST | Method::PUT | Method::PATCH) => {
                    fields.set_content_length(0)
                }
                None => {}
            }
        }
        let left =
            (fields.encoding() != Encoding::Chunked).then(|| fields.content_length().unwrap_or(0));
        let awaits_continue =
            left != Some(0) && fields.expectations().contains(Expectation::CONTINUE);
        drop(fields);
        let source = match content {
            None => BodySource::Bytes(Bytes::new()),
            Some(Content::Bytes(bytes)) => BodySource::Bytes(Bytes::from_owner(bytes)),
            Some(Content::Stream(stream)) => BodySource::Stream(stream, Vec::new()),
        };
        Ok(Self {
            source,
            left,
            awaits_continue,
        })
    }

    pub(super) fn is_chunked(&self) -> bool {
        self.left.is_none()
    }

    pub(super) fn is_stream(&self) -> bool {
        matches!(self.source, BodySource::Stream(..))
    }

    pub(super) fn is_done(&self) -> bool {
        self.left == Some(0)
    }

    /// The first piece, if it is at hand and can go out with the head.
    pub(super) fn first_piece(&mut self) -> Bytes {
        let most = self.max_piece_size();
        match (&mut self.source, &mut self.left) {
            (BodySource::Bytes(bytes), Some(left)) if !self.awaits_continue => {
                let piece = bytes.split_to(most.min(bytes.len()));
                *left -= piece.len() as u64;
                piece
            }
            _ => Bytes::new(),
        }
    }

    fn max_piece_size(&self) -> usize {
        self.left
            .map_or(PIECE, |left| left.min(PIECE as u64) as usize)
    }

    /// The next piece. An empty one is the end. Whoever ends the wait for `100 Continue` polls again.
    pub(super) fn poll_piece(
        &mut self,
        cx: &mut Context<'_>,
        message: &Message,
    ) -> Poll<Result<Bytes, glib::Error>> {
        if self.awaits_continue {
            return Poll::Pending;
        }
        let most = self.max_piece_size();
        let piece = match &mut self.source {
            _ if most == 0 => return Poll::Ready(Ok(Bytes::new())),
            BodySource::Bytes(bytes) => bytes.split_to(most.min(bytes.len())),
            BodySource::Stream(reader, buffer) => {
                message.mark_body_read();
                ready!(reader.poll_append(cx, buffer, most))
                    .inspect_err(|_| message.mark_body_failed())?;
                // A small piece must not pin a whole buffer while it waits to be sent.
                match buffer.len() < PIECE / 4 {
                    true => buffer.drain(..).collect(),
                    false => std::mem::take(buffer).into(),
                }
            }
        };
        if let Some(left) = &mut self.left {
            if piece.is_empty() {
                message.mark_body_failed();
                let text = "The request body is shorter than its Content-Length";
                return Poll::Ready(Err(glib::Error::new(gio::IOErrorEnum::PartialInput, text)));
            }
            *left -= piece.len() as u64;
        }
        // The response may be read for long, and on another thread than the program's stream.
        if piece.is_empty() || self.is_done() {
            self.source = BodySource::Bytes(Bytes::new());
        }
        Poll::Ready(Ok(piece))
    }
}
