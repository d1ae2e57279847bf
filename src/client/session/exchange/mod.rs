//! One sending of a message, from `request-queued` to `request-unqueued`.
//!
//! A [`Call`] queues the message, and returns a stream or bytes. [`Exchange::respond`]
//! makes attempts until a response is final; each gets a connection in [`checkout`].
//! The [`Response`] then owns the exchange until its body has been read. However
//! that goes, dropping the exchange is what finishes the message, exactly once.

mod attempt;
mod bounds;
mod call;
mod checkout;
mod deferred;
#[cfg(feature = "http3")]
mod http3;
mod redirect;
mod report;
mod response;
mod stores;
mod stream;

use std::{
    future::poll_fn,
    pin::pin,
    sync::{Arc, atomic::Ordering},
    time::Instant,
};

use gio::prelude::*;
use glib::subclass::prelude::*;

pub(crate) use self::{call::Call, deferred::DeferredFinish};
use crate::client::{
    Message, Session, SessionError,
    feature::{Attached, Hooks, Rank},
    message::Measure,
    message::signals,
    session::{REQUEST_QUEUED, REQUEST_UNQUEUED, Settings},
};
use crate::{Status, runtime, uri};

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Response,
    /// A 101 is final, and the connection then leaves the pool.
    Upgrade,
    /// A `CONNECT` to a proxy, on a connection that another message is opening.
    Tunnel,
    Preconnect,
}

pub(crate) struct Exchange {
    session: Session,
    message: Message,
    settings: Arc<Settings>,
    /// The features whose `queued` hook ran for the message.
    features: Arc<[Attached]>,
    cancellable: Option<gio::Cancellable>,
    purpose: Purpose,
    /// Its key in the session's queue.
    key: usize,
    /// Its position among waiting messages of one priority, which it keeps when it restarts.
    serial: u64,
    has_started: bool,
    queued_at: Instant,
    deadline: Option<Instant>,
    /// The body has ended, and `got-body` is to come just before `finished`.
    is_got_body_pending: bool,
}

impl Exchange {
    fn queue(
        session: &Session,
        message: &Message,
        cancellable: Option<&gio::Cancellable>,
        blocking: bool,
    ) -> Result<Self, glib::Error> {
        if blocking {
            DeferredFinish::finish_due(session);
        }
        DeferredFinish::finish_message(message);
        if !message.enter_queue(blocking, cancellable) {
            return Err(glib::Error::new(
                SessionError::MessageAlreadyInQueue,
                "Message is already in session queue",
            ));
        }
        let shared = session.imp();
        let settings = shared.settings();
        let features = match message.disables_features() {
            false => settings.features.clone(),
            true => settings
                .features
                .iter()
                .filter(|it| !message.is_feature_disabled(it.feature.type_()))
                .cloned()
                .collect(),
        };
        shared.unstarted.fetch_add(1, Ordering::Relaxed);
        let exchange = Self {
            session: session.clone(),
            message: message.clone(),
            settings,
            features,
            cancellable: cancellable.cloned(),
            purpose: Purpose::Response,
            key: shared.queue.lock().insert(message.clone()),
            serial: shared.next_serial.fetch_add(1, Ordering::Relaxed),
            has_started: false,
            queued_at: Instant::now(),
            deadline: None,
            is_got_body_pending: false,
        };
        exchange.reset_message(false);
        exchange.connect_stores();
        exchange
            .features
            .iter()
            .for_each(|it| it.hooks().queued(session, message));
        REQUEST_QUEUED.emit_object(session, message);
        Ok(exchange)
    }

    fn start(&mut self) {
        if !std::mem::replace(&mut self.has_started, true) {
            self.session.imp().unstarted.fetch_sub(1, Ordering::Relaxed);
            // A program may change them after the call, or in `request-queued`.
            self.settings = self.session.imp().settings();
            self.set_deadline();
        }
    }

    fn reset_message(&self, keeps_connection: bool) {
        if !keeps_connection {
            self.message.set_connection(None);
        }
        self.message.clear_response();
        if let Some(metrics) = self.message.metrics() {
            metrics.reset();
            metrics.stamp(Measure::FetchStart);
        }
    }

    fn features(&self) -> impl Iterator<Item = &dyn Hooks> {
        enabled(&self.features, &self.message)
    }

    /// Fails once the message is cancelled or past its deadline. Any handler may cancel, so this follows each signal.
    fn check_cancelled(&self) -> Result<(), glib::Error> {
        let is_cancelled = (self.cancellable.as_ref()).is_some_and(|it| it.is_cancelled());
        if is_cancelled || self.message.is_aborted() {
            return Err((self.message.failure()).unwrap_or_else(runtime::cancelled_error));
        }
        self.check_deadline()
    }

    /// Adds the host to the text of `error`. Its domain and code stay.
    fn add_context(&self, error: glib::Error) -> glib::Error {
        // A handler that panicked counts as having returned false. Report the panic, not the refusal.
        let error = self.message.failure().unwrap_or(error);
        // The deadline ends a blocking method by cancelling it.
        let error = match error.matches(gio::IOErrorEnum::Cancelled) {
            true => self.check_cancelled().err().unwrap_or(error),
            false => error,
        };
        let uri = self.message.uri();
        let is_named = error.message().contains(&*uri.host().unwrap_or_default());
        // Programs compare gio's sentence for a bad certificate.
        let is_fixed = error.matches(gio::IOErrorEnum::Cancelled)
            || error.matches(gio::TlsError::BadCertificate);
        if is_named || is_fixed {
            return error;
        }
        let text = tr!(
            "Request to {host} failed: {cause}",
            host = uri::authority(&uri),
            cause = error.message()
        );
        glib::Error::with_domain(error.domain(), error.code(), &text)
    }

    /// Whether the response is of a kind after which the session sends a message again.
    fn could_have_restarted(&self) -> bool {
        match self.message.status() {
            Status::UNAUTHORIZED | Status::PROXY_UNAUTHORIZED => {
                self.features().any(|hooks| hooks.rank() == Rank::Auth)
            }
            Status::MISDIRECTED_REQUEST => true,
            _ => redirect::Redirect::applies_to(&self.message),
        }
    }

    /// Whether ending the message would call the program.
    fn has_finish_handlers(&self) -> bool {
        signals::FINISHED.has_handlers(&self.message)
            || signals::GOT_BODY.has_handlers(&self.message)
            || signals::GOT_BODY_DATA.has_handlers(&self.message)
            || REQUEST_UNQUEUED.has_handlers(&self.session)
            || self.features().any(|hooks| hooks.rank() == Rank::Logger)
    }

    /// Runs `future`, and drops it when the message is cancelled or its session aborted.
    async fn run_cancellable<T>(
        &self,
        future: impl Future<Output = Result<T, glib::Error>>,
    ) -> Result<T, glib::Error> {
        let (mut future, mut timer) = (pin!(future), runtime::Timer::default());
        let abortable = poll_fn(|cx| {
            self.check_cancelled()?;
            let poll = future.as_mut().poll(cx);
            if poll.is_pending() {
                self.watch(cx, &mut timer)?;
            }
            poll
        });
        (runtime::cancellable(self.cancellable.as_ref(), abortable).await)
            .map_err(|error| self.add_context(error))
    }

    fn got_body(&self) {
        self.message.stamp(Measure::ResponseEnd);
        signals::GOT_BODY.emit(&self.message);
        self.features()
            .for_each(|hooks| hooks.got_body(&self.message));
    }
}

/// The features that `message` uses now. A handler may disable one after the message was queued.
fn enabled<'a>(
    features: &'a [Attached],
    message: &'a Message,
) -> impl Iterator<Item = &'a dyn Hooks> {
    (features.iter())
        .filter(|it| {
            !message.disables_features() || !message.is_feature_disabled(it.feature.type_())
        })
        .map(Attached::hooks)
}

impl Drop for Exchange {
    fn drop(&mut self) {
        self.start();
        self.message.stamp(Measure::ResponseEnd);
        if self.is_got_body_pending {
            self.got_body();
        }
        self.disconnect_stores();
        signals::FINISHED.emit(&self.message);
        self.features
            .iter()
            .for_each(|it| it.hooks().unqueued(&self.session, &self.message));
        let _queued = self.session.imp().queue.lock().remove(self.key);
        self.message.leave_queue();
        REQUEST_UNQUEUED.emit_object(&self.session, &self.message);
    }
}
