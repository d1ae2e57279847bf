//! Reading a request's body, and running the auth domains and handlers around that.

use std::{future::poll_fn, pin::pin};

use super::{Announcement, Exchange, Failure, Head, Wire};
use crate::{
    Encoding, MessageHeaders, MessageHeadersType, Status,
    net::yield_now,
    server::{
        auth,
        message::{Gone, signals},
        object::class::REQUEST_READ,
        routes::{Route, Stage},
    },
};

/// The pieces of a body that are handled before other connections get their turn.
const TURN: usize = 1024;

impl<W: Wire> Exchange<'_, W> {
    pub(super) async fn receive(&mut self, announcement: Announcement) -> Result<(), Failure> {
        let message = self.message;
        self.proceed().await?;
        let is_admitted = self.admit().await?;
        let refusal = (!is_admitted).then(|| message.status());
        if is_admitted && message.status() == Status::NONE {
            self.call_early_handler();
        }
        message.check()?;
        signals::GOT_HEADERS.emit(message);
        self.proceed().await?;
        // An interim response would clear the refusal, along with its challenges.
        if let Some(refusal) = refusal
            && !is_final(message.status())
        {
            message.set_status(refusal, None);
        }

        if announcement.length != Some(0) && !self.read_body(announcement, is_admitted).await? {
            self.wire.abandon_request();
            return Ok(());
        }
        message.received(self.wire.take_trailers());
        self.call_handlers(is_admitted)?;
        signals::GOT_BODY.emit(message);
        Ok(())
    }

    /// Whether the request may reach the handlers. If not, it has its status.
    async fn admit(&mut self) -> Result<bool, Gone> {
        let message = self.message;
        if message
            .request()
            .is_none_or(|request| request.target.is_forbidden())
        {
            message.set_status(Status::BAD_REQUEST, None);
            return Ok(false);
        }
        let Some(domains) = self.connection.core.domains() else {
            return Ok(true);
        };
        let mut verdict = pin!(auth::admit(&domains, message));
        let is_admitted = self.attend(|cx| verdict.as_mut().poll(cx)).await?;
        message.check().map(|_| is_admitted)
    }

    fn route<T>(&self, pick: impl FnOnce(&Route) -> T) -> Option<T> {
        self.connection
            .core
            .routes
            .find(self.message.request()?.target.path(), pick)
    }

    fn call_early_handler(&self) {
        if let Some(Some(handler)) = self.route(|route| route.handler(Stage::Early).cloned())
            && let Some(server) = self.connection.core.server.upgrade()
        {
            handler.call(&server, self.message);
        }
    }

    fn call_handlers(&self, is_admitted: bool) -> Result<(), Gone> {
        let message = self.message;
        let server = self.connection.core.server.upgrade().ok_or(Gone)?;
        REQUEST_READ.emit_object(&server, message);
        message.check()?;
        if !is_admitted || message.status() != Status::NONE {
            return Ok(());
        }
        let handlers = self.route(|route| {
            [Stage::Normal, Stage::Upgrade].map(|stage| route.handler(stage).cloned())
        });
        let Some([normal, upgrade]) = handlers else {
            message.set_status(Status::NOT_FOUND, None);
            return Ok(());
        };
        if let Some(normal) = normal {
            normal.call(&server, message);
        }
        if let Some(upgrade) =
            upgrade.filter(|_| message.check().is_ok() && message.status() == Status::NONE)
        {
            upgrade.call(&server, message);
        }
        Ok(())
    }

    /// Reads the body, unless the request is answered without it, and tells which.
    async fn read_body(
        &mut self,
        announcement: Announcement,
        is_admitted: bool,
    ) -> Result<bool, Failure> {
        let (message, body) = (self.message, self.message.request_body());
        if !is_admitted {
            body.set_accumulate(false);
        }
        let asked_to_continue = message.status() == Status::CONTINUE;
        self.send_interim_responses(|status| status != Status::SWITCHING_PROTOCOLS)
            .await?;
        if announcement.expects_continue && message.status() != Status::NONE {
            return Ok(false);
        }

        // A stranger's body is dropped, but gets no more of the server's time than one that is kept.
        let is_too_large =
            |length| (!is_admitted || body.accumulates()) && self.settings.is_too_large(length);
        let give_up = || match message.status() {
            Status::NONE => Err(Failure::Refused(Status::REQUEST_ENTITY_TOO_LARGE)),
            _ => Ok(false),
        };
        if announcement.length.is_some_and(is_too_large) {
            return give_up();
        }
        if announcement.expects_continue && !asked_to_continue {
            self.send_continue().await?;
        }

        let (mut length, mut turn) = (0, 1..TURN);
        while let Some(piece) = self.next_piece().await? {
            length += piece.len() as u64;
            if (!is_admitted || body.accumulates()) && self.settings.is_too_large(length) {
                body.truncate();
                return give_up();
            }
            body.got_data(&piece);
            signals::GOT_CHUNK.emit(message, &piece);
            if turn.next().is_none() {
                turn = 1..TURN;
                yield_now().await;
            }
            self.proceed().await?;
        }
        Ok(true)
    }

    async fn next_piece(&mut self) -> Result<Option<glib::Bytes>, Failure> {
        loop {
            let piece = poll_fn(|cx| self.wire.poll_body(cx));
            let piece = self.timer.limit(self.settings.idle_time(), piece).await;
            // The program may have paused the message during the wait.
            let was_paused = self.message.check()?;
            if !matches!(piece, Some(Err(Failure::Gone))) {
                self.proceed().await?;
            }
            match piece {
                Some(piece) => return piece,
                None if was_paused => {}
                None => return Err(Failure::Gone),
            }
        }
    }

    /// Writes a bare `100 Continue`. The headers that the message has so far are for the final response.
    async fn send_continue(&mut self) -> Result<(), Gone> {
        let message = self.message;
        self.wire.queue_interim(Head {
            version: message.http_version(),
            status: Status::CONTINUE,
            reason: None,
            fields: &mut MessageHeaders::new(MessageHeadersType::Response).lock(),
        })?;
        message.set_status(Status::CONTINUE, None);
        self.wrote_interim(Status::CONTINUE).await?;
        self.proceed().await
    }

    /// Replaces whatever the program had prepared with a bare `status`.
    pub(super) fn refuse(&mut self, status: Status) {
        self.wire.abandon_request();
        self.message.set_status(status, None);
        self.message.take_response_stream();
        self.message.response_body().truncate();
        self.reset_headers();
    }

    pub(super) fn reset_headers(&self) {
        self.message.response_headers().clear();
        self.message
            .response_headers()
            .set_encoding(Encoding::ContentLength);
        self.message.add_standard_headers(self.settings);
    }
}

fn is_final(status: Status) -> bool {
    status == Status::SWITCHING_PROTOCOLS || status != Status::NONE && !status.is_informational()
}
