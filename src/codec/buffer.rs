//! The buffer of bytes that were read and not yet parsed.

use std::{
    cell::RefCell,
    task::{Poll, ready},
};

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

/// Unparsed input.
///
/// A transport appends to [`Self::with_room`], whose memory comes from a pool of the thread's.
/// A source that needs initialised memory is read with [`Self::poll_fill`].
#[derive(Default)]
pub(crate) struct ReadBuffer {
    data: Vec<u8>,
    start: usize,
    /// The bytes at the end of `data` that are only room, kept so that they are zeroed once.
    spare: u32,
    has_ended: bool,
}

impl ReadBuffer {
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.data[self.start..self.end()]
    }

    #[cfg(feature = "rustls")]
    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.data[self.start..]
    }

    pub(crate) fn len(&self) -> usize {
        self.end() - self.start
    }

    fn end(&self) -> usize {
        self.data.len() - self.spare as usize
    }

    /// Whether the last read of [`Self::poll_fill`] met the end of its source.
    pub(crate) fn has_ended(&self) -> bool {
        self.has_ended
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

    /// Adds what one call of `read` gives.
    pub(crate) fn poll_fill(
        &mut self,
        read: impl FnOnce(&mut [u8]) -> Poll<Result<usize, glib::Error>>,
    ) -> Poll<Result<(), glib::Error>> {
        let length = self.len();
        if self.start > 0 {
            self.data.copy_within(self.start..self.start + length, 0);
            self.start = 0;
        }
        if !(ROOM / 2..=CAPACITY).contains(&(self.data.len() - length)) {
            self.data.resize(length + ROOM, 0);
        }
        self.spare = (self.data.len() - length) as u32;
        let count = ready!(read(&mut self.data[length..]))?;
        self.spare -= count as u32;
        self.has_ended = count == 0;
        Poll::Ready(Ok(()))
    }

    /// The vector to append to, with room for a read.
    pub(crate) fn with_room(&mut self) -> &mut Vec<u8> {
        self.data.truncate(self.end());
        self.spare = 0;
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
        Self {
            data,
            start: 0,
            spare: 0,
            has_ended: false,
        }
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
