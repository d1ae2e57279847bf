//! The task that finishes blocked writes, runs the timers, and ends the connection.

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll},
    time::{Duration, Instant},
};

use glib::{prelude::*, subclass::prelude::*};

use super::{
    imp::{CLOSED, Connection, ERROR},
    lifecycle::{Input, Step},
    stream::Stream,
};
use crate::{
    WebsocketCloseCode,
    codec::websocket::Opcode,
    limits,
    runtime::{Timer, timeout},
    transport::{ReadBuffer, Transport},
};

/// The settings, in seconds, and the times of the pings.
#[derive(Default)]
pub(super) struct Keepalive {
    pub(super) interval: u32,
    pub(super) pong_timeout: u32,
    /// How many were sent.
    pings: u64,
    next_ping: Option<Instant>,
    /// When the oldest unanswered ping has waited too long.
    pong_due: Option<Instant>,
}

impl Keepalive {
    pub(super) fn set_interval(&mut self, seconds: u32) {
        if seconds != self.interval {
            self.interval = seconds;
            self.next_ping = after(seconds);
        }
    }

    pub(super) fn set_timeout(&mut self, seconds: u32) {
        self.pong_timeout = seconds;
        self.pong_due = self.pong_due.and_then(|_| after(seconds));
    }

    /// Stops waiting for a pong to the pings sent so far.
    pub(super) fn clear_pong_deadline(&mut self) {
        self.pong_due = None;
    }

    fn pinged(&mut self, is_reading: bool) {
        self.pings += 1;
        self.next_ping = after(self.interval);
        self.pong_due = (self.pong_due.or_else(|| after(self.pong_timeout))).filter(|_| is_reading);
    }
}

/// `None` for 0 seconds.
fn after(seconds: u32) -> Option<Instant> {
    Instant::now()
        .checked_add(Duration::from_secs(seconds.into()))
        .filter(|_| seconds > 0)
}

pub(super) fn run(connection: &Connection) -> impl Future<Output = ()> + use<> {
    let weak = connection.obj().downgrade();
    let mut writer = WriterTask::default();
    poll_fn(move |cx| match weak.upgrade() {
        Some(connection) => writer.poll(connection.imp(), cx),
        None => Poll::Ready(()),
    })
}

#[derive(Default)]
struct WriterTask {
    timer: Timer,
    half_closed: bool,
}

#[derive(Clone, Copy)]
enum Timeout {
    Ping,
    Pong,
    Close,
}

impl WriterTask {
    fn poll(&mut self, connection: &Connection, cx: &mut Context<'_>) -> Poll<()> {
        let Some(io) = connection.io.get() else {
            return Poll::Ready(());
        };
        loop {
            let batch = {
                let mut state = connection.state.lock();
                if state.lifecycle.is_closed() {
                    return Poll::Ready(());
                }
                state.writer.get_or_insert_with(|| cx.waker().clone());
                state.send_queue.resume()
            };
            if let Some(batch) = batch {
                connection.write(cx, batch, &[]);
            }
            let (step, due) = next_step(connection);
            match step {
                Step::End => break,
                Step::HalfClose if !self.half_closed => {
                    self.half_closed = true;
                    io.transport()
                        .into_iter()
                        .for_each(Transport::shutdown_write);
                }
                Step::HalfClose | Step::Wait => {}
            }
            let (Poll::Ready(()), Some((_, due))) =
                (self.timer.poll_until(cx, due.map(|(at, _)| at)), due)
            else {
                return Poll::Pending;
            };
            match due {
                Timeout::Ping => ping(connection),
                Timeout::Pong => pong_timed_out(connection),
                Timeout::Close => break,
            }
        }
        finish(connection, io);
        Poll::Ready(())
    }
}

/// The step to take now, and the next time-out.
fn next_step(connection: &Connection) -> (Step, Option<(Instant, Timeout)>) {
    let state = connection.state.lock();
    if let Some(deadline) = state.lifecycle.deadline() {
        let step = match state.send_queue.is_empty() {
            true => state.lifecycle.step(connection.is_server()),
            false => Step::Wait,
        };
        return (step, Some((deadline, Timeout::Close)));
    }
    let timers = [
        state.keepalive.pong_due.map(|at| (at, Timeout::Pong)),
        state.keepalive.next_ping.map(|at| (at, Timeout::Ping)),
    ];
    (
        Step::Wait,
        timers.into_iter().flatten().min_by_key(|&(at, _)| at),
    )
}

fn ping(connection: &Connection) {
    let number = {
        let state = &mut *connection.state.lock();
        state.keepalive.pinged(!state.paused);
        state.keepalive.pings
    };
    // The payload is libsoup's, because a handler of `pong` may look for it.
    connection.send_control(
        Opcode::Ping,
        format!("libsoup-keepalive-{number}").as_bytes(),
    );
}

fn pong_timed_out(connection: &Connection) {
    {
        let mut state = connection.state.lock();
        if state.delivering {
            // The pong may be in the input that the reader has not reached yet.
            return state.keepalive.clear_pong_deadline();
        }
        // The peer is gone, so no close frame is worth waiting for.
        state.lifecycle.stop_input(Input::Ended);
    }
    let code = WebsocketCloseCode::PolicyViolation;
    let text = &tr!("The WebSocket's peer did not answer a ping within keepalive-pong-timeout");
    connection.fail(&glib::Error::new(code, text), code);
}

fn finish(connection: &Connection, io: &Arc<Stream>) {
    let this = connection.obj();
    let io_error = connection.state.lock().lifecycle.take_io_error();
    if let Some(error) = io_error {
        (connection.state.lock().lifecycle).fail(WebsocketCloseCode::ServerError.into());
        ERROR.emit(&this, &error);
    }
    let (lingers, _dropped_unlocked) = {
        let mut state = connection.state.lock();
        let lifecycle = &state.lifecycle;
        let may_send_more = lifecycle.failure().is_some() && lifecycle.input() != Input::Ended;
        (may_send_more && connection.is_server(), state.end())
    };
    match io.transport() {
        Ok(transport) if lingers => {
            transport.shutdown_write();
            io.driver.spawn(linger(io.clone())).detach();
        }
        _ => io.close(),
    }
    this.notify("state");
    CLOSED.emit(&this);
}

/// Discards input for a while. Closing with unread input sends a reset, which could destroy our
/// close frame before the peer reads it.
async fn linger(io: Arc<Stream>) {
    let mut buffer = ReadBuffer::default();
    let drain = async {
        while let Ok(count @ 1..) = poll_fn(|cx| io.transport()?.poll_fill(cx, &mut buffer)).await {
            buffer.consume(count);
        }
    };
    timeout(Some(limits::LINGER), drain).await;
    io.close();
}
