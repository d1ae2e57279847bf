//! Running the auth domains and the handlers, before and after a request's body.

use super::{Exchange, Failure, RequestBodyInfo, Wire, streamed_body::Streamed};
use crate::{
    AuthDomain, Encoding, MessageHeaders, Status,
    server::{
        message::{Aborted, signals},
        object::class::REQUEST_READ,
        routes::{Route, RouteCache, Stage},
        target::Target,
    },
};

impl<W: Wire> Exchange<'_, W> {
    pub(super) async fn receive(&mut self, body_info: RequestBodyInfo) -> Result<(), Failure> {
        let message = self.message;
        self.wait_while_paused().await?;
        let is_admitted = self.admit().await?;
        let refusal = (!is_admitted).then(|| message.status());
        let mut route = RouteCache::default();
        if is_admitted && message.status() == Status::NONE {
            self.call_early_handler(&mut route);
        }
        message.ensure_active()?;
        signals::GOT_HEADERS.emit(message);
        let mut streamed = Streamed::Nothing;
        if is_admitted && (message.is_paused()? || message.request_pipe().is_some()) {
            streamed = Box::pin(self.offer_body(body_info)).await?;
        }
        if streamed == Streamed::Part {
            self.wire.abandon_request();
            return Ok(());
        }
        self.wait_while_paused().await?;
        // An interim response would clear the refusal, along with its challenges.
        if let Some(refusal) = refusal
            && !is_final(message.status())
        {
            message.set_status(refusal, None);
        }

        let early = message.status();
        if early.is_informational() {
            let is_due = |status| status != Status::SWITCHING_PROTOCOLS;
            Box::pin(self.send_interim_responses(is_due)).await?;
        }

        let has_continued = early == Status::CONTINUE;
        if streamed == Streamed::Nothing
            && body_info.length != Some(0)
            && !Box::pin(self.read_body(body_info, is_admitted, has_continued)).await?
        {
            self.wire.abandon_request();
            return Ok(());
        }
        message.received(self.wire.take_trailers());
        self.call_handlers(is_admitted, &mut route)?;
        signals::GOT_BODY.emit(message);
        Ok(())
    }

    /// Whether the request may reach the handlers. If not, it has its status.
    async fn admit(&mut self) -> Result<bool, Aborted> {
        let message = self.message;
        if message.parsed_target().is_none_or(Target::is_forbidden) {
            message.set_status(Status::BAD_REQUEST, None);
            return Ok(false);
        }
        let Some(domains) = self.connection.core.domains() else {
            return Ok(true);
        };
        let mut admission = Box::pin(AuthDomain::admit(&domains, message));
        let is_admitted = self
            .wait_for_program(|cx| admission.as_mut().poll(cx))
            .await?;
        message.ensure_active().map(|()| is_admitted)
    }

    fn route<T>(&self, cache: &mut RouteCache, pick: impl FnOnce(&Route) -> T) -> Option<T> {
        self.connection
            .core
            .routes
            .find(self.message.parsed_target()?.path(), cache, pick)
    }

    fn call_early_handler(&self, cache: &mut RouteCache) {
        if let Some(Some(handler)) = self.route(cache, |route| route.handler(Stage::Early).cloned())
            && let Some(server) = self.connection.core.server.upgrade()
        {
            handler.call(&server, self.message);
        }
    }

    fn call_handlers(&self, is_admitted: bool, cache: &mut RouteCache) -> Result<(), Aborted> {
        let message = self.message;
        let server = self.connection.core.server.upgrade().ok_or(Aborted)?;
        REQUEST_READ.emit_object(&server, message);
        message.ensure_active()?;
        if !is_admitted || message.status() != Status::NONE {
            return Ok(());
        }
        let handlers = self.route(cache, |route| {
            let handler = |stage| route.handler(stage).cloned();
            (handler(Stage::Normal), handler(Stage::Upgrade))
        });
        let Some((normal, upgrade)) = handlers else {
            message.set_status(Status::NOT_FOUND, None);
            return Ok(());
        };
        if let Some(normal) = normal {
            normal.call(&server, message);
        }
        if let Some(upgrade) =
            upgrade.filter(|_| message.ensure_active().is_ok() && message.status() == Status::NONE)
        {
            upgrade.call(&server, message);
        }
        Ok(())
    }

    /// Replaces whatever the program had prepared with a bare `status`.
    pub(super) fn refuse(&mut self, status: Status) {
        if !self.message.is_received() {
            self.wire.abandon_request();
        }
        self.message.set_status(status, None);
        self.message.take_response_stream();
        self.message.response_body().truncate();
        self.message.nonempty_trailers().map(MessageHeaders::clear);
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
