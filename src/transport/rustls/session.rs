//! A rustls connection with its buffers.
//!
//! It uses rustls' unbuffered API, so that an idle connection holds no buffer: each is borrowed
//! from the thread while it has bytes. The caller passes in the socket's read or write.

use std::{
    io::IoSlice,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    task::{Poll, ready},
};

use rustls::{
    CommonState, ProtocolVersion, ServerConfig,
    server::{ServerConnectionData, UnbufferedServerConnection},
    unbuffered::{ConnectionState, EncodeError, EncryptError, UnbufferedStatus, WriteTraffic},
};

use crate::{
    limits,
    runtime::syscall::{self, Attempt, Space},
    transport::{RECORD, ReadBuffer},
};

/// The records that one write makes. Three fit a pooled buffer.
const RECORDS_PER_WRITE: usize = 3;

pub(crate) struct Session {
    tls: UnbufferedServerConnection,
    /// Received bytes that are not yet a whole record or a whole handshake message.
    incoming: ReadBuffer,
    /// Decrypted bytes for which the last read had no room.
    plaintext: ReadBuffer,
    /// Records that the socket has yet to take.
    outgoing: ReadBuffer,
    /// The bytes of a blocked write that are encrypted already. Its repetition reports them.
    unreported: usize,
    input: Input,
    has_sent_close: bool,
}

enum Input {
    Open,
    /// The peer sent `close_notify`.
    Closed,
    /// The session is over in both directions.
    Failed(glib::Error),
}

impl Session {
    /// Answers a ClientHello, or returns `None` if rustls cannot serve that client.
    pub(crate) fn accept(config: Arc<ServerConfig>, hello: Vec<u8>) -> Option<Self> {
        let mut session = Self {
            tls: UnbufferedServerConnection::new(config).ok()?,
            incoming: hello.into(),
            plaintext: ReadBuffer::default(),
            outgoing: ReadBuffer::default(),
            unreported: 0,
            input: Input::Open,
            has_sent_close: false,
        };
        session.advance_handshake().ok().map(|()| session)
    }

    /// What has been negotiated, and whether the handshake is over.
    pub(crate) fn state(&self) -> &CommonState {
        &self.tls
    }

    /// Processes what [`Self::poll_receive`] has read. After an error, an alert waits to be sent.
    pub(crate) fn advance_handshake(&mut self) -> Result<(), glib::Error> {
        self.process(&mut Space::of(&mut []));
        match &self.input {
            // The first read reports the error, after the request that came before it.
            _ if !self.tls.is_handshaking() => Ok(()),
            Input::Open => Ok(()),
            Input::Closed => Err(syscall::closed_error()),
            Input::Failed(error) => Err(error.clone()),
        }
    }

    /// Reads from the socket once, and leaves the bytes unprocessed.
    pub(crate) fn poll_receive(
        &mut self,
        receive: impl FnOnce(&mut Space<'_>) -> Attempt,
    ) -> Attempt {
        if self.incoming.len() >= limits::TLS_HANDSHAKE_MESSAGE_SIZE {
            return Poll::Ready(Err(tls_error("a handshake message is too large")));
        }
        let attempt = Space::append(self.incoming.with_room(), usize::MAX, receive);
        if !matches!(attempt, Poll::Ready(Ok(1..))) {
            self.incoming.release();
        }
        attempt
    }

    /// Whether a read would return without the socket.
    pub(super) fn has_input(&self) -> bool {
        !self.plaintext.is_empty() || !matches!(self.input, Input::Open)
    }

    pub(super) fn has_received_close(&self) -> bool {
        matches!(self.input, Input::Closed)
    }

    /// Reads plaintext. 0 is the end, whether or not the peer sent `close_notify`:
    /// HTTP's own framing shows a truncated request.
    pub(super) fn poll_read(
        &mut self,
        space: &mut Space<'_>,
        mut receive: impl FnMut(&mut Space<'_>) -> Attempt,
    ) -> Attempt {
        loop {
            if !self.plaintext.is_empty() {
                let count = space.copy_from(self.plaintext.bytes());
                self.plaintext.consume(count);
                self.plaintext.release();
                return Poll::Ready(Ok(count));
            }
            match &self.input {
                Input::Open => {}
                Input::Closed => return Poll::Ready(Ok(0)),
                Input::Failed(error) => return Poll::Ready(Err(error.clone())),
            }
            if ready!(self.poll_receive(&mut receive))? == 0 {
                return Poll::Ready(Ok(0));
            }
            if let count @ 1.. = self.decrypt(space) {
                return Poll::Ready(Ok(count));
            }
        }
    }

    /// Like [`Self::process`], after the handshake.
    fn decrypt(&mut self, space: &mut Space<'_>) -> usize {
        let queued = self.outgoing.len();
        let count = if self.has_sent_close {
            // With debug assertions, rustls panics if a bad record follows our `close_notify`.
            catch_unwind(AssertUnwindSafe(|| self.process(space))).unwrap_or_else(|_| {
                self.input = Input::Failed(tls_error("a record is invalid"));
                0
            })
        } else {
            self.process(space)
        };
        // The only record that rustls answers in TLS 1.2 is a new hello, which it declines.
        if self.outgoing.len() > queued
            && matches!(self.input, Input::Open)
            && self.tls.protocol_version() == Some(ProtocolVersion::TLSv1_2)
        {
            self.input = Input::Failed(tls_error("the client began to renegotiate"));
        }
        count
    }

    /// Processes every whole record. Plaintext fills `space` first, and that count is returned.
    fn process(&mut self, space: &mut Space<'_>) -> usize {
        let mut filled = 0;
        // After an error, rustls may be asked only for the alert that it has queued.
        while matches!(self.input, Input::Open) || self.tls.wants_write() {
            let UnbufferedStatus { discard, state } =
                self.tls.process_tls_records(self.incoming.bytes_mut());
            let mut needs_input = false;
            match state {
                Ok(ConnectionState::ReadTraffic(mut records)) => {
                    while let Some(Ok(record)) = records.next_record() {
                        let count = space.after(filled).copy_from(record.payload);
                        filled += count;
                        if count < record.payload.len() {
                            (self.plaintext.with_room())
                                .extend_from_slice(&record.payload[count..]);
                        }
                    }
                }
                Ok(ConnectionState::EncodeTlsData(mut record)) => {
                    if let Err(EncodeError::InsufficientSize(size)) = record.encode(&mut []) {
                        let encode = |room: &mut [u8]| record.encode(room);
                        let _ = append(&mut self.outgoing, size.required_size, encode);
                    }
                }
                Ok(ConnectionState::TransmitTlsData(transmission)) => transmission.done(),
                Ok(ConnectionState::PeerClosed | ConnectionState::Closed) => {
                    self.input = Input::Closed;
                }
                Ok(_) => needs_input = true,
                Err(error) => self.input = Input::Failed(tls_error(error)),
            }
            self.incoming.consume(discard);
            if needs_input {
                break;
            }
        }
        self.incoming.release();
        self.plaintext.release();
        filled
    }

    /// Writes some of `slices`, and is ready once the socket has taken their records.
    /// After `Pending`, the next call must begin with the same bytes.
    pub(super) fn poll_write(
        &mut self,
        slices: &[IoSlice<'_>],
        send: impl FnMut(&[u8]) -> Attempt,
    ) -> Attempt {
        if self.unreported == 0 {
            self.unreported = self.encrypt(slices)?;
        }
        ready!(self.poll_flush(send))?;
        let count = (self.unreported).min(slices.iter().map(|slice| slice.len()).sum());
        self.unreported -= count;
        Poll::Ready(Ok(count))
    }

    /// Queues the start of `slices` as records, and returns how many bytes they hold.
    /// Small slices share a record.
    fn encrypt(&mut self, slices: &[IoSlice<'_>]) -> Result<usize, glib::Error> {
        let mut slices = slices.iter().filter(|slice| !slice.is_empty()).peekable();
        let (mut rest, mut total): (&[u8], _) = (&[], 0);
        for _ in 0..RECORDS_PER_WRITE {
            if rest.is_empty() {
                let Some(slice) = slices.next() else { break };
                rest = slice;
            }
            let mut scratch = ReadBuffer::default();
            let mut record = take(&mut rest, RECORD);
            if record.len() < RECORD && slices.peek().is_some() {
                let joined = scratch.with_room();
                joined.extend_from_slice(record);
                while joined.len() < RECORD
                    && let Some(slice) = slices.next()
                {
                    rest = slice;
                    joined.extend_from_slice(take(&mut rest, RECORD - joined.len()));
                }
                record = joined;
            }
            self.queue(|traffic, room| traffic.encrypt(record, room))?;
            total += record.len();
        }
        Ok(total)
    }

    /// Queues what `write` makes. Given no room, it tells how much it needs.
    fn queue(
        &mut self,
        write: impl Fn(
            &mut WriteTraffic<'_, ServerConnectionData>,
            &mut [u8],
        ) -> Result<usize, EncryptError>,
    ) -> Result<(), glib::Error> {
        if let Input::Failed(error) = &self.input {
            return Err(error.clone());
        }
        if self.has_sent_close {
            return Err(syscall::closed_error());
        }
        // `process` leaves no whole record behind, so there is nothing to read or to discard.
        let status = self.tls.process_tls_records(self.incoming.bytes_mut());
        let Ok(ConnectionState::WriteTraffic(mut traffic)) = status.state else {
            return Err(syscall::closed_error());
        };
        match write(&mut traffic, &mut []) {
            Err(EncryptError::InsufficientSize(size)) => {
                let write = |room: &mut [u8]| write(&mut traffic, room);
                append(&mut self.outgoing, size.required_size, write)
            }
            outcome => outcome.map(drop),
        }
        .map_err(tls_error)
    }

    /// Ready once the socket has taken every queued record.
    pub(crate) fn poll_flush(
        &mut self,
        mut send: impl FnMut(&[u8]) -> Attempt,
    ) -> Poll<Result<(), glib::Error>> {
        while !self.outgoing.is_empty() {
            let count = ready!(send(self.outgoing.bytes()))?;
            self.outgoing.consume(count);
        }
        self.outgoing = ReadBuffer::default();
        Poll::Ready(Ok(()))
    }

    /// Leaves the queued records for the next write, without keeping a pooled buffer for them.
    pub(crate) fn defer_flush(&mut self) {
        self.outgoing = self.outgoing.bytes().to_vec().into();
    }

    /// Sends `close_notify`, or the alert of a failure, as far as that goes without waiting.
    pub(super) fn close(&mut self, socket: &gio::Socket) {
        let _ = self.queue(|traffic, room| traffic.queue_close_notify(room));
        self.has_sent_close = true;
        let _ = self.poll_flush(|bytes| syscall::send(socket, &[IoSlice::new(bytes)]));
    }
}

/// Appends what `write` puts into `size` bytes of room.
fn append<E>(
    buffer: &mut ReadBuffer,
    size: usize,
    write: impl FnOnce(&mut [u8]) -> Result<usize, E>,
) -> Result<(), E> {
    let bytes = buffer.with_room();
    let start = bytes.len();
    bytes.resize(start + size, 0);
    let written = write(&mut bytes[start..]);
    bytes.truncate(start + written.as_ref().unwrap_or(&0));
    written.map(drop)
}

/// Splits up to `limit` bytes off the start of `bytes`.
fn take<'a>(bytes: &mut &'a [u8], limit: usize) -> &'a [u8] {
    let (start, rest) = bytes.split_at(limit.min(bytes.len()));
    *bytes = rest;
    start
}

fn tls_error(reason: impl std::fmt::Display) -> glib::Error {
    glib::Error::new(gio::TlsError::Misc, &format!("TLS failed: {reason}"))
}
