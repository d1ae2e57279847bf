//! Feeding a request's body to a program that reads it as a stream.

use std::{
    future::poll_fn,
    task::{Context, Poll, ready},
    time::Instant,
};

use gio::IOErrorEnum;

use super::{Exchange, Failure, RequestBodyInfo, Wire};
use crate::{
    Status,
    server::message::{Aborted, Demand, Pipe},
};

/// What became of the body while the program had the chance to stream it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Streamed {
    Nothing,
    /// The program is ready to answer, and the rest of the body is unread.
    Part,
    All,
}

impl<W: Wire> Exchange<'_, W> {
    /// Waits while the message is paused, and meanwhile streams the body if the program reads it.
    pub(super) async fn offer_body(
        &mut self,
        body_info: RequestBodyInfo,
    ) -> Result<Streamed, Failure> {
        let message = self.message;
        let was_paused = message.is_paused()?;
        let wanted = |cx: &mut Context<'_>| match message.request_pipe() {
            Some(pipe) if pipe.watch(cx) == Demand::Reading => Poll::Ready(Ok(Some(pipe))),
            _ => message.poll_unpaused(cx).map_ok(|()| None),
        };
        let Some(pipe) = self.wait_for_program(wanted).await?? else {
            return Ok(Streamed::Nothing);
        };

        // Only now, so that a handler which refuses without reading spares the client the upload.
        if body_info.expects_continue && body_info.length != Some(0) {
            self.queue_continue()?;
            self.flush().await?;
        }
        let outcome = self.stream_body(pipe, was_paused).await;
        if matches!(outcome, Err(Failure::Refused(_))) {
            let text = "The request's body is malformed";
            pipe.end(Err(glib::Error::new(IOErrorEnum::InvalidData, text)));
            // The refusal replaces whatever the program makes of that error.
            self.wait_while_paused().await?;
        }
        outcome
    }

    /// Fills the pipe until the program lets the message go on.
    async fn stream_body(
        &mut self,
        pipe: &Pipe,
        mut was_paused: bool,
    ) -> Result<Streamed, Failure> {
        let message = self.message;
        let (mut streamed, mut deadline) = (Streamed::Part, None);
        poll_fn(|cx| {
            if message.poll_interrupted(cx).is_ready() {
                return Poll::Ready(Err(Failure::Aborted));
            }
            let demand = pipe.watch(cx);
            let mut waits_for_client = false;
            if streamed == Streamed::Part {
                match self.poll_fill(cx, pipe, &mut deadline)? {
                    Poll::Ready(progress) => streamed = progress,
                    Poll::Pending => waits_for_client = true,
                }
            }

            let is_paused = message.is_paused()?;
            was_paused |= is_paused;
            // A program that never pauses is done when it has answered, or has stopped reading.
            if !is_paused
                && (was_paused || demand == Demand::Done || message.status() != Status::NONE)
            {
                return Poll::Ready(Ok(streamed));
            }
            if !waits_for_client && self.wire.poll_disconnected(cx).is_ready() {
                return Poll::Ready(Err(Failure::Aborted));
            }
            while !ready!(self.wire.poll_send(cx))? {}
            Poll::Pending
        })
        .await
    }

    /// Reads until the pipe is full or the body ends. `deadline` is that of the client's silence.
    fn poll_fill(
        &mut self,
        cx: &mut Context<'_>,
        pipe: &Pipe,
        deadline: &mut Option<Instant>,
    ) -> Poll<Result<Streamed, Failure>> {
        while pipe.has_room() {
            match self.wire.poll_body(cx)? {
                Poll::Ready(Some(piece)) => {
                    *deadline = None;
                    pipe.push(piece);
                }
                Poll::Ready(None) => {
                    self.message.received(self.wire.take_trailers());
                    return Poll::Ready(Ok(Streamed::All));
                }
                Poll::Pending => {
                    let limit = self.settings.idle_time();
                    *deadline = deadline.or_else(|| Some(Instant::now() + limit?));
                    ready!(self.timer.poll_until(cx, *deadline));
                    let text = "The client has stopped sending the request's body";
                    pipe.end(Err(glib::Error::new(IOErrorEnum::TimedOut, text)));
                    return Poll::Ready(Err(Aborted.into()));
                }
            }
        }
        Poll::Ready(Ok(Streamed::Part))
    }
}
