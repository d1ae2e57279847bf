//! An endpoint's connections, and the pump that moves their datagrams.

use std::{
    collections::{BTreeSet, HashMap, VecDeque},
    mem,
    net::SocketAddr,
    sync::Arc,
    task::{Context, Poll, Waker, ready},
    time::Instant,
};

use quinn_proto::{
    ClientConfig, ConnectionHandle, DatagramEvent, EcnCodepoint, Incoming, ServerConfig, Transmit,
};
use quinn_udp::RecvMeta;
use slab::Slab;

use super::{Admission, peer::Peer, socket::UdpSocket};
use crate::codec::http3::Code;

/// The system calls in each direction after which other tasks get their turn.
const RECEIVES_IN_A_TURN: usize = 8;
const SENDS_IN_A_TURN: usize = 64;

/// Datagrams in one send. Together they must stay under 64 KiB.
const SEGMENTS: usize = 32;

pub(super) struct State {
    /// `None` once it is closed.
    socket: Option<UdpSocket>,
    endpoint: quinn_proto::Endpoint,
    pub(super) peers: Slab<Box<Peer>>,
    /// quinn's handles, which it gives out again while a [`super::Connection`] may still exist.
    keys: HashMap<ConnectionHandle, usize>,
    /// The peers that may have something to send.
    dirty: VecDeque<usize>,
    timers: BTreeSet<(Instant, usize)>,
    incoming: VecDeque<Incoming>,
    acceptor: Option<Waker>,
    /// The socket closes with the last connection.
    is_draining: bool,
    /// The datagrams in `output`, while the socket has no room for them.
    blocked: Option<Transmit>,
    output: Vec<u8>,
    /// To be woken once the lock is released.
    woken: Vec<Waker>,
}

impl State {
    pub(super) fn new(socket: UdpSocket, config: Option<Arc<ServerConfig>>) -> Self {
        let probes_mtu = !socket.may_fragment();
        Self {
            socket: Some(socket),
            endpoint: quinn_proto::Endpoint::new(Arc::default(), config, probes_mtu, None),
            peers: Slab::new(),
            keys: HashMap::new(),
            dirty: VecDeque::new(),
            timers: BTreeSet::new(),
            incoming: VecDeque::new(),
            acceptor: None,
            is_draining: false,
            blocked: None,
            output: Vec::new(),
            woken: Vec::new(),
        }
    }

    pub(super) fn take_woken(&mut self) -> Vec<Waker> {
        mem::take(&mut self.woken)
    }

    pub(super) fn connect(
        &mut self,
        config: ClientConfig,
        address: SocketAddr,
        host: &str,
    ) -> Option<usize> {
        self.is_draining = true;
        let started = self.endpoint.connect(Instant::now(), config, address, host);
        Some(self.insert(started.ok()?))
    }

    pub(super) fn poll_incoming(&mut self, cx: &Context<'_>) -> Poll<Incoming> {
        self.acceptor = Some(cx.waker().clone());
        self.incoming.pop_front().map_or(Poll::Pending, Poll::Ready)
    }

    pub(super) fn admit(&mut self, incoming: Incoming, admission: Admission) -> Option<usize> {
        let buffer = &mut Vec::new();
        let reply = match admission {
            Admission::Accept(config) if !self.is_draining => {
                match (self.endpoint).accept(incoming, Instant::now(), buffer, Some(config)) {
                    Ok(accepted) => return Some(self.insert(accepted)),
                    Err(error) => error.response?,
                }
            }
            Admission::Retry => match self.endpoint.retry(incoming, buffer) {
                Ok(reply) => reply,
                Err(error) => self.endpoint.refuse(error.into_incoming(), buffer),
            },
            Admission::Accept(_) | Admission::Refuse => self.endpoint.refuse(incoming, buffer),
        };
        self.reply(self.socket.as_ref()?, &reply, buffer);
        None
    }

    fn insert(&mut self, (handle, quic): (ConnectionHandle, quinn_proto::Connection)) -> usize {
        let key = self.peers.insert(Box::new(Peer::new(handle, quic)));
        self.keys.insert(handle, key);
        self.touch(key);
        key
    }

    /// The peer, which the next pump then asks for packets to send.
    pub(super) fn touch(&mut self, key: usize) -> &mut Peer {
        let peer = &mut self.peers[key];
        if !mem::replace(&mut peer.is_dirty, true) {
            self.dirty.push_back(key);
        }
        peer
    }

    pub(super) fn close(&mut self, key: usize, code: Code) {
        self.touch(key);
        self.peers[key].close(code, &mut self.woken);
    }

    pub(super) fn drain(&mut self) {
        self.is_draining = true;
        while let Some(incoming) = self.incoming.pop_front() {
            self.admit(incoming, Admission::Refuse);
        }
    }

    pub(super) fn close_all(&mut self, code: Code) {
        self.drain();
        let keys: Vec<_> = self.keys.values().copied().collect();
        keys.into_iter().for_each(|key| self.close(key, code));
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        Some(self.timers.first()?.0)
    }

    /// `cx` is woken when there is more to do.
    pub(super) fn pump(&mut self, cx: &mut Context<'_>) {
        // The timers come first, so that packets which lay unread for long revive no connection.
        let now = Instant::now();
        while let Some(&(deadline, key)) = self.timers.first().filter(|it| it.0 <= now) {
            self.timers.remove(&(deadline, key));
            self.touch(key).expire(now);
        }
        self.transmit(cx);
        if self.receive(cx).is_ready() {
            cx.waker().wake_by_ref();
        }
        // The tasks that the packets woke go first, so that their answers carry the acknowledgements.
        if !self.dirty.is_empty() && self.blocked.is_none() {
            cx.waker().wake_by_ref();
        }
    }

    /// Ready if the socket may have more.
    fn receive(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let Some(socket) = self.socket.take() else {
            return Poll::Pending;
        };
        let outcome = (0..RECEIVES_IN_A_TURN).all(|_| {
            let now = Instant::now();
            let deliver = |meta: &_, datagram: &_| self.deliver(&socket, now, meta, datagram);
            socket.poll_receive(cx, deliver).is_ready()
        });
        self.socket = Some(socket);
        for index in 0..self.dirty.len() {
            self.peers[self.dirty[index]].take_events(&mut self.woken);
        }
        if outcome {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }

    fn deliver(&mut self, socket: &UdpSocket, now: Instant, meta: &RecvMeta, datagram: &[u8]) {
        let ecn = meta.ecn.and_then(|ecn| EcnCodepoint::from_bits(ecn as u8));
        let buffer = &mut Vec::new();
        match (self.endpoint).handle(now, meta.addr, meta.dst_ip, ecn, datagram.into(), buffer) {
            Some(DatagramEvent::ConnectionEvent(handle, event)) => {
                if let Some(&key) = self.keys.get(&handle) {
                    self.touch(key);
                    self.peers[key].receive(event, now, &mut self.woken);
                }
            }
            Some(DatagramEvent::NewConnection(incoming)) if self.is_draining => {
                let reply = self.endpoint.refuse(incoming, buffer);
                self.reply(socket, &reply, buffer);
            }
            Some(DatagramEvent::NewConnection(incoming)) => {
                self.incoming.push_back(incoming);
                self.woken.extend(self.acceptor.take());
            }
            Some(DatagramEvent::Response(reply)) => self.reply(socket, &reply, buffer),
            None => {}
        }
    }

    /// Sends a reply that belongs to no connection, or drops it if the socket is full.
    fn reply(&self, socket: &UdpSocket, reply: &Transmit, buffer: &[u8]) {
        if self.blocked.is_none() {
            let _ = socket.poll_send(&mut Context::from_waker(Waker::noop()), reply, buffer);
        }
    }

    /// Lets the peers send in turn, one batch each.
    pub(super) fn transmit(&mut self, cx: &mut Context<'_>) {
        let mut sends = 0;
        while self.poll_unblocked(cx).is_ready()
            && let Some(key) = self.dirty.pop_front()
        {
            let segments = self.socket.as_ref().map_or(1, UdpSocket::max_segments);
            let peer = &mut self.peers[key];
            self.output.clear();
            self.blocked = peer.transmit(segments.min(SEGMENTS), &mut self.output, &mut self.woken);
            if self.blocked.is_none() {
                self.settle(key);
                continue;
            }
            self.dirty.push_back(key);
            // A closing connection has one last packet, and no later turn may come for it.
            sends += usize::from(!peer.quic.is_closed());
            if sends == SENDS_IN_A_TURN {
                cx.waker().wake_by_ref();
                let _ = self.poll_unblocked(cx);
                return;
            }
        }
        if self.is_draining && (self.peers.iter()).all(|(_, peer)| peer.quic.is_closed()) {
            self.socket = None;
        }
    }

    fn poll_unblocked(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if let (Some(socket), Some(transmit)) = (&self.socket, &self.blocked) {
            ready!(socket.poll_send(cx, transmit, &self.output));
        }
        self.blocked = None;
        Poll::Ready(())
    }

    /// Does what is left once a peer has nothing to send: its events, its timer and its end.
    fn settle(&mut self, key: usize) {
        let peer = &mut self.peers[key];
        peer.take_events(&mut self.woken);
        let mut has_more = false;
        while let Some(event) = peer.quic.poll_endpoint_events() {
            if event.is_drained() {
                self.keys.remove(&peer.handle);
            }
            if let Some(answer) = self.endpoint.handle_event(peer.handle, event) {
                peer.quic.handle_event(answer);
                has_more = true;
            }
        }
        let deadline = peer.next_deadline();
        if deadline != peer.deadline {
            if let Some(old) = mem::replace(&mut peer.deadline, deadline) {
                self.timers.remove(&(old, key));
            }
            self.timers.extend(deadline.map(|deadline| (deadline, key)));
        }
        peer.is_dirty = has_more;
        if has_more {
            self.dirty.push_back(key);
        } else if peer.is_released && peer.quic.is_drained() {
            self.peers.remove(key);
        }
    }
}
