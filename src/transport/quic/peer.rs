//! One connection's state machine, with the tasks that wait for it.

use std::{
    collections::HashMap,
    task::Waker,
    time::{Instant, SystemTime},
};

use bytes::Bytes;
use quinn_proto::{
    ConnectionError, ConnectionEvent, ConnectionHandle, Event, StreamEvent, StreamId, Transmit,
    VarInt,
};

use crate::{codec::http3::Code, limits};

/// After this many sends in a row an answer is due, since so many cannot all be acknowledgements.
const SENDS_THAT_NEED_AN_ANSWER: u32 = 3;

pub(super) struct Peer {
    pub(super) handle: ConnectionHandle,
    pub(super) quic: quinn_proto::Connection,
    /// Why it has ended.
    pub(super) error: Option<ConnectionError>,
    pub(super) connected_at: Option<Instant>,
    /// By the wall clock, which goes on during a suspend.
    pub(super) last_input: SystemTime,
    /// Since when an answer has been due.
    pub(super) silent_since: Option<Instant>,
    unanswered: u32,
    last_packet: Instant,
    /// The bidirectional streams that have a handle. They keep the connection alive.
    pub(super) requests: usize,

    /// One task uses a stream at a time.
    pub(super) stream_wakers: HashMap<StreamId, Waker>,
    /// Those that wait for the handshake, for a new stream, or for the end.
    pub(super) connection_wakers: Vec<Waker>,
    /// Those that wait for `silent_since` to be set, and for the next packet.
    pub(super) silence_wakers: Vec<Waker>,
    pub(super) input_wakers: Vec<Waker>,

    pub(super) is_dirty: bool,
    /// Its [`super::Connection`] is gone.
    pub(super) is_released: bool,
    /// Its entry among the endpoint's timers.
    pub(super) deadline: Option<Instant>,
}

impl Peer {
    pub(super) fn new(handle: ConnectionHandle, quic: quinn_proto::Connection) -> Self {
        Self {
            handle,
            quic,
            error: None,
            connected_at: None,
            last_input: SystemTime::now(),
            silent_since: None,
            unanswered: 0,
            last_packet: Instant::now(),
            requests: 0,
            stream_wakers: HashMap::new(),
            connection_wakers: Vec::new(),
            silence_wakers: Vec::new(),
            input_wakers: Vec::new(),
            is_dirty: false,
            is_released: false,
            deadline: None,
        }
    }

    pub(super) fn receive(&mut self, event: ConnectionEvent, now: Instant, woken: &mut Vec<Waker>) {
        if self.last_packet != now {
            (self.last_packet, self.last_input) = (now, SystemTime::now());
        }
        (self.unanswered, self.silent_since) = (0, None);
        woken.append(&mut self.input_wakers);
        self.quic.handle_event(event);
    }

    pub(super) fn transmit(
        &mut self,
        segments: usize,
        output: &mut Vec<u8>,
        woken: &mut Vec<Waker>,
    ) -> Option<Transmit> {
        let now = Instant::now();
        let transmit = self.quic.poll_transmit(now, segments, output)?;
        (self.last_packet, self.unanswered) = (now, self.unanswered.saturating_add(1));
        if self.unanswered == SENDS_THAT_NEED_AN_ANSWER {
            self.silent_since = Some(now);
            woken.append(&mut self.silence_wakers);
        }
        Some(transmit)
    }

    pub(super) fn next_deadline(&mut self) -> Option<Instant> {
        let timeout = self.quic.poll_timeout().filter(|_| !self.quic.is_drained());
        timeout.into_iter().chain(self.keep_alive_at()).min()
    }

    /// quinn's own keep-alive would also wake the radio for a connection that nobody uses.
    fn keep_alive_at(&self) -> Option<Instant> {
        (self.requests > 0 && !self.quic.is_closed())
            .then(|| self.last_packet + limits::QUIC_KEEP_ALIVE)
    }

    pub(super) fn expire(&mut self, now: Instant) {
        self.deadline = None;
        if self.keep_alive_at().is_some_and(|due| due <= now) {
            self.last_packet = now;
            self.quic.ping();
        }
        self.quic.handle_timeout(now);
    }

    pub(super) fn close(&mut self, code: Code, woken: &mut Vec<Waker>) {
        self.quic.close(Instant::now(), varint(code), Bytes::new());
        self.end(ConnectionError::LocallyClosed, woken);
    }

    fn end(&mut self, error: ConnectionError, woken: &mut Vec<Waker>) {
        self.error.get_or_insert(error);
        woken.extend(self.stream_wakers.drain().map(|(_, waker)| waker));
        woken.append(&mut self.connection_wakers);
        woken.append(&mut self.silence_wakers);
        woken.append(&mut self.input_wakers);
    }

    /// Moves the wakers of those that have news to `woken`.
    pub(super) fn take_events(&mut self, woken: &mut Vec<Waker>) {
        while let Some(event) = self.quic.poll() {
            match event {
                Event::Connected => {
                    self.connected_at = Some(Instant::now());
                    woken.append(&mut self.connection_wakers);
                }
                Event::ConnectionLost { reason } => self.end(reason, woken),
                Event::Stream(StreamEvent::Opened { .. } | StreamEvent::Available { .. }) => {
                    woken.append(&mut self.connection_wakers);
                }
                Event::Stream(
                    StreamEvent::Readable { id }
                    | StreamEvent::Writable { id }
                    | StreamEvent::Stopped { id, .. },
                ) => woken.extend(self.stream_wakers.remove(&id)),
                _ => {}
            }
        }
    }
}

pub(super) fn varint(code: Code) -> VarInt {
    VarInt::from_u64(code.0).unwrap_or_default()
}

pub(super) fn remember(wakers: &mut Vec<Waker>, waker: &Waker) {
    if !wakers.iter().any(|known| known.will_wake(waker)) {
        wakers.push(waker.clone());
    }
}
