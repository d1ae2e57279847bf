//! Frames in, slices to write out.

use std::{collections::VecDeque, io::IoSlice, mem};

use super::{
    Head, Key,
    frame::{self, Header},
};

/// Copies are joined up to this size, so that memory is freed as they are written.
const RUN: usize = 64 * 1024;

/// Unwritten bytes. Short payloads are copied together, and long ones stay in their `B`.
pub(crate) struct Queue<B> {
    parts: VecDeque<Part<B>>,
    /// The copies that follow `parts`.
    tail: Vec<u8>,
    /// How much of the first part, or else of the tail, is written.
    written: usize,
    len: usize,
}

enum Part<B> {
    Copied(Vec<u8>),
    Shared(B),
}

impl<B: AsRef<[u8]>> Part<B> {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Copied(bytes) => bytes,
            Self::Shared(bytes) => bytes.as_ref(),
        }
    }
}

impl<B> Default for Queue<B> {
    fn default() -> Self {
        Self {
            parts: VecDeque::new(),
            tail: Vec::new(),
            written: 0,
            len: 0,
        }
    }
}

impl<B: AsRef<[u8]>> Queue<B> {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds a frame with a copy of `payload`.
    pub(crate) fn push_frame(&mut self, head: Head, payload: &[u8], key: Option<Key>) {
        if self.tail.len() + payload.len() > RUN {
            self.seal();
        }
        self.tail.reserve(Header::MAX_SIZE + payload.len());
        self.write_header(head, payload.len(), key);
        let start = self.tail.len();
        self.push_copy(payload);
        if let Some(mut key) = key {
            frame::mask(&mut self.tail[start..], &mut key);
        }
    }

    /// Adds the header of an unmasked frame. Its payload must follow.
    pub(crate) fn push_header(&mut self, head: Head, length: usize) {
        self.write_header(head, length, None);
    }

    pub(crate) fn push_copy(&mut self, bytes: &[u8]) {
        self.tail.extend_from_slice(bytes);
        self.len += bytes.len();
    }

    pub(crate) fn push_shared(&mut self, bytes: B) {
        self.seal();
        self.len += bytes.as_ref().len();
        self.parts.push_back(Part::Shared(bytes));
    }

    fn write_header(&mut self, head: Head, length: usize, key: Option<Key>) {
        let (before, length) = (self.tail.len(), length as u64);
        Header { head, length, key }.write(&mut self.tail);
        self.len += self.tail.len() - before;
    }

    fn seal(&mut self) {
        if !self.tail.is_empty() {
            self.parts
                .push_back(Part::Copied(mem::take(&mut self.tail)));
        }
    }

    pub(crate) fn slices(&self) -> impl Iterator<Item = IoSlice<'_>> {
        let mut written = self.written;
        (self.parts.iter().map(Part::bytes))
            .chain([&self.tail[..]])
            .map(move |bytes| IoSlice::new(&bytes[mem::take(&mut written)..]))
            .filter(|slice| !slice.is_empty())
    }

    /// Discards up to `count` bytes, and returns what is left of `count`.
    pub(crate) fn advance(&mut self, count: usize) -> usize {
        if let Some(rest) = count.checked_sub(self.len) {
            *self = Self::default();
            return rest;
        }
        self.len -= count;
        self.written += count;
        while let Some(part) = self.parts.front()
            && let Some(rest) = self.written.checked_sub(part.bytes().len())
        {
            self.written = rest;
            self.parts.pop_front();
        }
        0
    }
}

#[cfg(test)]
mod tests {
    use super::{super::Opcode, *};

    #[test]
    fn bytes_leave_in_order_at_any_pace() {
        for step in 1..24 {
            let mut queue = Queue::default();
            queue.push_frame(
                Head::whole(Opcode::Text),
                b"Hello",
                Some(*b"\x37\xfa\x21\x3d"),
            );
            queue.push_header(Head::whole(Opcode::Binary), 3);
            queue.push_shared(b"abc");
            queue.push_frame(Head::whole(Opcode::Ping), b"", None);
            let mut wire = Vec::new();
            while !queue.is_empty() {
                wire.extend(queue.slices().flat_map(|slice| slice.to_vec()).take(step));
                queue.advance(step);
            }
            assert_eq!(
                wire,
                b"\x81\x85\x37\xfa\x21\x3d\x7f\x9f\x4d\x51\x58\x82\x03abc\x89\x00"
            );
            assert_eq!(queue.tail.capacity() + queue.parts.capacity(), 0);
        }
    }
}
