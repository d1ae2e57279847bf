//! The frames that wait to be written, and whether somebody is writing them.
//!
//! Whoever writes takes a batch out, and so holds no lock while it calls the stream.

use std::{cell::RefCell, mem};

use glib::Bytes;

use crate::{
    codec::websocket::{Head, Key, Opcode, Queue},
    websocket::handshake::fill_randomly,
};

pub(super) type Batch = Queue<Bytes>;

/// From this size on, copying a payload costs more than a slice of its own in the write.
pub(super) const LARGE: usize = 32 * 1024;

/// Unwritten pongs, in bytes, at which reading stops. It bounds a peer that pings and never reads.
const PONG_BACKLOG: usize = 64 * 1024;

#[derive(Clone, Copy)]
pub(super) enum Payload<'a> {
    Borrowed(&'a [u8]),
    Shared(&'a Bytes),
}

impl<'a> Payload<'a> {
    pub(super) fn bytes(self) -> &'a [u8] {
        match self {
            Self::Borrowed(bytes) => bytes,
            Self::Shared(bytes) => bytes,
        }
    }
}

#[derive(Default)]
enum WriteState {
    #[default]
    Idle,
    /// Somebody is writing a batch of this size.
    Writing(usize),
    /// The stream did not take the rest of a batch, and the writer task waits until it can.
    Blocked(Batch),
    /// Nothing more can be written.
    Closed,
}

#[derive(Default)]
pub(super) struct SendQueue {
    waiting: Batch,
    state: WriteState,
    /// The bytes of the pongs in `waiting`.
    pongs: usize,
    /// A message was left unwritten, so `drained` must follow.
    pub(super) needs_drained: bool,
}

impl SendQueue {
    pub(super) fn len(&self) -> usize {
        self.waiting.len()
            + match &self.state {
                WriteState::Writing(size) => *size,
                WriteState::Blocked(batch) => batch.len(),
                WriteState::Idle | WriteState::Closed => 0,
            }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(super) fn is_idle(&self) -> bool {
        matches!(self.state, WriteState::Idle)
    }

    pub(super) fn has_too_many_pongs(&self) -> bool {
        self.pongs > PONG_BACKLOG
    }

    pub(super) fn push(&mut self, head: Head, payload: Payload<'_>, masked: bool) {
        let before = self.waiting.len();
        match payload {
            _ if matches!(self.state, WriteState::Closed) => {}
            Payload::Shared(bytes) if !masked && bytes.len() >= LARGE => {
                self.waiting.push_header(head, bytes.len());
                self.waiting.push_shared(bytes.clone());
            }
            _ => (self.waiting).push_frame(head, payload.bytes(), masked.then(masking_key)),
        }
        if head.opcode() == Some(Opcode::Pong) {
            self.pongs += self.waiting.len() - before;
        }
    }

    /// Starts a write. The batch ends in the header of a payload that the caller writes itself.
    pub(super) fn take_with_header(&mut self, head: Head, length: usize) -> Batch {
        self.waiting.push_header(head, length);
        self.take_waiting(length)
    }

    /// Starts a write, if none is under way and there is something to write.
    pub(super) fn take(&mut self) -> Option<Batch> {
        (self.is_idle() && !self.waiting.is_empty()).then(|| self.take_waiting(0))
    }

    /// Like [`Self::take`], but also resumes a blocked batch.
    pub(super) fn resume(&mut self) -> Option<Batch> {
        let WriteState::Blocked(batch) = &mut self.state else {
            return self.take();
        };
        let batch = mem::take(batch);
        self.state = WriteState::Writing(batch.len());
        Some(batch)
    }

    fn take_waiting(&mut self, extra: usize) -> Batch {
        self.state = WriteState::Writing(self.waiting.len() + extra);
        self.pongs = 0;
        mem::take(&mut self.waiting)
    }

    /// Ends a write, and keeps the rest of its batch unless the queue is closed.
    pub(super) fn finish_write(&mut self, rest: &mut Batch) {
        self.state = match self.state {
            WriteState::Closed => WriteState::Closed,
            _ if rest.is_empty() => WriteState::Idle,
            _ => WriteState::Blocked(mem::take(rest)),
        };
    }

    /// Gives up writing. The result is to be dropped once the lock is released.
    pub(super) fn discard(&mut self) -> Self {
        let closed = Self {
            state: WriteState::Closed,
            ..Self::default()
        };
        mem::replace(self, closed)
    }
}

/// Keys are drawn in bulk, to save a system call for each frame.
fn masking_key() -> Key {
    thread_local!(static KEYS: RefCell<Vec<Key>> = const { RefCell::new(Vec::new()) });
    KEYS.with_borrow_mut(|keys| {
        if keys.is_empty() {
            keys.resize(64, Key::default());
            fill_randomly(keys.as_flattened_mut());
        }
        keys.pop().unwrap_or_default()
    })
}
