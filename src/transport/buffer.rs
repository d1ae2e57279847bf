//! The buffer of bytes that were read and not yet parsed.

use std::cell::RefCell;

/// The size of a pooled buffer.
const CAPACITY: usize = 64 * 1024;

/// The least room that a read is given.
const ROOM: usize = 16 * 1024;

/// A rest up to this size is copied out rather than pin a whole buffer while its peer is silent.
const SMALL_REST: usize = 1024;

/// Buffers that a thread keeps. Connections take turns, so few are in use at once.
const POOLED: usize = 8;

thread_local! {
    static POOL: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

/// Unparsed input. It borrows its memory from the thread while it has any.
#[derive(Default)]
pub(crate) struct ReadBuffer {
    data: Vec<u8>,
    start: usize,
}

impl ReadBuffer {
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.data[self.start..]
    }

    pub(crate) fn len(&self) -> usize {
        self.data.len() - self.start
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Discards the first `count` bytes.
    pub(crate) fn consume(&mut self, count: usize) {
        self.start += count.min(self.len());
    }

    /// Moves as many bytes as fit to `buffer`, and returns the count.
    pub(crate) fn move_to(&mut self, buffer: &mut [u8]) -> usize {
        let count = self.len().min(buffer.len());
        buffer[..count].copy_from_slice(&self.bytes()[..count]);
        self.start += count;
        count
    }

    /// Gives the memory back, before a wait, unless much is still unparsed.
    pub(crate) fn release(&mut self) {
        if self.len() <= SMALL_REST && self.data.capacity() >= CAPACITY {
            *self = self.bytes().to_vec().into();
        }
    }

    /// The vector to append to, with room for a read.
    pub(crate) fn with_room(&mut self) -> &mut Vec<u8> {
        if self.data.capacity() < CAPACITY {
            let pooled = POOL.try_with(|pool| pool.borrow_mut().pop()).ok().flatten();
            let mut data = pooled.unwrap_or_else(|| Vec::with_capacity(CAPACITY));
            data.extend_from_slice(self.bytes());
            *self = data.into();
        } else if self.is_empty() || self.data.capacity() - self.data.len() < ROOM {
            self.data.drain(..self.start);
            self.start = 0;
        }
        self.data.reserve(ROOM);
        &mut self.data
    }
}

impl From<Vec<u8>> for ReadBuffer {
    fn from(data: Vec<u8>) -> Self {
        Self { data, start: 0 }
    }
}

impl Drop for ReadBuffer {
    fn drop(&mut self) {
        if self.data.capacity() == CAPACITY {
            let mut data = std::mem::take(&mut self.data);
            data.clear();
            let _ = POOL.try_with(|pool| {
                let mut pool = pool.borrow_mut();
                if pool.len() < POOLED {
                    pool.push(data);
                }
            });
        }
    }
}
