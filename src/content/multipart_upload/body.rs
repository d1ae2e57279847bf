//! Reading the pieces of an upload one after the other, once for each attempt of its message.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use gio::{Cancellable, IOErrorEnum, prelude::*};

use crate::{
    client::{RequestRead, RequestSource},
    gobject::Confined,
    runtime::{self, gio_call},
    transport::{self, Reader},
};

#[derive(Clone)]
pub(super) enum Piece {
    Bytes(glib::Bytes),
    /// A file, and the size that it had when it was added.
    File(gio::File, u64),
    Stream(Arc<StreamPiece>),
}

pub(super) struct StreamPiece {
    stream: Confined<gio::InputStream>,
    length: Option<u64>,
    /// Where the content starts, if the stream can seek.
    start: Option<i64>,
    is_read: AtomicBool,
}

impl Piece {
    pub(super) fn of_stream(stream: &gio::InputStream, length: Option<u64>) -> Self {
        let seekable = stream.dynamic_cast_ref::<gio::Seekable>();
        Self::Stream(Arc::new(StreamPiece {
            stream: Confined::new(stream.clone()),
            length,
            start: seekable.filter(|it| it.can_seek()).map(SeekableExt::tell),
            is_read: AtomicBool::new(false),
        }))
    }

    fn length(&self) -> Option<u64> {
        match self {
            Self::Bytes(bytes) => Some(bytes.len() as u64),
            Self::File(_, size) => Some(*size),
            Self::Stream(piece) => piece.length,
        }
    }

    /// With `blocking`, files and streams are used through their blocking methods.
    async fn open(self, blocking: Option<Cancellable>) -> Result<Content, glib::Error> {
        let (stream, owner) = match self {
            Self::Bytes(bytes) => return Ok(Content::Bytes(bytes)),
            Self::File(file, _) if blocking.is_some() => {
                (file.read(blocking.as_ref())?.upcast(), None)
            }
            Self::File(file, _) => (gio_call::open(file).await?.upcast(), None),
            Self::Stream(piece) => (piece.rewound().await?, Some(piece.stream.clone())),
        };
        Ok(Content::Reader(Reader::of_program(stream, owner, blocking)))
    }
}

impl StreamPiece {
    async fn rewound(&self) -> Result<gio::InputStream, glib::Error> {
        drop(transport::take_over(&self.stream).await?);
        if !self.is_read.swap(true, Ordering::SeqCst) {
            return self.stream.get();
        }
        // The last attempt may have left a cancelled read, whose end gio does not signal.
        while self.stream.with(InputStreamExt::has_pending)? {
            runtime::sleep(Duration::from_millis(1)).await;
        }
        let stream = self.stream.get()?;
        let seekable = stream.dynamic_cast_ref::<gio::Seekable>();
        let (seekable, start) = seekable.zip(self.start).ok_or_else(not_rewindable)?;
        seekable.seek(start, glib::SeekType::Set, Cancellable::NONE)?;
        Ok(stream)
    }
}

fn not_rewindable() -> glib::Error {
    let text = "The request must be sent again, but a part of it was read and cannot be rewound";
    glib::Error::new(IOErrorEnum::NotSupported, text)
}

/// The whole body: the parts' contents, and the text before, between and after them.
#[derive(Clone)]
pub(super) struct Pieces(pub(super) Arc<[Piece]>);

impl Pieces {
    pub(super) fn length(&self) -> Option<u64> {
        (self.0.iter()).try_fold(0u64, |sum, piece| sum.checked_add(piece.length()?))
    }

    fn unseekable(&self) -> impl Iterator<Item = &StreamPiece> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Stream(piece) if piece.start.is_none() => Some(&**piece),
            _ => None,
        })
    }
}

impl RequestSource for Pieces {
    fn open(&self, blocking: Option<Cancellable>) -> Result<Box<dyn RequestRead>, glib::Error> {
        if self.is_consumed() {
            return Err(not_rewindable());
        }
        Ok(Box::new(Reading {
            pieces: self.clone(),
            blocking,
            index: 0,
            offset: 0,
            step: Step::Unopened,
        }))
    }

    fn can_replay(&self) -> bool {
        self.unseekable().next().is_none()
    }

    fn is_consumed(&self) -> bool {
        (self.unseekable()).any(|piece| piece.is_read.load(Ordering::SeqCst))
    }
}

enum Content {
    Bytes(glib::Bytes),
    Reader(Reader),
}

enum Step {
    Unopened,
    Opening(Pin<Box<dyn Future<Output = Result<Content, glib::Error>> + Send>>),
    Open(Content),
}

struct Reading {
    pieces: Pieces,
    blocking: Option<Cancellable>,
    /// The current piece, and how much of it was read.
    index: usize,
    offset: u64,
    step: Step,
}

impl Reading {
    /// Appends up to `limit` bytes of the current piece. 0 is its end.
    fn poll_piece(
        &mut self,
        piece: &Piece,
        cx: &mut Context<'_>,
        buffer: &mut Vec<u8>,
        limit: usize,
    ) -> Poll<Result<usize, glib::Error>> {
        let content = loop {
            match &mut self.step {
                Step::Unopened => {
                    let open = piece.clone().open(self.blocking.clone());
                    self.step = Step::Opening(Box::pin(open));
                }
                Step::Opening(open) => self.step = Step::Open(ready!(open.as_mut().poll(cx))?),
                Step::Open(content) => break content,
            }
        };
        let left = piece.length().map(|length| length - self.offset);
        let most = left.unwrap_or(u64::MAX).min(limit as u64) as usize;
        let count = match (content, piece) {
            (Content::Bytes(bytes), _) => {
                buffer.extend_from_slice(&bytes[self.offset as usize..][..most]);
                most
            }
            // A file that has grown is found by a read past its size.
            (Content::Reader(reader), Piece::File(file, _)) => {
                let count = ready!(reader.poll_append(cx, buffer, most.max(1)))?;
                if (count == 0) != (most == 0) {
                    let text = format!("The size of “{}” has changed", file.parse_name());
                    return Poll::Ready(Err(glib::Error::new(IOErrorEnum::PartialInput, &text)));
                }
                count
            }
            (Content::Reader(_), _) if most == 0 => 0,
            (Content::Reader(reader), _) => ready!(reader.poll_append(cx, buffer, most))?,
        };
        if count == 0 && left.is_some_and(|left| left > 0) {
            let text = "A part of the request body is shorter than its length";
            return Poll::Ready(Err(glib::Error::new(IOErrorEnum::PartialInput, text)));
        }
        Poll::Ready(Ok(count))
    }
}

impl RequestRead for Reading {
    fn poll_append(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut Vec<u8>,
        limit: usize,
    ) -> Poll<Result<usize, glib::Error>> {
        let mut total = 0;
        // Pieces in memory are joined, so that a form of many fields does not cost a write for each.
        while let Some(piece) = self.pieces.0.get(self.index).cloned()
            && total < limit
            && (total == 0 || matches!(piece, Piece::Bytes(_)))
        {
            match ready!(self.poll_piece(&piece, cx, buffer, limit - total))? {
                0 => (self.index, self.offset, self.step) = (self.index + 1, 0, Step::Unopened),
                count => (self.offset, total) = (self.offset + count as u64, total + count),
            }
        }
        Poll::Ready(Ok(total))
    }
}
