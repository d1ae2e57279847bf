//! Output that waits for one vectored write.

use std::{
    io::IoSlice,
    task::{Context, Poll, ready},
};

use smallvec::SmallVec;

use crate::{http::Chunk, server::message::Aborted, transport::Transport};

/// Up to this size, copying a chunk costs less than another slice.
const COPY_LIMIT: usize = 1024;

/// Room for a usual head, or for a few.
const TEXT_CAPACITY: usize = 1000;

/// The bytes and the chunks that are gathered before a write.
const BATCH_SIZE: usize = 64 * 1024;
const BATCH_CHUNKS: usize = 16;

/// It holds no memory while it is empty.
#[derive(Default)]
pub(super) struct WriteQueue {
    /// Heads, framing and small chunks.
    text: Vec<u8>,
    /// Larger chunks, each with its place in the text.
    chunks: Vec<(usize, Chunk)>,
    sent: usize,
}

impl WriteQueue {
    pub(super) fn text(&mut self) -> &mut Vec<u8> {
        if self.text.capacity() == 0 {
            self.text.reserve(TEXT_CAPACITY);
        }
        &mut self.text
    }

    pub(super) fn push(&mut self, chunk: Chunk) {
        if chunk.len() <= COPY_LIMIT {
            self.text().extend_from_slice(&chunk);
        } else {
            self.chunks.push((self.text.len(), chunk));
        }
    }

    fn len(&self) -> usize {
        self.text.len()
            + self
                .chunks
                .iter()
                .map(|(_, chunk)| chunk.len())
                .sum::<usize>()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.text.is_empty() && self.chunks.is_empty()
    }

    pub(super) fn is_full(&self) -> bool {
        self.len() >= BATCH_SIZE || self.chunks.len() >= BATCH_CHUNKS
    }

    /// Whether it refers to memory of the program's, which may go with the message.
    pub(super) fn borrows(&self) -> bool {
        !self.chunks.is_empty()
    }

    /// Makes one write. Once all is sent, it returns the spent outbox, to be
    /// dropped outside any lock: dropping a chunk can run the program's code.
    pub(super) fn poll_send(
        &mut self,
        cx: &mut Context<'_>,
        transport: &Transport,
    ) -> Poll<Result<Option<Self>, Aborted>> {
        if !self.is_empty() {
            let mut slices = SmallVec::<[IoSlice<'_>; 4]>::new();
            let mut from = 0;
            for (place, chunk) in &self.chunks {
                slices.extend([IoSlice::new(&self.text[from..*place]), IoSlice::new(chunk)]);
                from = *place;
            }
            slices.extend(
                self.text
                    .get(from..)
                    .filter(|rest| !rest.is_empty())
                    .map(IoSlice::new),
            );
            let mut unsent = &mut slices[..];
            IoSlice::advance_slices(&mut unsent, self.sent);
            match ready!(transport.poll_write(cx, unsent)) {
                Ok(0) | Err(_) => return Poll::Ready(Err(Aborted)),
                Ok(count) => self.sent += count,
            }
        }
        Poll::Ready(Ok((self.sent >= self.len()).then(|| std::mem::take(self))))
    }
}
