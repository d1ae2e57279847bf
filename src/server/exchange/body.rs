//! Reading a request's body, unless the request is answered without it.

use std::{
    future::poll_fn,
    task::{Context, Poll},
};

use super::{Announcement, Exchange, Failure, Head, Wire};
use crate::{
    MessageHeaders, MessageHeadersType, Status, limits,
    runtime::yield_now,
    server::message::{Gone, signals},
};

/// The pieces of a body that are handled before other connections get their turn.
const TURN: usize = 1024;

/// What a wait for more of the body ended with.
enum Progress {
    Piece(glib::Bytes),
    End,
    /// The program has set an error status since the body began.
    Refused,
}

impl<W: Wire> Exchange<'_, W> {
    /// Tells whether the body was read to its end. `has_continued` if the program has sent a 100.
    pub(super) async fn read_body(
        &mut self,
        announcement: Announcement,
        is_admitted: bool,
        has_continued: bool,
    ) -> Result<bool, Failure> {
        let (message, body) = (self.message, self.message.request_body());
        // A success promises that the body is wanted.
        let wants_body = || message.status() == Status::NONE || message.status().is_successful();
        if announcement.expects_continue && !wants_body() {
            return Ok(false);
        }

        // A stranger's body gets no more of the server's time than one that is kept.
        let settings = self.settings;
        let is_too_large =
            |length| (!is_admitted || body.accumulates()) && settings.is_too_large(length);
        let give_up = || match wants_body() {
            true => Err(Failure::Refused(Status::REQUEST_ENTITY_TOO_LARGE)),
            false => Ok(false),
        };
        if announcement.length.is_some_and(is_too_large) {
            return give_up();
        }
        if announcement.expects_continue && !has_continued {
            self.send_continue().await?;
        }

        // As in libsoup, a refusal of the head waits for the body, which keeps the connection.
        let may_refuse = !is_error(message.status());
        let (mut length, mut kept, mut turn) = (0, 0, 1..TURN);
        loop {
            let piece = match self.await_progress(may_refuse).await? {
                Progress::Piece(piece) => piece,
                Progress::End => return Ok(true),
                Progress::Refused => return Ok(false),
            };
            length += piece.len() as u64;
            let is_kept = body.accumulates() && signals::GOT_CHUNK.is_heard(message);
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
            if turn.next().is_none() {
                turn = 1..TURN;
                yield_now().await;
            }
            self.proceed().await?;
        }
    }

    async fn await_progress(&mut self, may_refuse: bool) -> Result<Progress, Failure> {
        let message = self.message;
        loop {
            let poll = |cx: &mut Context<'_>| {
                let is_refused = may_refuse && is_error(message.status());
                Poll::Ready(match self.wire.poll_body(cx)? {
                    Poll::Ready(None) => Ok(Progress::End),
                    _ if is_refused => Ok(Progress::Refused),
                    Poll::Ready(Some(piece)) => Ok(Progress::Piece(piece)),
                    // `unpause` ends the wait too, after which the status is looked at again.
                    Poll::Pending => return message.poll_interrupted(cx).map(|it| Err(it.into())),
                })
            };
            let limit = self.settings.idle_time();
            let progress = self.timer.limit(limit, poll_fn(poll)).await;
            // The program may have paused the message during the wait.
            let was_paused = message.check()?;
            if !matches!(progress, Some(Err(Failure::Gone))) {
                self.proceed().await?;
            }
            match progress {
                Some(progress) => return progress,
                None if was_paused => {}
                None => return Err(Failure::Gone),
            }
        }
    }

    /// Writes a bare `100 Continue`. What the message has so far is for the final response.
    async fn send_continue(&mut self) -> Result<(), Gone> {
        let message = self.message;
        let (version, status, reason) = message.status_line();
        self.wire.queue_interim(Head {
            version,
            status: Status::CONTINUE,
            reason: None,
            fields: &mut MessageHeaders::new(MessageHeadersType::Response).lock(),
        })?;
        message.set_status(Status::CONTINUE, None);
        if self.wrote_interim(Status::CONTINUE).await? {
            message.set_status(status, reason.as_deref());
        }
        self.proceed().await
    }
}

fn is_error(status: Status) -> bool {
    status.is_client_error() || status.is_server_error()
}
