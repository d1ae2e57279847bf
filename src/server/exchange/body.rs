//! Reading a request's body, unless the request is answered without it.

use std::{
    future::poll_fn,
    task::{Context, Poll},
};

use super::{Exchange, Failure, Head, RequestBodyInfo, Wire};
use crate::{
    MessageHeaders, MessageHeadersType, Status, limits,
    runtime::yield_now,
    server::message::{Aborted, signals},
};

/// The pieces of a body that are handled before other connections get their turn.
const YIELD_AFTER: usize = 1024;

/// What a wait for more of the body ended with.
enum BodyEvent {
    Piece(glib::Bytes),
    End,
    /// The program has set an error status since the body began.
    Refused,
}

impl<W: Wire> Exchange<'_, W> {
    /// Reads the body, and returns whether it was read to its end. `has_continued` says that the
    /// program has sent a 100 itself.
    pub(super) async fn read_body(
        &mut self,
        body_info: RequestBodyInfo,
        is_admitted: bool,
        has_continued: bool,
    ) -> Result<bool, Failure> {
        let (message, body) = (self.message, self.message.request_body());
        message.begin_buffering();
        // A success promises that the body is wanted.
        let wants_body = || message.status() == Status::NONE || message.status().is_successful();
        if body_info.expects_continue && !wants_body() {
            return Ok(false);
        }

        // The size limit also covers a request that auth refused, though its body is discarded.
        let settings = self.settings;
        let is_too_large =
            |length| (!is_admitted || body.accumulates()) && settings.is_too_large(length);
        let give_up = || match wants_body() {
            true => Err(Failure::Refused(Status::REQUEST_ENTITY_TOO_LARGE)),
            false => Ok(false),
        };
        if body_info.length.is_some_and(is_too_large) {
            return give_up();
        }
        if body_info.expects_continue && !has_continued {
            self.send_continue().await?;
        }

        // As in libsoup, an error status that was set before the body is sent only after the body
        // has been read. That keeps the connection reusable.
        let may_refuse = !is_error(message.status());
        let (mut length, mut kept, mut budget) = (0, 0, 1..YIELD_AFTER);
        loop {
            let piece = match self.next_body_event(may_refuse).await? {
                BodyEvent::Piece(piece) => piece,
                BodyEvent::End => return Ok(true),
                BodyEvent::Refused => return Ok(false),
            };
            length += piece.len() as u64;
            let is_kept = body.accumulates() && signals::GOT_CHUNK.has_handlers(message);
            kept += usize::from(is_kept);
            if is_too_large(length)
                || kept > limits::REQUEST_BODY_PIECES && settings.max_request_body_size != 0
            {
                body.truncate();
                return give_up();
            }
            if !is_admitted && length > limits::UNADMITTED_BODY_SIZE && body.accumulates() {
                body.truncate();
                body.set_accumulate(false);
            }
            if is_kept {
                // C may use a piece for as long as the body lives.
                body.got_chunk(&piece);
            } else {
                body.got_data(&piece);
            }
            signals::GOT_CHUNK.emit(message, &piece);
            if budget.next().is_none() {
                budget = 1..YIELD_AFTER;
                yield_now().await;
            }
            self.wait_while_paused().await?;
        }
    }

    async fn next_body_event(&mut self, may_refuse: bool) -> Result<BodyEvent, Failure> {
        let message = self.message;
        loop {
            let poll = |cx: &mut Context<'_>| {
                let is_refused = may_refuse && is_error(message.status());
                Poll::Ready(match self.wire.poll_body(cx)? {
                    Poll::Ready(None) => Ok(BodyEvent::End),
                    _ if is_refused => Ok(BodyEvent::Refused),
                    Poll::Ready(Some(piece)) => Ok(BodyEvent::Piece(piece)),
                    // `unpause` ends the wait too, after which the status is looked at again.
                    Poll::Pending => return message.poll_interrupted(cx).map(|it| Err(it.into())),
                })
            };
            let limit = self.settings.idle_time();
            let event = self.timer.limit(limit, poll_fn(poll)).await;
            // The program may have paused the message during the wait.
            let was_paused = message.is_paused()?;
            if !matches!(event, Some(Err(Failure::Aborted))) {
                self.wait_while_paused().await?;
            }
            match event {
                Some(event) => return event,
                None if was_paused => {}
                None => return Err(Failure::Aborted),
            }
        }
    }

    /// Writes a bare `100 Continue`. What the message has so far is for the final response.
    async fn send_continue(&mut self) -> Result<(), Aborted> {
        let message = self.message;
        let (_, status, reason) = message.status_line();
        self.queue_continue()?;
        message.set_status(Status::CONTINUE, None);
        if self.wrote_interim(Status::CONTINUE).await? {
            message.set_status(status, reason.as_deref());
        }
        self.wait_while_paused().await
    }

    pub(super) fn queue_continue(&mut self) -> Result<(), Aborted> {
        self.wire.queue_interim(Head {
            version: self.message.http_version(),
            status: Status::CONTINUE,
            reason: None,
            fields: &mut MessageHeaders::new(MessageHeadersType::Response).lock(),
        })
    }
}

fn is_error(status: Status) -> bool {
    status.is_client_error() || status.is_server_error()
}
