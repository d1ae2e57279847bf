//! The chunks of a body, found by their offsets.

use std::{mem, ops::Deref};

use glib::Bytes;
use smallvec::SmallVec;

/// Makes a [`Chunk`] as large as the two allocations that it saves would be.
const INLINE_SIZE: usize = 62;

/// A piece of a body, which is cheap to clone. It dereferences to its bytes.
#[derive(Clone, Debug)]
pub(crate) enum Chunk {
    Inline(u8, [u8; INLINE_SIZE]),
    Shared(Bytes),
}

impl Chunk {
    /// The most bytes that [`Self::copy_of`] takes without an allocation.
    #[cfg(feature = "capi")]
    pub(crate) const INLINE_SIZE: usize = INLINE_SIZE;

    pub(crate) fn copy_of(data: &[u8]) -> Self {
        let mut inline = [0; INLINE_SIZE];
        match inline.get_mut(..data.len()) {
            Some(room) => room.copy_from_slice(data),
            None => return Self::Shared(data.into()),
        }
        Self::Inline(data.len() as u8, inline)
    }

    /// The chunk without its first `count` bytes.
    pub(crate) fn skip(&self, count: usize) -> Self {
        match self {
            _ if count == 0 => self.clone(),
            Self::Inline(..) => Self::copy_of(&self[count..]),
            Self::Shared(bytes) => Self::Shared(Bytes::from_bytes(bytes, count..)),
        }
    }

    pub(crate) fn into_bytes(self) -> Bytes {
        match self {
            Self::Inline(..) => Bytes::from(&*self),
            Self::Shared(bytes) => bytes,
        }
    }
}

impl Deref for Chunk {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Inline(length, data) => &data[..usize::from(*length)],
            Self::Shared(bytes) => bytes,
        }
    }
}

impl From<Bytes> for Chunk {
    fn from(bytes: Bytes) -> Self {
        Self::Shared(bytes)
    }
}

/// A queue of chunks that are not empty.
#[derive(Default)]
pub(super) struct Chunks {
    /// Each chunk after its offset in the body. Those before `first` are spent.
    entries: SmallVec<[(u64, Chunk); 1]>,
    first: usize,
    /// Where the last search ended. A writer's next one is for the entry after it.
    cursor: usize,
    /// The offset after the last chunk.
    end: u64,
}

impl Chunks {
    pub(super) fn end(&self) -> u64 {
        self.end
    }

    pub(super) fn held_len(&self) -> u64 {
        (self.entries.get(self.first)).map_or(0, |(start, _)| self.end - start)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Chunk> {
        self.entries[self.first..].iter().map(|(_, chunk)| chunk)
    }

    pub(super) fn push(&mut self, chunk: Chunk) {
        let start = self.end;
        self.end += chunk.len() as u64;
        self.entries.push((start, chunk));
    }

    /// Removes the first chunk, if it ends at or before `offset`.
    pub(super) fn pop_before(&mut self, offset: u64) -> Option<Chunk> {
        let (start, chunk) = self.entries.get_mut(self.first)?;
        if *start + chunk.len() as u64 > offset {
            return None;
        }
        let chunk = mem::replace(chunk, Chunk::copy_of(&[]));
        self.first += 1;
        if self.first * 2 >= self.entries.len() {
            self.entries.drain(..self.first);
            self.cursor = self.cursor.saturating_sub(mem::take(&mut self.first));
        }
        Some(chunk)
    }

    /// The body from `offset` on. Nothing if the chunk there is gone.
    pub(super) fn starting_at(&mut self, offset: u64) -> impl Iterator<Item = Chunk> {
        let index = self.find(offset).unwrap_or(self.entries.len());
        (self.entries[index..].iter())
            .map(move |(start, chunk)| chunk.skip(offset.saturating_sub(*start) as usize))
    }

    fn find(&mut self, offset: u64) -> Option<usize> {
        let holds = |index: &usize| {
            (self.entries.get(*index)).is_some_and(|(start, chunk)| {
                (*start..start + chunk.len() as u64).contains(&offset)
            })
        };
        let search = || {
            self.entries
                .partition_point(|(start, _)| *start <= offset)
                .checked_sub(1)
        };
        let near = [self.cursor, self.cursor + 1].into_iter().find(holds);
        self.cursor = near.or_else(|| search().filter(holds))?;
        Some(self.cursor)
    }
}
