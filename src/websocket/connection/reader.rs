//! The task that reads frames and emits what they mean.

use std::{
    future::poll_fn,
    task::{Context, Poll, ready},
    time::Duration,
};

use glib::subclass::prelude::*;

use super::{
    imp::{Connection, MESSAGE, PONG},
    lifecycle::{CloseFrame, Input},
};
use crate::{
    WebsocketCloseCode, WebsocketDataType,
    codec::websocket::{Decoder, Event, Limits, Opcode, Violation, close},
    http::terminated,
    limits::LARGEST_WEBSOCKET_MESSAGE,
    runtime::{timeout, yield_now},
    transport::{ReadBuffer, Transport},
};

/// How long reading waits for a `message` handler. Pings and the peer's close wait as long.
const LISTENER_WAIT: Duration = Duration::from_secs(1);

/// The frames that are handled before other connections get their turn. One read holds thousands.
const YIELD_AFTER: usize = 1024;
/// Each this many bytes that an extension produces count as one more frame.
const BYTES_PER_FRAME: usize = 4096;

pub(super) fn run(connection: &Connection, unread: Vec<u8>) -> impl Future<Output = ()> + use<> {
    let weak = connection.obj().downgrade();
    let mut reader = ReaderTask {
        buffer: unread.into(),
        decoder: Decoder::new(connection.is_server(), connection.chain().hold()),
        work: 0,
    };
    async move {
        // A program that awaits its connection connects its handlers later in this iteration.
        yield_now().await;
        let listener = poll_fn(|cx| match weak.upgrade() {
            Some(connection) => poll_listener(connection.imp(), cx),
            None => Poll::Ready(()),
        });
        timeout(Some(LISTENER_WAIT), listener).await;
        poll_fn(|cx| match weak.upgrade() {
            Some(connection) => reader.poll(connection.imp(), cx),
            None => Poll::Ready(()),
        })
        .await;
    }
}

fn poll_listener(connection: &Connection, cx: &mut Context<'_>) -> Poll<()> {
    let mut state = connection.state.lock();
    if state.awaits_listener && state.lifecycle.is_open() {
        state.reader = Some(cx.waker().clone());
        return Poll::Pending;
    }
    Poll::Ready(())
}

struct ReaderTask {
    buffer: ReadBuffer,
    decoder: Decoder,
    /// The frames handled in this poll, up to [`YIELD_AFTER`].
    work: usize,
}

/// What to do with the bytes at hand.
enum Mode {
    Deliver(Limits),
    /// Look only for the peer's close frame.
    AwaitClose(Limits),
    Discard,
}

enum Stop {
    /// The end of the stream, or its error.
    Ended(Option<glib::Error>),
    Refused(glib::Error),
}

impl From<Violation> for Stop {
    fn from(violation: Violation) -> Self {
        Self::Refused(violation_error(violation))
    }
}

impl ReaderTask {
    fn poll(&mut self, connection: &Connection, cx: &mut Context<'_>) -> Poll<()> {
        let Some(io) = connection.io.get() else {
            return Poll::Ready(());
        };
        self.work = 0;
        let error = loop {
            let transport = match io.transport() {
                Ok(transport) => transport,
                Err(error) => break Some(error),
            };
            match self.poll_step(connection, transport, cx) {
                Poll::Ready(Ok(())) => {}
                Poll::Ready(Err(Stop::Refused(error))) => {
                    connection.state.lock().lifecycle.stop_input(Input::Ignored);
                    self.decoder = Decoder::new(false, connection.chain().hold());
                    connection.fail(&error, WebsocketCloseCode::ProtocolError);
                }
                Poll::Ready(Err(Stop::Ended(error))) => break error,
                Poll::Pending => {
                    self.buffer.release();
                    connection.state.lock().delivering = false;
                    return Poll::Pending;
                }
            }
        };
        let mut state = connection.state.lock();
        state.delivering = false;
        // Many peers hang up without TLS's closing alert, and frames show a truncation anyway.
        if let Some(error) = error.filter(|error| !error.matches(gio::TlsError::Eof)) {
            state.lifecycle.record_io_error(error);
        }
        state.lifecycle.stop_input(Input::Ended);
        state.wake_writer();
        Poll::Ready(())
    }

    /// Handles one event, or reads once.
    fn poll_step(
        &mut self,
        connection: &Connection,
        transport: &Transport,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), Stop>> {
        self.work += 1;
        if self.work > YIELD_AFTER {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        let (limits, delivers) = match ready!(poll_mode(connection, cx))? {
            Mode::Deliver(limits) => (limits, true),
            Mode::AwaitClose(limits) => (limits, false),
            Mode::Discard => {
                self.buffer.consume(usize::MAX);
                return transport
                    .poll_fill(cx, &mut self.buffer)
                    .map(counted)
                    .map_ok(drop);
            }
        };
        let mut input = self.buffer.bytes();
        let outcome = self.decoder.decode(&mut input, limits);
        self.buffer.consume(self.buffer.len() - input.len());
        if let Err(Violation::BadClose(code, _)) = outcome {
            let peer_close = CloseFrame { code, reason: None };
            connection.state.lock().lifecycle.received(peer_close);
        }
        let mut event = match outcome? {
            None => ready!(self.poll_more(transport, cx))?,
            event => event,
        };
        if let Some(Event::Held(mut head, payload)) = event {
            let room = self.decoder.room(limits);
            let payload =
                (connection.chain().decode(&mut head, payload, room)).map_err(Stop::Refused)?;
            self.work += payload.len() / BYTES_PER_FRAME;
            event = self.decoder.accept(head, payload, limits)?;
        }
        match event {
            Some(Event::Close(code, reason)) => on_close(connection, code, &reason),
            Some(event) if delivers => deliver(connection, event),
            _ => {}
        }
        Poll::Ready(Ok(()))
    }

    fn poll_more(
        &mut self,
        transport: &Transport,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Option<Event>, Stop>> {
        let Some((payload, missing)) = self.decoder.direct()? else {
            return transport
                .poll_fill(cx, &mut self.buffer)
                .map(counted)
                .map_ok(|_| None);
        };
        let count = counted(ready!(transport.poll_append(cx, payload, missing)))?;
        Poll::Ready(Ok(self.decoder.advance(count)?))
    }
}

fn counted(read: Result<usize, glib::Error>) -> Result<usize, Stop> {
    match read {
        Ok(count @ 1..) => Ok(count),
        end => Err(Stop::Ended(end.err())),
    }
}

/// Asked before each event, since a handler may have changed anything.
fn poll_mode(connection: &Connection, cx: &mut Context<'_>) -> Poll<Result<Mode, Stop>> {
    let mut state = connection.state.lock();
    let or_none = |limit: u64| match limit {
        0 => LARGEST_WEBSOCKET_MESSAGE,
        limit => limit.min(LARGEST_WEBSOCKET_MESSAGE),
    };
    let limits = Limits {
        frame: or_none(state.max_frame),
        message: or_none(state.max_message()),
    };
    let lifecycle = &state.lifecycle;
    Poll::Ready(Ok(if lifecycle.is_closed() {
        return Poll::Ready(Err(Stop::Ended(None)));
    } else if lifecycle.input() != Input::Open {
        Mode::Discard
    } else if lifecycle.failure().is_some() || state.paused && !lifecycle.is_open() {
        Mode::AwaitClose(limits)
    } else if state.paused || state.send_queue.has_too_many_pongs() {
        state.reader = Some(cx.waker().clone());
        return Poll::Pending;
    } else {
        state.delivering = true;
        Mode::Deliver(limits)
    }))
}

fn deliver(connection: &Connection, event: Event) {
    let this = connection.obj();
    let message = |kind: WebsocketDataType, data| {
        MESSAGE.emit_borrowed(&this, kind as i32, &terminated(data))
    };
    match event {
        Event::Text(data) => message(WebsocketDataType::Text, data),
        Event::Binary(data) => message(WebsocketDataType::Binary, data),
        Event::Ping(data) => connection.send_control(Opcode::Pong, &data),
        Event::Pong(data) => {
            connection.state.lock().keepalive.clear_pong_deadline();
            PONG.emit(&this, &terminated(data));
        }
        Event::Close(..) | Event::Held(..) => {}
    }
}

fn on_close(connection: &Connection, code: u16, reason: &str) {
    {
        let mut state = connection.state.lock();
        let reason = (!reason.is_empty()).then(|| reason.into());
        state.lifecycle.received(CloseFrame { code, reason });
        state.wake_writer();
    }
    match code {
        close::NO_STATUS => connection.close(WebsocketCloseCode::Normal.into(), ""),
        code => connection.close(code, reason),
    }
}

/// The error for a violation, whose code is the close code.
pub(in crate::websocket) fn violation_error(violation: Violation) -> glib::Error {
    use WebsocketCloseCode::*;
    let (code, what) = match violation {
        Violation::Protocol(what) | Violation::BadClose(_, what) => (ProtocolError, what),
        Violation::BadData(what) => (BadData, what),
        Violation::FrameTooBig => (TooBig, "a frame larger than max-incoming-payload-size"),
        Violation::MessageTooBig => (TooBig, "a message larger than max-total-message-size"),
    };
    glib::Error::new(code, &format!("The WebSocket's peer sent {what}"))
}
