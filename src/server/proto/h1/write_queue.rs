//! Output that waits for one vectored write.

use std::{
    cell::Cell,
    io::IoSlice,
    mem,
    task::{Context, Poll, ready},
};

use smallvec::SmallVec;

use crate::{
    http::Chunk, runtime::syscall::Attempt, server::message::Aborted, transport::Transport,
};

/// Up to this size, copying a chunk costs less than another slice.
const COPY_LIMIT: usize = 1024;

/// Room for a usual head, or for a few.
const TEXT_CAPACITY: usize = 1000;

/// The bytes and the chunks that are gathered before a write.
const BATCH_SIZE: usize = 64 * 1024;
const BATCH_CHUNKS: usize = 16;

thread_local! {
    /// The text of the last queue that was sent, for the next connection that writes.
    static SPARE_TEXT: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// Larger chunks, each with its place in the text.
type Chunks = Vec<(usize, Chunk)>;

/// It holds no memory while it is empty.
#[derive(Default)]
pub(super) struct WriteQueue {
    /// Heads, framing and small chunks.
    text: Vec<u8>,
    chunks: Chunks,
    sent: usize,
}

impl WriteQueue {
    pub(super) fn text(&mut self) -> &mut Vec<u8> {
        if self.text.capacity() == 0 {
            self.text = SPARE_TEXT.try_with(Cell::take).unwrap_or_default();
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

    /// Makes one write. Once all is sent, it returns the spent chunks, to be
    /// dropped outside any lock: dropping a chunk can run the program's code.
    pub(super) fn poll_send(
        &mut self,
        cx: &mut Context<'_>,
        transport: &Transport,
    ) -> Poll<Result<Option<Chunks>, Aborted>> {
        if !self.is_empty() {
            let attempt = match self.chunks.is_empty() {
                true => transport.poll_write(cx, &[IoSlice::new(&self.text[self.sent..])]),
                false => self.poll_write_vectored(cx, transport),
            };
            match ready!(attempt) {
                Ok(0) | Err(_) => return Poll::Ready(Err(Aborted)),
                Ok(count) => self.sent += count,
            }
        }
        if self.sent < self.len() {
            return Poll::Ready(Ok(None));
        }
        let Self {
            mut text, chunks, ..
        } = mem::take(self);
        if text.capacity() == TEXT_CAPACITY {
            text.clear();
            let _ = SPARE_TEXT.try_with(|spare| spare.set(text));
        }
        Poll::Ready(Ok(Some(chunks)))
    }

    fn poll_write_vectored(&self, cx: &mut Context<'_>, transport: &Transport) -> Attempt {
        let mut slices = SmallVec::<[IoSlice<'_>; 4]>::new();
        let mut from = 0;
        for (place, chunk) in &self.chunks {
            slices.extend([IoSlice::new(&self.text[from..*place]), IoSlice::new(chunk)]);
            from = *place;
        }
        let rest = self.text.get(from..).filter(|rest| !rest.is_empty());
        slices.extend(rest.map(IoSlice::new));
        let mut unsent = &mut slices[..];
        IoSlice::advance_slices(&mut unsent, self.sent);
        transport.poll_write(cx, unsent)
    }
}
