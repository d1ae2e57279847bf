//! The task that finishes blocked writes, keeps time, and ends the connection.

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
    link::Link,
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

    /// Expects no answer to the pings so far.
    pub(super) fn forgive(&mut self) {
        self.pong_due = None;
    }

    fn pinged(&mut self, can_hear: bool) {
        self.pings += 1;
        self.next_ping = after(self.interval);
        self.pong_due = (self.pong_due.or_else(|| after(self.pong_timeout))).filter(|_| can_hear);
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
    let mut keeper = Keeper::default();
    poll_fn(move |cx| match weak.upgrade() {
        Some(connection) => keeper.poll(connection.imp(), cx),
        None => Poll::Ready(()),
    })
}

#[derive(Default)]
struct Keeper {
    timer: Timer,
    half_closed: bool,
}

#[derive(Clone, Copy)]
enum Alarm {
    Ping,
    NoPong,
    GiveUp,
}

impl Keeper {
    fn poll(&mut self, connection: &Connection, cx: &mut Context<'_>) -> Poll<()> {
        let Some(link) = connection.link.get() else {
            return Poll::Ready(());
        };
        loop {
            let batch = {
                let mut state = connection.state.lock();
                if state.lifecycle.is_closed() {
                    return Poll::Ready(());
                }
                state.keeper.get_or_insert_with(|| cx.waker().clone());
                state.outbox.resume()
            };
            if let Some(batch) = batch {
                connection.write(cx, batch, &[]);
            }
            let (step, alarm) = plan(connection);
            match step {
                Step::End => break,
                Step::HalfClose if !self.half_closed => {
                    self.half_closed = true;
                    link.transport()
                        .into_iter()
                        .for_each(Transport::shutdown_write);
                }
                Step::HalfClose | Step::Wait => {}
            }
            let (Poll::Ready(()), Some((_, alarm))) =
                (self.timer.poll_until(cx, alarm.map(|(at, _)| at)), alarm)
            else {
                return Poll::Pending;
            };
            match alarm {
                Alarm::Ping => ping(connection),
                Alarm::NoPong => give_up_on_pong(connection),
                Alarm::GiveUp => break,
            }
        }
        end(connection, link);
        Poll::Ready(())
    }
}

/// What is to be done now, and what next at which time.
fn plan(connection: &Connection) -> (Step, Option<(Instant, Alarm)>) {
    let state = connection.state.lock();
    if let Some(deadline) = state.lifecycle.deadline() {
        let step = match state.outbox.is_empty() {
            true => state.lifecycle.step(connection.is_server()),
            false => Step::Wait,
        };
        return (step, Some((deadline, Alarm::GiveUp)));
    }
    let alarms = [
        state.keepalive.pong_due.map(|at| (at, Alarm::NoPong)),
        state.keepalive.next_ping.map(|at| (at, Alarm::Ping)),
    ];
    (
        Step::Wait,
        alarms.into_iter().flatten().min_by_key(|&(at, _)| at),
    )
}

fn ping(connection: &Connection) {
    let number = {
        let state = &mut *connection.state.lock();
        state.keepalive.pinged(!state.paused);
        state.keepalive.pings
    };
    // As libsoup's, which a handler of `pong` may look for.
    connection.send_control(
        Opcode::Ping,
        format!("libsoup-keepalive-{number}").as_bytes(),
    );
}

fn give_up_on_pong(connection: &Connection) {
    {
        let mut state = connection.state.lock();
        if state.delivering {
            // The pong may be among what the reader has not come to.
            return state.keepalive.forgive();
        }
        // The peer is gone, so no close frame is worth waiting for.
        state.lifecycle.stop_input(Input::Ended);
    }
    let code = WebsocketCloseCode::PolicyViolation;
    let text = "The WebSocket's peer did not answer a ping within keepalive-pong-timeout";
    connection.fail(&glib::Error::new(code, text), code);
}

fn end(connection: &Connection, link: &Arc<Link>) {
    let this = connection.obj();
    let breakage = connection.state.lock().lifecycle.take_breakage();
    if let Some(error) = breakage {
        (connection.state.lock().lifecycle).fail(WebsocketCloseCode::ServerError.into());
        ERROR.emit(&this, &error);
    }
    let (lingers, _remains) = {
        let mut state = connection.state.lock();
        let lifecycle = &state.lifecycle;
        let may_send_more = lifecycle.failure().is_some() && lifecycle.input() != Input::Ended;
        (may_send_more && connection.is_server(), state.end())
    };
    match link.transport() {
        Ok(transport) if lingers => {
            transport.shutdown_write();
            link.driver.spawn(linger(link.clone())).detach();
        }
        _ => link.close(),
    }
    this.notify("state");
    CLOSED.emit(&this);
}

/// Reads on for a while, as closing with unread input would reset our close frame away.
async fn linger(link: Arc<Link>) {
    let mut buffer = ReadBuffer::default();
    let drain = async {
        while let Ok(count @ 1..) = poll_fn(|cx| link.transport()?.poll_fill(cx, &mut buffer)).await
        {
            buffer.consume(count);
        }
    };
    timeout(Some(limits::LINGER), drain).await;
    link.close();
}
