//! The life of a message as the server drives it: its start, its pauses and its one ending.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, atomic::Ordering::Relaxed},
    task::{Context, Poll},
};

use glib::{prelude::*, subclass::prelude::*};

use super::{Request, ServerMessage, imp::State, signals};
use crate::{
    HttpVersion, MessageBody, MessageHeaders, Method, SharedStr, Status,
    gobject::Confined,
    http::{Name, date},
    server::{
        connection::{Connection, Security},
        methods,
        object::class::{REQUEST_ABORTED, REQUEST_FINISHED, REQUEST_STARTED},
        orphans::Orphans,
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
pub(super) enum Phase {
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
pub(super) enum Pace {
    #[default]
    Flowing,
    Paused,
    /// The writer has run out of body.
    Starved,
    /// Unpaused since the writer last looked at the body, so there may be more in it.
    Nudged,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::server) enum Ending {
    Answered,
    Aborted,
    /// As in libsoup, a stolen message hears only `disconnected`.
    Stolen,
}

impl State {
    fn is_stopped(&self) -> bool {
        self.has_panicked || matches!(self.phase, Phase::Interrupted | Phase::Finished)
    }
}

/// The message cannot go on.
pub(in crate::server) struct Gone;

/// While this lives, only the message's own task finishes it.
pub(in crate::server) struct Call<'a>(&'a ServerMessage);

impl Drop for Call<'_> {
    fn drop(&mut self) {
        let calls = &self.0.imp().calls;
        calls.store(calls.load(Relaxed) - 1, Relaxed);
    }
}

impl ServerMessage {
    /// Makes the next message of a connection, and emits `request-started`.
    pub(in crate::server) fn start(connection: &Arc<Connection>) -> Self {
        let message: Self = glib::Object::new();
        message.imp().connection.get_or_init(|| connection.clone());
        connection.add_message(&message);
        if let Some(server) = connection.core.server.upgrade() {
            message.calling_out(|| REQUEST_STARTED.emit_object(&server, &message));
        }
        message
    }

    /// Runs `call`, which may run the program's handlers. If one closes the
    /// connection, `finished` is not emitted under its feet, but afterwards.
    ///
    /// If one panics, the result is `None`, and the message stops until [`Self::recover`].
    pub(in crate::server) fn calling_out<R>(&self, call: impl FnOnce() -> R) -> Option<R> {
        let _call = self.begin_call();
        self.catching(call)
    }

    /// Like [`Self::calling_out`], for code that is not the message's own task.
    pub(in crate::server) fn catching<R>(&self, call: impl FnOnce() -> R) -> Option<R> {
        let outcome = catch_unwind(AssertUnwindSafe(call));
        if outcome.is_err() {
            self.rouse(|state| state.has_panicked = true);
        }
        outcome.ok()
    }

    /// Whether a handler has panicked while the request can still be answered. If so, it goes on.
    pub(in crate::server) fn recover(&self) -> bool {
        let mut state = self.imp().state.lock();
        let can_answer =
            state.has_panicked && matches!(state.phase, Phase::Receiving | Phase::Received);
        if can_answer {
            (state.has_panicked, state.pace) = (false, Pace::Flowing);
        }
        can_answer
    }

    /// Keeps others from finishing the message, until the guard is dropped.
    pub(in crate::server) fn begin_call(&self) -> Call<'_> {
        let calls = &self.imp().calls;
        calls.store(calls.load(Relaxed) + 1, Relaxed);
        Call(self)
    }

    pub(in crate::server) fn is_calling_out(&self) -> bool {
        self.imp().calls.load(Relaxed) > 0
    }

    pub(in crate::server) fn judge_certificate(
        &self,
        certificate: &gio::TlsCertificate,
        errors: gio::TlsCertificateFlags,
    ) -> bool {
        self.calling_out(|| signals::ACCEPT_CERTIFICATE.ask(self, certificate, &errors))
            .unwrap_or(false)
    }

    pub(in crate::server) fn connected(&self) {
        if self.check().is_err() {
            return;
        }
        self.calling_out(|| {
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

    /// Sets the method, unless it is one too many of its kind. The message then has none.
    pub(in crate::server) fn set_method(&self, method: Method) {
        if methods::admit(&method) {
            self.imp().method.get_or_init(|| method);
        }
    }

    pub(in crate::server) fn set_request(&self, request: Request, version: HttpVersion) {
        self.set_method(request.method);
        self.imp().target.get_or_init(|| request.target);
        self.imp().state.lock().version = version;
    }

    /// Adds the headers that every response has. Handlers see them, and may change them.
    pub(in crate::server) fn add_standard_headers(&self, settings: &Settings) {
        let mut fields = self.imp().response_headers.lock();
        if let Some(header) = &settings.server_header {
            fields.append(Name::Server, header.as_bytes());
        }
        fields.replace(Name::Date, date::now());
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
            if state.phase == Phase::Receiving {
                state.phase = Phase::Received;
            }
        }
        // C reads a body's `data` field, which flattening sets.
        let body = self.imp().request_body.get();
        body.filter(|body| body.accumulates())
            .map(MessageBody::flatten);
    }

    pub(in crate::server) fn is_received(&self) -> bool {
        self.imp().state.lock().phase == Phase::Received
    }

    pub(in crate::server) fn begin_response(&self) {
        let mut state = self.imp().state.lock();
        if matches!(state.phase, Phase::Receiving | Phase::Received) {
            state.phase = Phase::Responding;
        }
    }

    pub(in crate::server) fn given_trailers(&self) -> Option<&MessageHeaders> {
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

    /// Whether the message is paused.
    pub(in crate::server) fn check(&self) -> Result<bool, Gone> {
        if !self.imp().was_disturbed.load(Relaxed) {
            return Ok(false);
        }
        let state = self.imp().state.lock();
        if state.is_stopped() {
            return Err(Gone);
        }
        Ok(state.pace == Pace::Paused)
    }

    pub(in crate::server) fn poll_unpaused(&self, cx: &mut Context<'_>) -> Poll<Result<(), Gone>> {
        self.poll_pace(cx, |pace| *pace != Pace::Paused)
    }

    /// Ready after a call of `unpause`, which the program makes when it has added to the body.
    pub(in crate::server) fn poll_nudged(&self, cx: &mut Context<'_>) -> Poll<Result<(), Gone>> {
        self.poll_pace(cx, |pace| {
            let is_nudged = *pace == Pace::Nudged;
            *pace = if is_nudged {
                Pace::Flowing
            } else {
                Pace::Starved
            };
            is_nudged
        })
    }

    pub(in crate::server) fn poll_interrupted(&self, cx: &mut Context<'_>) -> Poll<Gone> {
        self.poll_pace(cx, |_| false).map(|_| Gone)
    }

    fn poll_pace(
        &self,
        cx: &mut Context<'_>,
        may_go_on: impl FnOnce(&mut Pace) -> bool,
    ) -> Poll<Result<(), Gone>> {
        let mut state = self.imp().state.lock();
        if state.is_stopped() {
            return Poll::Ready(Err(Gone));
        }
        if may_go_on(&mut state.pace) {
            return Poll::Ready(Ok(()));
        }
        state.waker = Some(cx.waker().clone());
        Poll::Pending
    }

    /// Changes the state, and has the message's task look at it.
    pub(super) fn rouse<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let (result, waker) = {
            let mut state = self.imp().state.lock();
            self.imp().was_disturbed.store(true, Relaxed);
            (change(&mut state), state.waker.take())
        };
        if let Some(waker) = waker {
            waker.wake();
        }
        result
    }

    pub(in crate::server) fn interrupt(&self) {
        self.rouse(|state| {
            if state.phase != Phase::Finished {
                state.phase = Phase::Interrupted;
            }
        });
    }

    /// Whether a C program may still come back to the message, unaware that it has ended.
    fn is_abandoned_unheard(&self) -> bool {
        let is_awaited = matches!(self.imp().state.lock().pace, Pace::Paused | Pace::Starved);
        cfg!(feature = "capi")
            && is_awaited
            && !(signals::FINISHED.is_heard(self) || signals::DISCONNECTED.is_heard(self))
    }

    /// Ready when the program unpauses a message that has ended.
    pub(in crate::server) fn poll_reclaimed(&self, cx: &mut Context<'_>) -> Poll<()> {
        let mut state = self.imp().state.lock();
        if state.pace == Pace::Nudged {
            return Poll::Ready(());
        }
        state.waker = Some(cx.waker().clone());
        Poll::Pending
    }

    /// Ends the message, unless that has happened.
    pub(in crate::server) fn finish(&self, ending: Ending) {
        let was = self.rouse(|state| std::mem::replace(&mut state.phase, Phase::Finished));
        let Some(connection) = self.connection().filter(|_| was != Phase::Finished) else {
            return;
        };
        // First, since a handler below may close the connection.
        connection.remove_message(self, signals::DISCONNECTED.is_heard(self));
        if ending == Ending::Stolen {
            return;
        }
        let server = connection.core.server.upgrade();
        if ending == Ending::Aborted {
            self.set_status(Status::INTERNAL_SERVER_ERROR, None);
            if server.is_some() && self.is_abandoned_unheard() {
                Orphans::adopt(&connection.core, self);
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
