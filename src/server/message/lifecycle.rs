//! The life of a message as the server drives it: its start, its pauses and its one ending.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, atomic::Ordering::Relaxed},
    task::{Context, Poll},
};

use glib::{prelude::*, subclass::prelude::*};

use super::{
    Request, ServerMessage,
    imp::{self, State},
    signals,
};
use crate::{
    HttpVersion, MessageBody, MessageHeaders, Method, SharedStr, Status,
    gobject::{Confined, has_any_handler, new_plain},
    http::{Name, date},
    server::{
        connection::{Connection, ConnectionState, Security},
        methods,
        object::class::{REQUEST_ABORTED, REQUEST_FINISHED, REQUEST_STARTED},
        retained::RetainedMessages,
        settings::Settings,
        target::Target,
    },
};

/// ```text
/// Receiving ─┬─> Received ─┬─> Responding ─┬─────────────────┬─> Finished
///            └─────────────┘               └─> Interrupted ──┘
/// ```
///
/// A message can be interrupted or finished in any earlier phase too.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum MessagePhase {
    #[default]
    Receiving,
    Received,
    /// The final head is on its way, so no other answer can take its place.
    Responding,
    /// The connection is gone, and `finished` is still to be emitted.
    Interrupted,
    Finished,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Flow {
    #[default]
    Running,
    Paused,
    /// The writer has run out of body.
    AwaitingBody,
    /// Unpaused since the writer last looked at the body, so there may be more in it.
    Resumed,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::server) enum Outcome {
    Answered,
    Aborted,
    /// As in libsoup, a stolen message emits only `disconnected`.
    Stolen,
}

impl State {
    fn is_stopped(&self) -> bool {
        self.has_failed
            || matches!(
                self.phase,
                MessagePhase::Interrupted | MessagePhase::Finished
            )
    }
}

/// The message was interrupted or finished, or its connection failed.
pub(in crate::server) struct Aborted;

/// While this lives, only the message's own task finishes it.
pub(in crate::server) struct HandlerGuard<'a>(&'a ServerMessage);

impl Drop for HandlerGuard<'_> {
    fn drop(&mut self) {
        let handler_depth = &self.0.imp().handler_depth;
        handler_depth.store(handler_depth.load(Relaxed) - 1, Relaxed);
    }
}

impl ServerMessage {
    /// Makes the next message of a connection, and emits `request-started`.
    pub(in crate::server) fn start(connection: &Arc<Connection>) -> Self {
        let message = new_plain::<imp::ServerMessage>();
        message.imp().connection.fill(connection.clone());
        connection.add_message(&message);
        if let Some(server) = connection.core.server.upgrade() {
            message.run_handlers(|| REQUEST_STARTED.emit_object(&server, &message));
        }
        message
    }

    /// Runs `call`, which may run the program's handlers. If one closes the connection, `finished`
    /// is emitted only after it has returned.
    ///
    /// If one panics, the result is `None`, and the message stops until [`Self::recover`].
    pub(in crate::server) fn run_handlers<R>(&self, call: impl FnOnce() -> R) -> Option<R> {
        let _guard = self.enter_handler();
        self.catch_panic(call)
    }

    /// Like [`Self::run_handlers`], for code that is not the message's own task.
    pub(in crate::server) fn catch_panic<R>(&self, call: impl FnOnce() -> R) -> Option<R> {
        let outcome = catch_unwind(AssertUnwindSafe(call));
        if outcome.is_err() {
            self.update_and_wake(|state| state.has_failed = true);
        }
        outcome.ok()
    }

    /// Whether a handler has failed while the request can still be answered. If so, it goes on.
    pub(in crate::server) fn recover(&self) -> bool {
        let mut state = self.imp().state.lock();
        let can_answer = state.has_failed
            && matches!(
                state.phase,
                MessagePhase::Receiving | MessagePhase::Received
            );
        if can_answer {
            (state.has_failed, state.flow) = (false, Flow::Running);
        }
        can_answer
    }

    /// Like [`Self::fail`], with another status than 500.
    pub(in crate::server) fn fail_with(&self, status: Status) {
        self.imp().state.lock().failure_status = Some(status);
        self.fail();
    }

    pub(in crate::server) fn failure_status(&self) -> Status {
        let status = self.imp().state.lock().failure_status;
        status.unwrap_or(Status::INTERNAL_SERVER_ERROR)
    }

    /// Keeps others from finishing the message, until the guard is dropped.
    pub(in crate::server) fn enter_handler(&self) -> HandlerGuard<'_> {
        let handler_depth = &self.imp().handler_depth;
        handler_depth.store(handler_depth.load(Relaxed) + 1, Relaxed);
        HandlerGuard(self)
    }

    pub(in crate::server) fn is_in_handler(&self) -> bool {
        self.imp().handler_depth.load(Relaxed) > 0
    }

    pub(in crate::server) fn judge_certificate(
        &self,
        certificate: &gio::TlsCertificate,
        errors: gio::TlsCertificateFlags,
    ) -> bool {
        self.run_handlers(|| signals::ACCEPT_CERTIFICATE.ask(self, certificate, &errors))
            .unwrap_or(false)
    }

    /// Emits the last signals of a message whose connection closed while its handler ran.
    pub(in crate::server) fn finish_if_closed(&self) {
        let closed = (self.connection()).filter(|it| it.state() == ConnectionState::Closed);
        if let Some(connection) = closed.filter(|_| !self.is_in_handler()) {
            self.finish(Outcome::Aborted);
            connection.emit_disconnected();
        }
    }

    pub(in crate::server) fn connected(&self) {
        if self.ensure_active().is_err() {
            return;
        }
        self.run_handlers(|| {
            if self
                .connection()
                .is_some_and(|connection| connection.security == Security::Tls)
            {
                self.notify("tls-peer-certificate");
                self.notify("tls-peer-certificate-errors");
            }
            signals::CONNECTED.emit(self);
        });
    }

    pub(in crate::server) fn disconnected(&self) {
        signals::DISCONNECTED.emit(self);
    }

    pub(in crate::server) fn parsed_target(&self) -> Option<&Target> {
        self.imp().target.get()
    }

    /// Sets the method, unless [`methods::admit`] refuses it. The message then has none.
    pub(in crate::server) fn set_method(&self, method: Method) {
        if methods::admit(&method) {
            self.imp().method.fill(method);
        }
    }

    #[inline]
    pub(in crate::server) fn set_request(&self, request: Request, version: HttpVersion) {
        self.set_method(request.method);
        self.imp().target.fill(request.target);
        self.imp().state.lock().version = version;
    }

    /// Adds the headers that every response has. Handlers see them, and may change them.
    pub(in crate::server) fn add_standard_headers(&self, settings: &Settings) {
        let mut fields = self.imp().response_headers.lock();
        if let Some(header) = &settings.server_header {
            fields.append(Name::Server, header.as_bytes());
        }
        fields.set(Name::Date, &date::now());
        #[cfg(feature = "http3")]
        if settings.http3_enabled
            && let Some(value) = self.connection().and_then(|it| it.core.alt_svc.of(it))
        {
            fields.append("Alt-Svc", value.as_bytes());
        }
    }

    pub(in crate::server) fn status_line(&self) -> (HttpVersion, Status, Option<SharedStr>) {
        let state = self.imp().state.lock();
        (state.version, state.status, state.reason.clone())
    }

    /// Takes note that the request's body is whole.
    pub(in crate::server) fn received(&self, trailers: Option<MessageHeaders>) {
        if let Some(trailers) = trailers {
            let mut fields = self.request_trailers().lock();
            trailers
                .lock()
                .iter()
                .for_each(|(name, value)| fields.append(name, value));
        }
        {
            let mut state = self.imp().state.lock();
            if state.phase == MessagePhase::Receiving {
                state.phase = MessagePhase::Received;
                state.body_progress = state.body_progress.completed();
            }
        }
        self.update_request_pipe();
        // C reads a body's `data` field, which flattening sets.
        let body = self.imp().request_body.get();
        body.filter(|body| body.accumulates())
            .map(MessageBody::flatten);
    }

    pub(in crate::server) fn is_received(&self) -> bool {
        self.imp().state.lock().phase == MessagePhase::Received
    }

    pub(in crate::server) fn begin_response(&self) {
        let mut state = self.imp().state.lock();
        if matches!(
            state.phase,
            MessagePhase::Receiving | MessagePhase::Received
        ) {
            state.phase = MessagePhase::Responding;
        }
        drop(state);
        self.update_request_pipe();
    }

    pub(in crate::server) fn nonempty_trailers(&self) -> Option<&MessageHeaders> {
        self.imp()
            .response_trailers
            .get()
            .filter(|trailers| !trailers.is_empty())
    }

    pub(in crate::server) fn take_response_stream(
        &self,
    ) -> Option<(Confined<gio::InputStream>, Option<u64>)> {
        self.imp().state.lock().response_stream.take()
    }

    /// Fails if the message was interrupted or finished, or if one of its handlers failed.
    pub(in crate::server) fn ensure_active(&self) -> Result<(), Aborted> {
        self.is_paused().map(drop)
    }

    /// Whether the message is paused. Fails like [`Self::ensure_active`].
    #[inline]
    pub(in crate::server) fn is_paused(&self) -> Result<bool, Aborted> {
        match self.imp().needs_state_check.load(Relaxed) {
            true => self.check_state(),
            false => Ok(false),
        }
    }

    fn check_state(&self) -> Result<bool, Aborted> {
        let state = self.imp().state.lock();
        if state.is_stopped() {
            return Err(Aborted);
        }
        Ok(state.flow == Flow::Paused)
    }

    pub(in crate::server) fn poll_unpaused(
        &self,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), Aborted>> {
        self.poll_flow(cx, |flow| *flow != Flow::Paused)
    }

    /// Ready after a call of `unpause`, which the program makes when it has added to the body.
    pub(in crate::server) fn poll_resumed(
        &self,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), Aborted>> {
        self.poll_flow(cx, |flow| {
            let is_resumed = *flow == Flow::Resumed;
            *flow = if is_resumed {
                Flow::Running
            } else {
                Flow::AwaitingBody
            };
            is_resumed
        })
    }

    pub(in crate::server) fn poll_interrupted(&self, cx: &mut Context<'_>) -> Poll<Aborted> {
        self.poll_flow(cx, |_| false).map(|_| Aborted)
    }

    fn poll_flow(
        &self,
        cx: &mut Context<'_>,
        may_go_on: impl FnOnce(&mut Flow) -> bool,
    ) -> Poll<Result<(), Aborted>> {
        let mut state = self.imp().state.lock();
        if state.is_stopped() {
            return Poll::Ready(Err(Aborted));
        }
        if may_go_on(&mut state.flow) {
            return Poll::Ready(Ok(()));
        }
        state.waker = Some(cx.waker().clone());
        Poll::Pending
    }

    /// Changes the state, and wakes the message's task.
    pub(super) fn update_and_wake<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let (result, waker) = {
            let mut state = self.imp().state.lock();
            self.imp().needs_state_check.store(true, Relaxed);
            (change(&mut state), state.waker.take())
        };
        if let Some(waker) = waker {
            waker.wake();
        }
        result
    }

    pub(in crate::server) fn interrupt(&self) {
        self.update_and_wake(|state| {
            if state.phase != MessagePhase::Finished {
                state.phase = MessagePhase::Interrupted;
            }
        });
        self.update_request_pipe();
    }

    /// Whether a C program may still come back to the message, unaware that it has ended.
    fn may_be_unpaused_later(&self) -> bool {
        let is_awaited = matches!(
            self.imp().state.lock().flow,
            Flow::Paused | Flow::AwaitingBody
        );
        cfg!(feature = "capi")
            && is_awaited
            && !(signals::FINISHED.has_handlers(self) || signals::DISCONNECTED.has_handlers(self))
    }

    /// Ready when the program unpauses a message that has ended.
    pub(in crate::server) fn poll_late_unpause(&self, cx: &mut Context<'_>) -> Poll<()> {
        let mut state = self.imp().state.lock();
        if state.flow == Flow::Resumed {
            return Poll::Ready(());
        }
        state.waker = Some(cx.waker().clone());
        Poll::Pending
    }

    /// Ends the message, unless that has happened.
    pub(in crate::server) fn finish(&self, outcome: Outcome) {
        let was = self
            .update_and_wake(|state| std::mem::replace(&mut state.phase, MessagePhase::Finished));
        self.update_request_pipe();
        let Some(connection) = self.connection().filter(|_| was != MessagePhase::Finished) else {
            return;
        };
        // First, since a handler below may close the connection.
        let wants_disconnected = has_any_handler(self) && signals::DISCONNECTED.has_handlers(self);
        connection.remove_message(self, wants_disconnected);
        if outcome == Outcome::Stolen {
            return;
        }
        let server = connection.core.server.upgrade();
        if outcome == Outcome::Aborted {
            self.set_status(Status::INTERNAL_SERVER_ERROR, None);
            if server.is_some() && self.may_be_unpaused_later() {
                RetainedMessages::retain(&connection.core, self);
            }
        }
        signals::FINISHED.emit(self);
        if let Some(server) = server {
            let failed = self.status() == Status::INTERNAL_SERVER_ERROR;
            (if failed {
                &REQUEST_ABORTED
            } else {
                &REQUEST_FINISHED
            })
            .emit_object(&server, self);
        }
    }
}
