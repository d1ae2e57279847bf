//! The handles to a connection and its streams.

use std::{
    sync::Arc,
    task::{Context, Poll},
    time::{Instant, SystemTime},
};

use bytes::{Bytes, BytesMut};
use quinn_proto::{ConnectionError, Dir, ReadError, StreamId, WriteError};
use rustls::pki_types::CertificateDer;

use super::{
    Endpoint,
    peer::{Peer, remember, varint},
};
use crate::{codec::http3::Code, runtime::Driver};

/// The most that one read joins of the pieces that came in separate packets.
const READ_SIZE: usize = 64 * 1024;

#[derive(Clone, Debug)]
pub(crate) enum Error {
    /// The peer has reset the stream, or has asked us to stop sending on it.
    Reset(Code),
    Lost(ConnectionError),
}

/// Dropping it closes the connection.
pub(crate) struct Connection {
    endpoint: Arc<Endpoint>,
    key: usize,
}

impl Connection {
    pub(super) fn new(endpoint: Arc<Endpoint>, key: usize) -> Arc<Self> {
        Arc::new(Self { endpoint, key })
    }

    fn inspect<T>(&self, inspect: impl FnOnce(&mut Peer) -> T) -> T {
        inspect(&mut self.endpoint.state.lock().peers[self.key])
    }

    fn change<T>(&self, change: impl FnOnce(&mut Peer) -> T) -> T {
        self.endpoint.change(|state| change(state.touch(self.key)))
    }

    /// Runs `attempt`, and has the pump look at the connection unless it would block.
    fn attempt<T>(&self, attempt: impl FnOnce(&mut Peer) -> Poll<T>) -> Poll<T> {
        let mut state = self.endpoint.state.lock();
        let outcome = attempt(&mut state.peers[self.key]);
        if outcome.is_ready() && !state.peers[self.key].is_dirty {
            state.touch(self.key);
            drop(state);
            self.endpoint.pumps.wake_all();
        }
        outcome
    }

    /// Has the current driver keep the connection going, and does at once what there is to do.
    /// This is for a program that may run no main loop at all.
    pub(crate) fn pump_here(&self) {
        self.endpoint.keep_pumping();
        let before = self.endpoint.state.lock().next_deadline();
        let after = self.endpoint.pump();
        if after.is_some_and(|after| before.is_none_or(|before| after < before)) {
            self.endpoint.pumps.wake_all();
        }
    }

    /// Like [`Self::pump_here`], and reads also what no main loop has noticed.
    pub(crate) fn probe(&self) {
        Driver::current().enter_eagerly(|| self.pump_here());
    }

    /// Sends what is queued, since no pump may run for a while.
    pub(crate) fn flush(&self) {
        self.endpoint.flush_after(|_| {});
    }

    /// Ready with the time at which the handshake was done.
    pub(crate) fn poll_handshake(&self, cx: &Context<'_>) -> Poll<Result<Instant, Error>> {
        self.inspect(|peer| match peer.connected_at {
            Some(at) => Poll::Ready(Ok(at)),
            None => wait_for_connection(peer, cx),
        })
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.endpoint.is_inherited() || self.inspect(|peer| peer.error.is_some())
    }

    /// The peer's chain, which starts with its own certificate. It has proved that it has that key.
    pub(crate) fn peer_certificates(&self) -> Vec<CertificateDer<'static>> {
        let identity = self.inspect(|peer| peer.quic.crypto_session().peer_identity());
        (identity.and_then(|it| it.downcast().ok())).map_or_else(Vec::new, |chain| *chain)
    }

    /// Opens a stream, once the peer allows another. Dropping it unfinished resets it with `code`.
    pub(crate) fn poll_open(
        self: &Arc<Self>,
        cx: &Context<'_>,
        direction: Dir,
        code: Code,
    ) -> Poll<Result<Stream, Error>> {
        self.poll_stream(cx, code, |streams| streams.open(direction))
    }

    /// Like [`Self::poll_open`], for the next stream that the peer opens.
    pub(crate) fn poll_accept(
        self: &Arc<Self>,
        cx: &Context<'_>,
        direction: Dir,
        code: Code,
    ) -> Poll<Result<Stream, Error>> {
        self.poll_stream(cx, code, |streams| streams.accept(direction))
    }

    fn poll_stream(
        self: &Arc<Self>,
        cx: &Context<'_>,
        code: Code,
        next: impl FnOnce(&mut quinn_proto::Streams<'_>) -> Option<StreamId>,
    ) -> Poll<Result<Stream, Error>> {
        self.attempt(|peer| {
            let is_open = peer.error.is_none();
            let Some(id) = is_open.then(|| next(&mut peer.quic.streams())).flatten() else {
                return wait_for_connection(peer, cx);
            };
            let is_request = id.dir() == Dir::Bi;
            let is_ours = id.initiator() == peer.quic.side();
            peer.requests += usize::from(is_request);
            Poll::Ready(Ok(Stream {
                connection: self.clone(),
                id,
                code,
                is_sending: is_request || is_ours,
                is_receiving: is_request || !is_ours,
            }))
        })
    }

    /// Ready when the peer has acknowledged all of every stream but `lasting` ones, or never will.
    pub(crate) fn poll_delivered(&self, cx: &Context<'_>, lasting: usize) -> Poll<()> {
        self.poll_input(cx, |peer| peer.quic.streams().send_streams() <= lasting)
    }

    pub(crate) fn last_input(&self) -> SystemTime {
        self.inspect(|peer| peer.last_input)
    }

    /// Ready when a packet has come after the one at `last`, or none will.
    pub(crate) fn poll_input_after(&self, cx: &Context<'_>, last: SystemTime) -> Poll<()> {
        self.poll_input(cx, |peer| peer.last_input != last)
    }

    fn poll_input(&self, cx: &Context<'_>, is_done: impl FnOnce(&mut Peer) -> bool) -> Poll<()> {
        self.inspect(|peer| {
            if peer.error.is_some() || is_done(peer) {
                return Poll::Ready(());
            }
            remember(&mut peer.input_wakers, cx.waker());
            Poll::Pending
        })
    }

    /// Since when the peer has owed us an answer. `cx` is woken when it next begins to.
    pub(crate) fn silent_since(&self, cx: &Context<'_>) -> Option<Instant> {
        self.inspect(|peer| {
            remember(&mut peer.silence_wakers, cx.waker());
            peer.silent_since
        })
    }

    pub(crate) fn ping(&self) {
        self.change(|peer| peer.quic.ping());
    }

    /// Closes at once. What the peer has not yet received is lost.
    pub(crate) fn close(&self, code: Code) {
        (self.endpoint).flush_after(|state| state.close(self.key, code));
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.endpoint.flush_after(|state| {
            state.close(self.key, Code::NO_ERROR);
            state.peers[self.key].is_released = true;
        });
    }
}

fn wait_for_connection<T>(peer: &mut Peer, cx: &Context<'_>) -> Poll<Result<T, Error>> {
    if let Some(error) = &peer.error {
        return Poll::Ready(Err(Error::Lost(error.clone())));
    }
    remember(&mut peer.connection_wakers, cx.waker());
    Poll::Pending
}

pub(crate) struct Stream {
    connection: Arc<Connection>,
    id: StreamId,
    /// With which it ends each direction that is still open when it is dropped.
    pub(crate) code: Code,
    is_sending: bool,
    is_receiving: bool,
}

impl Stream {
    pub(crate) fn id(&self) -> u64 {
        self.id.into()
    }

    pub(crate) fn connection(&self) -> &Connection {
        &self.connection
    }

    /// Whether the reads have reached the end.
    pub(crate) fn has_ended(&self) -> bool {
        !self.is_receiving
    }

    /// What has come, or `None` at the end.
    pub(crate) fn poll_read(&mut self, cx: &Context<'_>) -> Poll<Result<Option<Bytes>, Error>> {
        if !self.is_receiving {
            return Poll::Ready(Ok(None));
        }
        let (id, is_receiving) = (self.id, &mut self.is_receiving);
        self.connection.attempt(|peer| {
            let mut data = BytesMut::new();
            let stop = read_chunks(peer, id, &mut data);
            match stop {
                Ok(has_ended) => *is_receiving = !has_ended,
                // What came before a reset is of no use, and quinn has dropped most of it.
                Err(ReadError::Reset(code)) => {
                    return Poll::Ready(Err(Error::Reset(Code(code.into()))));
                }
                Err(ReadError::Blocked) if data.is_empty() => return wait_for_stream(peer, id, cx),
                Err(ReadError::Blocked) => {}
            }
            Poll::Ready(Ok((!data.is_empty()).then(|| data.freeze())))
        })
    }

    /// Sends some of `data`, and removes that from it.
    pub(crate) fn poll_write(&self, cx: &Context<'_>, data: &mut Bytes) -> Poll<Result<(), Error>> {
        self.connection.attempt(|peer| {
            let chunks = std::slice::from_mut(data);
            Poll::Ready(match peer.quic.send_stream(self.id).write_chunks(chunks) {
                Ok(_) => Ok(()),
                Err(WriteError::Blocked) => {
                    return Self::stopped(peer, self.id, cx).map(Err);
                }
                Err(WriteError::Stopped(code)) => Err(Error::Reset(Code(code.into()))),
                Err(WriteError::ClosedStream) => Err(Error::Reset(self.code)),
            })
        })
    }

    /// Ends our direction, after what was written.
    pub(crate) fn finish(&mut self) {
        if self.is_sending {
            // If the peer has stopped the stream, it is reset when it is dropped.
            let finish = |peer: &mut Peer| peer.quic.send_stream(self.id).finish();
            self.is_sending = self.connection.change(finish).is_err();
        }
    }

    /// Ready when the peer wants no more of the stream.
    pub(crate) fn poll_stopped(&self, cx: &Context<'_>) -> Poll<Error> {
        (self.connection).inspect(|peer| Self::stopped(peer, self.id, cx))
    }

    fn stopped(peer: &mut Peer, id: StreamId, cx: &Context<'_>) -> Poll<Error> {
        match (peer.quic.send_stream(id).stopped(), &peer.error) {
            (Ok(Some(code)), _) => Poll::Ready(Error::Reset(Code(code.into()))),
            (_, Some(error)) => Poll::Ready(Error::Lost(error.clone())),
            _ => {
                peer.stream_wakers.insert(id, cx.waker().clone());
                Poll::Pending
            }
        }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.connection.change(|peer| {
            peer.stream_wakers.remove(&self.id);
            peer.requests -= usize::from(self.id.dir() == Dir::Bi);
            if self.is_sending {
                let _ = peer.quic.send_stream(self.id).reset(varint(self.code));
            }
            if self.is_receiving {
                let _ = peer.quic.recv_stream(self.id).stop(varint(self.code));
            }
        });
    }
}

/// Appends to `data` until it is full or the stream ends, and tells whether it has.
fn read_chunks(peer: &mut Peer, id: StreamId, data: &mut BytesMut) -> Result<bool, ReadError> {
    let mut stream = peer.quic.recv_stream(id);
    // quinn forgets a stream once it has reported its reset.
    let forgotten = |_| ReadError::Reset(varint(Code::REQUEST_CANCELLED));
    let mut chunks = stream.read(true).map_err(forgotten)?;
    while data.len() < READ_SIZE {
        match chunks.next(READ_SIZE - data.len())? {
            Some(chunk) => data.extend_from_slice(&chunk.bytes),
            None => return Ok(true),
        }
    }
    Ok(false)
}

fn wait_for_stream<T>(peer: &mut Peer, id: StreamId, cx: &Context<'_>) -> Poll<Result<T, Error>> {
    if let Some(error) = &peer.error {
        return Poll::Ready(Err(Error::Lost(error.clone())));
    }
    peer.stream_wakers.insert(id, cx.waker().clone());
    Poll::Pending
}
