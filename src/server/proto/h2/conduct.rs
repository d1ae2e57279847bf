//! What a client does that may cost it its HTTP/2 connection.

use std::{
    task::{Context, Poll, Waker},
    time::Instant,
};

use bytes::Bytes;
use h2::{Reason, server::SendResponse};

use crate::{codec::RateLimit, limits};

/// Whether the client is in the middle of a field block.
pub(super) enum UnfinishedHead {
    None,
    Begun,
    Since(Instant),
}

impl UnfinishedHead {
    /// When this was first asked during the block that is unfinished, if one is.
    pub(super) fn since(&mut self) -> Option<Instant> {
        let since = match *self {
            Self::None => return None,
            Self::Begun => Instant::now(),
            Self::Since(since) => since,
        };
        *self = Self::Since(since);
        Some(since)
    }
}

/// It is shared by the connection's task, its streams, and the reader of its frames.
pub(super) struct Conduct {
    pub(super) head: UnfinishedHead,
    cancellations: RateLimit,
    /// The code with which the connection is to end, until its task takes it.
    pub(super) expulsion: Option<Reason>,
}

impl Default for Conduct {
    fn default() -> Self {
        Self {
            head: UnfinishedHead::None,
            cancellations: RateLimit::new(limits::CANCELLED_STREAMS),
            expulsion: None,
        }
    }
}

impl Conduct {
    pub(super) fn expel(&mut self, reason: Reason) {
        self.expulsion.get_or_insert(reason);
    }

    /// Counts a stream that the client has reset before its answer.
    pub(super) fn count_cancellation(&mut self) {
        if !self.cancellations.admits(1) {
            self.expel(Reason::ENHANCE_YOUR_CALM);
        }
    }
}

/// Whether the client has reset a stream that has no response yet.
pub(super) fn is_cancelled(responder: &mut SendResponse<Bytes>) -> bool {
    let reset = responder.poll_reset(&mut Context::from_waker(Waker::noop()));
    matches!(reset, Poll::Ready(Ok(_)))
}
