//! The state that h2 does not keep: the streams that wait for a head, and the liveness probe.
//!
//! ```text
//!       a request             a second of silence          more silence
//! Idle ───────────> Expecting ───────────────────> Pinged ─────────────> Unresponsive
//!   ^─────────────────────┴──── any input ───────────┴──────────────────────┘
//! ```
//!
//! The probe belongs to the connection, so it goes on when its request is cancelled.

use std::{
    collections::{BTreeMap, VecDeque},
    task::Waker,
    time::{Duration, Instant, SystemTime},
};

use h2::Reason;

use super::http2_error;
use crate::{client::proto::InterimLimit, codec::http2::Violation, limits};

/// The silence after a request that is worth a ping. There is no second one while it waits,
/// since some servers take that for abuse.
const PING_DELAY: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default)]
enum Probe {
    #[default]
    Idle,
    Expecting {
        until: Instant,
        pong_wait: Duration,
    },
    Pinged {
        until: Instant,
    },
    Unresponsive,
}

/// What the connection must do for its probe.
pub(super) enum ProbeAction {
    Ping,
    Retire,
}

/// Why a stream may never get its head.
pub(super) enum ConnectionFault {
    Unresponsive,
    GoAway(GoAway),
}

#[derive(Clone)]
pub(super) struct GoAway {
    pub(super) reason: Reason,
    pub(super) error: glib::Error,
    pub(super) at: Instant,
}

/// A stream that has yet to take its final head.
#[derive(Default)]
pub(super) struct PendingStream {
    waker: Option<Waker>,
    pub(super) interim: InterimLimit,
    unread_interim: usize,
    /// Its final head has gone to h2.
    pub(super) has_final_head: bool,
}

impl PendingStream {
    /// Whether there is room for another informational response, which then takes it.
    pub(super) fn queue_interim(&mut self) -> bool {
        let has_room = self.unread_interim < limits::UNREAD_INTERIM_RESPONSES;
        self.unread_interim += usize::from(has_room);
        has_room
    }
}

#[derive(Default)]
pub(super) struct State {
    streams: BTreeMap<u32, PendingStream>,
    /// Targets that h2 cannot hold, with their streams, until their heads go out.
    pub(super) targets: VecDeque<(u32, String)>,
    probe: Probe,
    /// By the wall clock, which runs on during a suspend.
    last_input: Option<SystemTime>,
    keepalive: Option<Instant>,
    goaway: Option<GoAway>,
    /// The streams have not been woken for a fault yet. h2 first handles the frames before it.
    has_unreported_fault: bool,
    /// The rule of the connection that the server broke.
    pub(super) violation: Option<Violation>,
}

impl State {
    /// Records a request, and returns whether the server has ever sent anything.
    pub(super) fn open_stream(&mut self, stream: u32, timeout: Option<Duration>) -> bool {
        self.streams.insert(stream, PendingStream::default());
        self.expect_input(timeout);
        self.last_input.is_some()
    }

    /// Starts the probe, unless it is under way. `timeout` is the session's.
    pub(super) fn expect_input(&mut self, timeout: Option<Duration>) {
        if let Probe::Idle = self.probe {
            let timeout = timeout.unwrap_or(Duration::MAX);
            self.probe = Probe::Expecting {
                until: Instant::now() + PING_DELAY.min(timeout / 4),
                pong_wait: limits::HTTP2_PONG_WAIT.min(timeout / 2),
            };
        }
    }

    pub(super) fn last_input(&self) -> Option<SystemTime> {
        self.last_input
    }

    pub(super) fn remove_stream(&mut self, stream: u32) -> Option<PendingStream> {
        self.streams.remove(&stream)
    }

    /// The stream, if its final head is still to come.
    pub(super) fn pending(&mut self, stream: u32) -> Option<&mut PendingStream> {
        self.streams
            .get_mut(&stream)
            .filter(|it| !it.has_final_head)
    }

    pub(super) fn dequeue_interim(&mut self, stream: u32) {
        if let Some(pending) = self.streams.get_mut(&stream) {
            pending.unread_interim = pending.unread_interim.saturating_sub(1);
        }
    }

    /// Why `stream` may never get its head. `waker` is woken when there is a new reason.
    pub(super) fn connection_fault(
        &mut self,
        stream: u32,
        waker: &Waker,
    ) -> Option<ConnectionFault> {
        self.pending(stream)?.waker = Some(waker.clone());
        match self.fatal_goaway().filter(|_| !self.has_unreported_fault) {
            Some(goaway) => Some(ConnectionFault::GoAway(goaway.clone())),
            None => {
                matches!(self.probe, Probe::Unresponsive).then_some(ConnectionFault::Unresponsive)
            }
        }
    }

    /// The wakers of the pending streams, if the connection has a new fault.
    pub(super) fn take_wakers(&mut self) -> Vec<Waker> {
        if !std::mem::take(&mut self.has_unreported_fault) {
            return Vec::new();
        }
        let streams = self.streams.values_mut();
        streams.filter_map(|it| it.waker.take()).collect()
    }

    pub(super) fn goaway(&self) -> Option<&GoAway> {
        self.goaway.as_ref()
    }

    /// The server's `GOAWAY`, if it came with an error.
    pub(super) fn fatal_goaway(&self) -> Option<&GoAway> {
        self.goaway().filter(|it| it.reason != Reason::NO_ERROR)
    }

    pub(super) fn on_goaway(&mut self, reason: Reason, cause: String) {
        if self.fatal_goaway().is_none() {
            let (error, at) = (http2_error(reason, cause), Instant::now());
            self.goaway = Some(GoAway { reason, error, at });
            self.has_unreported_fault = true;
        }
    }

    pub(super) fn on_input(&mut self) {
        (self.probe, self.last_input) = (Probe::Idle, Some(SystemTime::now()));
    }

    pub(super) fn on_keepalive(&mut self) {
        self.keepalive = Some(Instant::now());
    }

    pub(super) fn last_keepalive(&self) -> Option<Instant> {
        self.keepalive
    }

    pub(super) fn probe_deadline(&self) -> Option<Instant> {
        match self.probe {
            Probe::Expecting { until, .. } | Probe::Pinged { until } => Some(until),
            Probe::Idle | Probe::Unresponsive => None,
        }
    }

    /// Takes the probe's next step, if that is due.
    pub(super) fn advance_probe(&mut self) -> Option<ProbeAction> {
        let now = Instant::now();
        self.probe_deadline().filter(|&deadline| deadline <= now)?;
        if let Probe::Expecting { pong_wait, .. } = self.probe {
            self.probe = Probe::Pinged {
                until: now + pong_wait,
            };
            return Some(ProbeAction::Ping);
        }
        (self.probe, self.has_unreported_fault) = (Probe::Unresponsive, true);
        Some(ProbeAction::Retire)
    }
}
