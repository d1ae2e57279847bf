//! One request and its response, from the parsed head to the last byte written.
//!
//! This is all that the protocols share: [`request`] runs the auth domains
//! and the handlers, and [`response`] writes what they left in the message.
//! Any signal's handler may pause the message or end it, so
//! [`Exchange::wait_while_paused`] stands between any two steps.

mod body;
mod compression;
mod events;
mod ranges;
mod request;
mod response;
mod streamed_body;

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    task::{Context, Poll, ready},
    time::Instant,
};

use super::{
    ServerMessage,
    connection::Connection,
    message::{Aborted, Outcome},
    settings::Settings,
};
use crate::{
    HttpVersion, MessageHeaders, Status,
    codec::http1::Framing,
    http::{Chunk, Fields},
    runtime::Timer,
    transport::Transport,
};

/// What a protocol does for an exchange. Output is queued, and leaves with `poll_send`.
pub(super) trait Wire {
    /// The next piece of the request's body, or `None` at its end.
    fn poll_body(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<glib::Bytes>, Failure>>;

    fn take_trailers(&mut self) -> Option<MessageHeaders>;

    /// The rest of the request will not be read.
    fn abandon_request(&mut self);

    /// The rest of the response will not be sent. The program may free its bytes on `finished`.
    fn abandon_response(&mut self);

    fn queue_interim(&mut self, head: Head<'_>) -> Result<(), Aborted>;

    /// Queues the final head. `Framing::Length(0)` also stands for a body that is left out.
    fn queue_head(&mut self, head: Head<'_>, body: ResponseBodyInfo) -> Result<(), Aborted>;

    /// Tells whether the queue should be sent before more is added.
    fn queue_data(&mut self, data: Chunk) -> bool;

    fn queue_end(&mut self, trailers: Option<&MessageHeaders>);

    /// Sends some of the queue, and tells whether it is empty.
    fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<Result<bool, Aborted>>;

    /// The transport, if the body's bytes go onto it as they are once the queue is empty.
    fn unframed_transport(&self) -> Option<&Transport> {
        None
    }

    /// Whether the end of this response may wait in the queue for the next response.
    fn can_batch(&self) -> bool;

    /// Whether what was sent still needs a turn of the connection's task to reach the socket.
    const SENDS_LATER: bool;

    /// Ready when the client is no longer there to be answered.
    fn poll_disconnected(&mut self, cx: &mut Context<'_>) -> Poll<()>;
}

/// The head of a response.
pub(super) struct Head<'a> {
    pub(super) version: HttpVersion,
    pub(super) status: Status,
    pub(super) reason: Option<&'a str>,
    pub(super) fields: &'a mut Fields,
}

/// What is known of a response's body when its head is written.
#[derive(Clone, Copy)]
pub(super) struct ResponseBodyInfo {
    pub(super) framing: Framing,
}

/// What a request's head says about its body.
#[derive(Clone, Copy)]
pub(super) struct RequestBodyInfo {
    pub(super) length: Option<u64>,
    pub(super) expects_continue: bool,
}

/// Why a request was not read to its end.
pub(super) enum Failure {
    /// It breaks the protocol or a limit, and gets this answer.
    Refused(Status),
    Aborted,
}

impl From<Aborted> for Failure {
    fn from(_: Aborted) -> Self {
        Self::Aborted
    }
}

pub(super) struct Exchange<'a, W> {
    pub(super) connection: &'a Connection,
    pub(super) settings: &'a Settings,
    pub(super) message: &'a ServerMessage,
    pub(super) timer: &'a mut Timer,
    pub(super) wire: &'a mut W,
}

impl<W: Wire> Exchange<'_, W> {
    /// Answers the request. If `head` is an error, that status is the answer. Returns whether the
    /// whole response was sent.
    pub(super) async fn run(mut self, head: Result<RequestBodyInfo, Status>) -> bool {
        let message = self.message;
        let mut is_answered = run_catching_panics(message, pin!(self.answer(head))).await;
        if !is_answered && message.recover() {
            is_answered =
                run_catching_panics(message, Box::pin(self.answer_failure()).as_mut()).await;
        }
        if !is_answered {
            self.wire.abandon_response();
        }
        message.finish(if is_answered {
            Outcome::Answered
        } else {
            Outcome::Aborted
        });
        is_answered
    }

    async fn answer(&mut self, head: Result<RequestBodyInfo, Status>) -> Result<(), Aborted> {
        self.message.add_standard_headers(self.settings);
        let received = match head {
            Ok(_) if self.message.known_method().is_none() => {
                Err(Failure::Refused(Status::NOT_IMPLEMENTED))
            }
            Ok(body_info) => self.receive(body_info).await,
            Err(status) => Err(Failure::Refused(status)),
        };
        match received {
            Ok(()) => {}
            Err(Failure::Refused(status)) => self.refuse(status),
            Err(Failure::Aborted) => return Err(Aborted),
        }
        self.respond().await
    }

    /// Answers in place of a handler that failed.
    async fn answer_failure(&mut self) -> Result<(), Aborted> {
        self.refuse(self.message.failure_status());
        self.respond().await
    }

    /// Waits while the message is paused.
    fn wait_while_paused(&mut self) -> impl Future<Output = Result<(), Aborted>> {
        let message = self.message;
        poll_fn(move |cx| match message.is_paused()? {
            true => self.poll_program(cx, |cx| message.poll_unpaused(cx))?,
            false => Poll::Ready(Ok(())),
        })
    }

    /// Waits for `poll`, which depends on the program and has no time limit. Meanwhile it sends
    /// queued output, and fails if the client disconnects.
    async fn wait_for_program<T>(
        &mut self,
        mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>,
    ) -> Result<T, Aborted> {
        poll_fn(|cx| self.poll_program(cx, &mut poll)).await
    }

    #[cold]
    fn poll_program<T>(
        &mut self,
        cx: &mut Context<'_>,
        poll: impl FnOnce(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<Result<T, Aborted>> {
        if let Poll::Ready(output) = poll(cx) {
            return Poll::Ready(Ok(output));
        }
        if self.message.poll_interrupted(cx).is_ready()
            || self.wire.poll_disconnected(cx).is_ready()
        {
            return Poll::Ready(Err(Aborted));
        }
        while !ready!(self.wire.poll_send(cx))? {}
        Poll::Pending
    }

    /// Sends the whole queue. It fails if the client takes nothing for the send time-out.
    fn flush(&mut self) -> impl Future<Output = Result<(), Aborted>> {
        let mut deadline = None;
        poll_fn(move |cx| {
            while let Poll::Ready(is_empty) = self.wire.poll_send(cx)? {
                if is_empty {
                    return Poll::Ready(Ok(()));
                }
                deadline = None;
            }
            deadline = deadline.or_else(|| Instant::now().checked_add(self.settings.send_time()?));
            self.timer.poll_until(cx, deadline).map(|()| Err(Aborted))
        })
    }
}

/// Runs `work`, which calls the program's handlers. Returns `false` if it failed or panicked.
async fn run_catching_panics(
    message: &ServerMessage,
    mut work: Pin<&mut impl Future<Output = Result<(), Aborted>>>,
) -> bool {
    poll_fn(|cx| match message.run_handlers(|| work.as_mut().poll(cx)) {
        Some(outcome) => outcome.map(|outcome| outcome.is_ok()),
        None => Poll::Ready(false),
    })
    .await
}
