//! Detecting the abuse for which an HTTP/2 connection is closed: rapid resets and endless heads.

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
    /// Since when a field block has been unfinished, if one is. The clock starts at the first call.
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

/// What a client has done wrong. The connection's task, its streams and its frame reader share it.
pub(super) struct AbuseGuard {
    pub(super) head: UnfinishedHead,
    cancellations: RateLimit,
    /// The code with which the connection is to end, until its task takes it.
    pub(super) connection_error: Option<Reason>,
}

impl Default for AbuseGuard {
    fn default() -> Self {
        Self {
            head: UnfinishedHead::None,
            cancellations: RateLimit::new(limits::CANCELLED_STREAMS),
            connection_error: None,
        }
    }
}

impl AbuseGuard {
    pub(super) fn fail(&mut self, reason: Reason) {
        self.connection_error.get_or_insert(reason);
    }

    /// Counts a stream that the client has reset before its answer.
    pub(super) fn count_cancellation(&mut self) {
        if !self.cancellations.admits(1) {
            self.fail(Reason::ENHANCE_YOUR_CALM);
        }
    }
}

/// Whether the client has reset a stream that has no response yet.
pub(super) fn is_cancelled(responder: &mut SendResponse<Bytes>) -> bool {
    let reset = responder.poll_reset(&mut Context::from_waker(Waker::noop()));
    matches!(reset, Poll::Ready(Ok(_)))
}
