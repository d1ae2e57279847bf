//! The body of a server's request or response.

mod chunks;
mod length;

use std::{
    fmt, mem, ptr,
    sync::{
        Arc,
        atomic::{AtomicPtr, Ordering::Relaxed},
    },
};

use glib::Bytes;
use parking_lot::{Mutex, MutexGuard};
use smallvec::SmallVec;

pub(crate) use self::chunks::Chunk;
use self::{chunks::Chunks, length::Length};

/// A body, as a sequence of chunks. Clones share the same body.
///
/// ```
/// use bisque::{MessageBody, glib::Bytes};
///
/// let body = MessageBody::new();
/// body.append("Hello, ");
/// body.append_bytes(&Bytes::from_static(b"world"));
/// assert_eq!(&body.flatten()[..], b"Hello, world");
/// assert_eq!(&body.chunk(7).unwrap()[..], b"world");
/// ```
#[derive(Clone, Default, glib::SharedBoxed)]
#[cfg_attr(libsoup_names, shared_boxed_type(name = "SoupMessageBody", nullable))]
#[cfg_attr(
    not(libsoup_names),
    shared_boxed_type(name = "BisqueMessageBody", nullable)
)]
pub struct MessageBody(Arc<Inner>);

/// What a `SoupMessageBody *` points to. C reads the first two fields, which change under the lock.
#[derive(Default)]
#[repr(C)]
pub struct Inner {
    data: AtomicPtr<u8>,
    length: Length,
    content: Mutex<Content>,
}

/// Dropping a `Bytes` can run a program's code, so that is done after unlocking.
#[derive(Default)]
struct Content {
    chunks: Chunks,
    /// Received bytes that follow the chunks. One buffer, so that tiny reads cost no more than their size.
    received: Vec<u8>,
    flattened: Option<Bytes>,
    is_complete: bool,
    discards: bool,
}

/// How far a body has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BodyState {
    /// Every byte appended, discarded or not.
    pub(crate) length: u64,
    pub(crate) is_complete: bool,
    pub(crate) accumulates: bool,
}

/// `data`, with a NUL after it that its length does not count, so that C can read text as a string.
pub(crate) fn terminated(mut data: Vec<u8>) -> Bytes {
    struct Terminated(Vec<u8>);

    impl AsRef<[u8]> for Terminated {
        fn as_ref(&self) -> &[u8] {
            &self.0[..self.0.len() - 1]
        }
    }

    data.reserve_exact(1);
    data.push(0);
    Bytes::from_owned(Terminated(data))
}

impl Content {
    fn state(&self) -> BodyState {
        BodyState {
            length: self.chunks.end() + self.received.len() as u64,
            is_complete: self.is_complete,
            accumulates: !self.discards,
        }
    }
}

impl MessageBody {
    /// An empty body, which accumulates.
    pub fn new() -> Self {
        Self::default()
    }

    /// Empties the body for another message, unless a clone exists. Returns whether it did.
    pub(crate) fn reset_if_unshared(&mut self) -> bool {
        let inner = Arc::get_mut(&mut self.0);
        inner.map(|inner| *inner = Inner::default()).is_some()
    }

    /// The content, with everything in chunks.
    fn chunked(&self) -> MutexGuard<'_, Content> {
        let mut content = self.0.content.lock();
        if !content.received.is_empty() {
            let mut received = mem::take(&mut content.received);
            received.shrink_to(received.len() + 1);
            let bytes = terminated(received);
            if content.chunks.end() == 0 {
                content.flattened = Some(bytes.clone());
            }
            content.chunks.push(bytes.into());
        }
        content
    }

    /// Updates what C sees, and unlocks.
    fn changed(&self, mut content: MutexGuard<'_, Content>) {
        self.0.data.store(ptr::null_mut(), Relaxed);
        self.0.length.set(content.state().length);
        let _stale = content.flattened.take();
        drop(content);
    }

    /// Adds a copy of `data` as a chunk.
    pub fn append(&self, data: impl AsRef<[u8]>) {
        self.append_chunk(Chunk::copy_of(data.as_ref()));
    }

    /// Adds `bytes` as a chunk, without copying.
    pub fn append_bytes(&self, bytes: &Bytes) {
        self.append_chunk(bytes.clone().into());
    }

    pub(crate) fn append_chunk(&self, chunk: Chunk) {
        if !chunk.is_empty() {
            let mut content = self.chunked();
            content.chunks.push(chunk);
            self.changed(content);
        }
    }

    /// Marks the end of a body that is sent in chunks.
    pub fn complete(&self) {
        self.0.content.lock().is_complete = true;
    }

    /// Whether [`Self::complete`] was called.
    pub fn is_complete(&self) -> bool {
        self.state().is_complete
    }

    /// Empties the body, which is then no longer complete.
    pub fn truncate(&self) {
        let mut content = self.0.content.lock();
        let empty = Content {
            discards: content.discards,
            ..Content::default()
        };
        let _old = mem::replace(&mut *content, empty);
        self.changed(content);
    }

    /// The number of bytes appended, including those already discarded.
    pub fn len(&self) -> u64 {
        self.0.content.lock().state().length
    }

    /// Whether nothing was appended.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether chunks are kept once they have been received or written.
    pub fn accumulates(&self) -> bool {
        self.state().accumulates
    }

    /// Turn this off to stream a body of any size in constant memory.
    pub fn set_accumulate(&self, accumulate: bool) {
        self.0.content.lock().discards = !accumulate;
    }

    /// The chunks that the body holds, joined. A NUL follows them in memory.
    pub fn flatten(&self) -> Bytes {
        let content = &mut *self.chunked();
        let flattened = content.flattened.get_or_insert_with(|| {
            let length: usize = content.chunks.iter().map(|chunk| chunk.len()).sum();
            let mut data = Vec::with_capacity(length + 1);
            content
                .chunks
                .iter()
                .for_each(|chunk| data.extend_from_slice(chunk));
            terminated(data)
        });
        // C reads `length` bytes there, so the pointer is only for a body that is whole.
        if flattened.len() as u64 == content.chunks.end() {
            let data = if flattened.is_empty() {
                c"".as_ptr().cast()
            } else {
                flattened[..].as_ptr()
            };
            self.0.data.store(data.cast_mut(), Relaxed);
        }
        flattened.clone()
    }

    /// The bytes from `offset` to the end of the chunk that holds it.
    ///
    /// At the end of a complete body that is an empty chunk. `None` means that
    /// the bytes are still to come, or were discarded.
    pub fn chunk(&self, offset: u64) -> Option<Bytes> {
        let mut content = self.chunked();
        if content.is_complete && offset == content.chunks.end() {
            return Some(Bytes::from_static(b""));
        }
        content
            .chunks
            .starting_at(offset)
            .next()
            .map(Chunk::into_bytes)
    }

    /// Takes note of a chunk that was received: appends it, if the body accumulates.
    pub fn got_chunk(&self, chunk: &Bytes) {
        if self.accumulates() {
            self.append_bytes(chunk);
        }
    }

    /// Takes note that the first chunk was written: discards it, unless the body accumulates.
    pub fn wrote_chunk(&self, chunk: &Bytes) {
        let mut content = self.chunked();
        if content.discards && !chunk.is_empty() {
            let _spent = content.chunks.pop_before(u64::MAX);
            self.changed(content);
        }
    }

    /// The bytes in chunks that were not discarded.
    pub(crate) fn held_len(&self) -> u64 {
        self.chunked().chunks.held_len()
    }

    pub(crate) fn state(&self) -> BodyState {
        self.0.content.lock().state()
    }

    /// Like [`Self::got_chunk`], but gathers copies in one buffer, which [`Self::flatten`] then uses as it is.
    pub(crate) fn got_data(&self, data: &[u8]) {
        let mut content = self.0.content.lock();
        if !content.discards {
            content.received.extend_from_slice(data);
            self.changed(content);
        }
    }

    /// Gives a writer at `offset` up to `limit` chunks, under one lock.
    pub(crate) fn pending(
        &self,
        offset: u64,
        limit: usize,
        out: &mut impl Extend<Chunk>,
    ) -> BodyState {
        let mut content = self.chunked();
        out.extend(content.chunks.starting_at(offset).take(limit));
        content.state()
    }

    /// Discards the chunks before `offset`, unless the body accumulates.
    pub(crate) fn wrote_up_to(&self, offset: u64) {
        let mut spent = SmallVec::<[Chunk; 2]>::new();
        let mut content = self.chunked();
        if content.discards {
            spent.extend(std::iter::from_fn(|| content.chunks.pop_before(offset)));
            self.changed(content);
        }
    }
}

impl fmt::Debug for MessageBody {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = self.state();
        f.debug_struct("MessageBody")
            .field("len", &state.length)
            .field("is_complete", &state.is_complete)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn received_data_is_flattened_without_a_copy() {
        let body = MessageBody::new();
        (0..1000).for_each(|_| body.got_data(b"x"));
        let chunk = body.chunk(0).unwrap();
        assert_eq!(chunk.len(), 1000);
        assert_eq!(body.flatten()[..].as_ptr(), chunk[..].as_ptr());
    }

    #[test]
    fn a_writer_resumes_within_a_chunk_and_leaves_nothing_behind() {
        let body = MessageBody::new();
        body.set_accumulate(false);
        ["abc", "de", "f"]
            .into_iter()
            .for_each(|chunk| body.append(chunk));
        body.wrote_up_to(4);
        let mut chunks = Vec::new();
        assert_eq!(body.pending(4, 10, &mut chunks).length, 6);
        assert_eq!(
            chunks.iter().map(|chunk| &chunk[..]).collect::<Vec<_>>(),
            [b"e", b"f"]
        );
        assert_eq!(&body.flatten()[..], b"def");
        assert!(
            body.0.data.load(Relaxed).is_null(),
            "C would read 6 bytes there"
        );
    }
}
