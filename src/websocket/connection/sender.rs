//! Sending a frame: through the extensions, into the queue, and to the stream.

use std::{
    borrow::Cow,
    io::IoSlice,
    mem,
    task::{Context, Poll, Waker},
};

use glib::{prelude::*, subclass::prelude::*};
use smallvec::SmallVec;

use super::{
    imp::{CLOSING, Connection, DRAINED, ERROR},
    send_queue::{Batch, LARGE, Payload},
};
use crate::{
    WebsocketCloseCode, WebsocketError,
    codec::websocket::{Head, Opcode, close},
    runtime::Driver,
    transport::Transport,
    websocket::check_size,
};

/// The most slices in one write.
const SLICES: usize = 16;

/// A batch that its sender is to write, and the payload that follows it.
type DirectWrite<'a> = (Batch, &'a [u8]);

impl Connection {
    pub(super) fn close(&self, code: u16, reason: &str) {
        let code = if code == 0 { close::NO_STATUS } else { code };
        if code == close::NO_STATUS || close::is_valid(code) {
            self.close_gracefully(code, reason);
        } else if self.state.lock().lifecycle.is_open() {
            let text = format!("The close code {code} must not be sent");
            let code = WebsocketCloseCode::ProtocolError;
            self.fail(&glib::Error::new(code, &text), code);
        }
    }

    fn close_gracefully(&self, code: u16, reason: &str) {
        // A handler may drop the reference that our caller borrows.
        let this = self.obj().clone();
        if self.state.lock().lifecycle.begin_closing() {
            CLOSING.emit(&this);
        }
        let failure = self.state.lock().lifecycle.failure();
        let payload = match failure {
            Some(code) => close::payload(code, ""),
            None => close::payload(code, reason),
        };
        if self
            .send(Opcode::Close, Payload::Borrowed(&payload))
            .is_ok()
        {
            this.notify("state");
        }
    }

    /// Emits `error` and closes, with the close code that the error has or else with `fallback`.
    pub(super) fn fail(&self, error: &glib::Error, fallback: WebsocketCloseCode) {
        let code = (error.kind::<WebsocketCloseCode>().map(u16::from))
            .filter(|&code| close::is_valid(code))
            .unwrap_or(fallback.into());
        let is_first = {
            let mut state = self.state.lock();
            state.wake_writer();
            state.lifecycle.fail(code)
        };
        if is_first {
            let this = self.obj().clone();
            ERROR.emit(&this, error);
            this.imp().close_gracefully(code, "");
        }
    }

    /// Sends a ping or a pong, unless the connection is closing.
    pub(super) fn send_control(&self, opcode: Opcode, payload: &[u8]) {
        let _not_open = self.send(opcode, Payload::Borrowed(payload));
    }

    /// Fails the connection rather than read or copy a message that is too large to send.
    pub(super) fn check_size(&self, size: usize) -> Result<(), glib::Error> {
        check_size(size).inspect_err(|error| self.fail(error, WebsocketCloseCode::TooBig))
    }

    pub(super) fn send(&self, opcode: Opcode, payload: Payload<'_>) -> Result<(), glib::Error> {
        self.check_size(payload.bytes().len())?;
        let mut head = Head::whole(opcode);
        if self.chain().is_empty() {
            let direct = self.queue(opcode, head, payload)?;
            self.write_now(direct);
            return Ok(());
        }
        if !self.state.lock().lifecycle.is_open() {
            return Err(not_open());
        }
        let in_order = self.send_order.lock();
        let encoded = match self.chain().encode(&mut head, payload.bytes()) {
            Ok(encoded) => encoded,
            Err(_) if opcode == Opcode::Close => {
                head = Head::whole(opcode);
                Cow::Borrowed(payload.bytes())
            }
            Err(error) => {
                drop(in_order);
                self.fail(&error, WebsocketCloseCode::ServerError);
                return Err(error);
            }
        };
        let direct = self.queue(opcode, head, Payload::Borrowed(&encoded))?;
        drop(in_order);
        self.write_now(direct);
        Ok(())
    }

    /// Queues a frame. Returns the batch if the caller is to write it, and not the writer task.
    fn queue<'a>(
        &self,
        opcode: Opcode,
        head: Head,
        payload: Payload<'a>,
    ) -> Result<Option<DirectWrite<'a>>, glib::Error> {
        let io = self.io.get().ok_or_else(not_open)?;
        let may_write = io.is_on_current_thread();
        let size = payload.bytes().len();
        let mut state = self.state.lock();
        if !state.lifecycle.is_open() {
            return Err(not_open());
        }
        if opcode == Opcode::Close {
            state.lifecycle.queued_close();
            state.wake_reader();
            state.wake_writer();
        }
        let writes = may_write && state.send_queue.is_idle();
        if !writes && state.send_queue.is_empty() {
            state.wake_writer();
        }
        // A handler of `message` may count on `drained` for its reply, however short that is.
        state.send_queue.needs_drained |= (!writes || state.delivering) && !head.is_control();
        if let Payload::Borrowed(bytes) = payload
            && (writes && size >= LARGE && self.is_server())
        {
            return Ok(Some((state.send_queue.take_with_header(head, size), bytes)));
        }
        state.send_queue.push(head, payload, !self.is_server());
        let batch = writes.then(|| state.send_queue.take()).flatten();
        Ok(batch.map(|batch| (batch, &[][..])))
    }

    /// Writes as much as the stream takes at once, and leaves the rest to the writer task.
    fn write_now(&self, direct: Option<DirectWrite<'_>>) {
        if let Some((batch, payload)) = direct
            && self.write(&mut Context::from_waker(Waker::noop()), batch, payload)
        {
            self.state.lock().wake_writer();
        }
    }

    /// Writes `batch`, `payload` and whatever is queued meanwhile. Returns whether the writer task
    /// has work.
    pub(super) fn write(&self, cx: &mut Context<'_>, mut batch: Batch, mut payload: &[u8]) -> bool {
        let Some(io) = self.io.get() else {
            return false;
        };
        loop {
            let before = batch.len() + payload.len();
            let outcome = (io.transport())
                .and_then(|transport| write_all(transport, cx, &mut batch, &mut payload));
            batch.push_copy(mem::take(&mut payload));
            let mut state = self.state.lock();
            if batch.len() < before {
                state.lifecycle.note_progress();
            }
            if !state.paused {
                state.wake_reader();
            }
            if let Err(error) = outcome {
                state.lifecycle.record_io_error(error);
                let _unsent = state.send_queue.discard();
                drop(state);
                return true;
            }
            state.send_queue.finish_write(&mut batch);
            if let Some(next) = state.send_queue.take() {
                batch = next;
                continue;
            }
            let is_blocked = !state.send_queue.is_empty();
            if mem::replace(&mut state.send_queue.needs_drained, is_blocked) && !is_blocked {
                self.emit_drained_later(&io.driver);
            }
            return is_blocked || state.lifecycle.deadline().is_some();
        }
    }

    /// Emits `drained` from a task of its own, so that a handler which sends does not recurse.
    fn emit_drained_later(&self, driver: &Driver) {
        if !DRAINED.has_handlers(&self.obj()) {
            return;
        }
        let weak = self.obj().downgrade();
        let emit = async move {
            let Some(this) = weak.upgrade() else { return };
            let is_drained = {
                let state = &mut *this.imp().state.lock();
                state.send_queue.needs_drained = !state.send_queue.is_empty();
                state.send_queue.is_empty() && state.lifecycle.is_open()
            };
            if is_drained {
                DRAINED.emit(&this);
            }
        };
        driver.spawn(emit).detach();
    }
}

/// Writes until nothing is left or the stream would block.
fn write_all(
    transport: &Transport,
    cx: &mut Context<'_>,
    batch: &mut Batch,
    payload: &mut &[u8],
) -> Result<(), glib::Error> {
    while !batch.is_empty() || !payload.is_empty() {
        let attempt = {
            let last = (!payload.is_empty()).then(|| IoSlice::new(payload));
            let slices: SmallVec<[_; SLICES]> = batch.slices().chain(last).take(SLICES).collect();
            transport.poll_write(cx, &slices)?
        };
        match attempt {
            Poll::Ready(0) => return Err(not_open()),
            Poll::Ready(count) => {
                *payload = payload.get(batch.advance(count)..).unwrap_or_default()
            }
            Poll::Pending => break,
        }
    }
    Ok(())
}

fn not_open() -> glib::Error {
    glib::Error::new(WebsocketError::Failed, "The WebSocket is not open")
}
