//! The bytes that a stage of a body has read ahead.

use std::task::{Poll, ready};

const READ_SIZE: usize = 16 * 1024;

/// Bytes that were read from a source, and are still to be used.
#[derive(Default)]
pub(crate) struct Window {
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    has_ended: bool,
}

impl Window {
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Whether the source has no more.
    pub(crate) fn has_ended(&self) -> bool {
        self.has_ended
    }

    pub(crate) fn consume(&mut self, count: usize) {
        self.start += count;
    }

    /// Moves up to `limit` bytes to `output`, and returns their number.
    pub(crate) fn move_to(&mut self, output: &mut [u8], limit: usize) -> usize {
        let count = self.bytes().len().min(output.len()).min(limit);
        output[..count].copy_from_slice(&self.bytes()[..count]);
        self.consume(count);
        count
    }

    /// Adds what one call of `read` gives.
    pub(crate) fn poll_fill(
        &mut self,
        read: impl FnOnce(&mut [u8]) -> Poll<Result<usize, glib::Error>>,
    ) -> Poll<Result<(), glib::Error>> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.buffer.len() - self.end < READ_SIZE / 2 {
            self.buffer.resize(self.end + READ_SIZE, 0);
        }
        let count = ready!(read(&mut self.buffer[self.end..]))?;
        self.end += count;
        self.has_ended = count == 0;
        Poll::Ready(Ok(()))
    }
}
