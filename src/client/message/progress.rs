//! What the session and its features record on a message while it is sent.

use std::{
    any::Any,
    sync::atomic::Ordering,
    task::Waker,
    time::{Duration, Instant},
};

use gio::prelude::*;
use glib::{Type, subclass::prelude::*};

use super::{
    Measure, Message, MessageFlags, QueueTicket,
    cancellable::BlockingCancellable,
    imp::{Property, QueueState},
};
use crate::{
    HttpVersion, MessageHeaders, Method, SharedStr, Status, http::Name, runtime::Driver, uri,
};

/// For features.
impl Message {
    /// Lends the message's value of type `T`. A lock is held, so `use_state` must not call out.
    pub(crate) fn with_state<T: Any + Default + Send, R>(
        &self,
        use_state: impl FnOnce(&mut T) -> R,
    ) -> R {
        let mut states = self.imp().feature_states.lock();
        if let Some(state) = states.iter_mut().find_map(|state| state.downcast_mut()) {
            return use_state(state);
        }
        let mut state = Box::<T>::default();
        let result = use_state(&mut state);
        states.push(state);
        result
    }

    pub(crate) fn take_state<T: Any + Send>(&self) -> Option<T> {
        let mut states = self.imp().feature_states.lock();
        let index = states.iter().position(|state| state.is::<T>())?;
        states
            .swap_remove(index)
            .downcast()
            .ok()
            .map(|state| *state)
    }

    /// Without `reason`, the status gets its usual phrase.
    pub(crate) fn set_status(&self, status: Status, reason: Option<&str>) {
        let reason = match reason {
            _ if status == Status::NONE => None,
            Some(reason) if reason != status.phrase() => Some(SharedStr::from(reason)),
            _ => Some(status.shared_phrase()),
        };
        self.update(Property::ReasonPhrase, |state| &mut state.reason, reason);
        self.update(Property::StatusCode, |state| &mut state.status, status);
    }

    pub(crate) fn set_http_version(&self, version: HttpVersion) {
        self.update(
            Property::HttpVersion,
            |state| &mut state.http_version,
            version,
        );
    }

    pub(crate) fn disabled_features(&self) -> Vec<Type> {
        self.state().disabled.clone()
    }

    /// The message that this one, a `CONNECT` to a proxy, opens a tunnel for.
    pub(crate) fn tunnel_for(&self) -> Option<Self> {
        self.state().tunnel_for.clone()
    }

    /// Whether a blocking call is sending it, so that its thread does nothing else.
    pub(crate) fn is_blocking(&self) -> bool {
        self.state().queue_state == QueueState::Queued { blocking: true }
    }
}

/// For the session.
impl Message {
    /// The driver that runs the futures which send the message.
    pub(crate) fn driver(&self) -> Driver {
        Driver::with_priority(&glib::MainContext::ref_thread_default(), self.io_priority())
    }

    /// In a blocking call, the cancellable for the blocking methods of streams and resolvers.
    pub(crate) fn blocking_cancellable(&self) -> Option<gio::Cancellable> {
        let cancellable = (self.is_blocking()).then(|| self.state().cancellable.cancellable())?;
        if self.is_aborted() {
            cancellable.cancel();
        }
        Some(cancellable)
    }

    pub(crate) fn set_deadline(&self, deadline: Option<Instant>) {
        self.state().cancellable.set_deadline(deadline);
    }

    /// Gives this message, which the session sends on behalf of `parent`, the time that that has left.
    pub(crate) fn inherit_deadline(&self, parent: &Self) {
        let deadline = parent.state().cancellable.deadline();
        let left = |deadline: Instant| {
            (deadline.saturating_duration_since(Instant::now())).max(Duration::from_nanos(1))
        };
        self.set_total_timeout(Some(deadline.map_or(Duration::ZERO, left)));
    }

    /// The `CONNECT` that asks a proxy for a tunnel to this message's server.
    pub(crate) fn tunnel_request(&self) -> Result<Self, glib::Error> {
        let target = self.uri();
        let request = Self::from_uri(Method::CONNECT, &target)?;
        // Proxies compare it with the request's target, which has even the default port (RFC 9110, 9.3.6).
        let (host, port) = (uri::host_for_headers(&target), uri::port(&target));
        let authority = format!("{host}:{}", port.unwrap_or_default());
        request
            .request_headers()
            .lock()
            .replace(Name::Host, &authority);
        request.set_flags(self.flags() | MessageFlags::NO_REDIRECT);
        self.disabled_features()
            .into_iter()
            .for_each(|type_| request.disable_feature(type_));
        request.inherit_deadline(self);
        request.state().tunnel_for = Some(self.clone());
        Ok(request)
    }

    /// False if the message is being sent already.
    pub(crate) fn enter_queue(
        &self,
        blocking: bool,
        cancellable: Option<&gio::Cancellable>,
    ) -> bool {
        let mut state = self.state();
        let is_free = state.queue_state == QueueState::Idle;
        if is_free {
            (state.queue_state, state.lacked_certificate) =
                (QueueState::Queued { blocking }, false);
            (state.cancellable, state.failure) = (BlockingCancellable::new(cancellable), None);
            state.has_body_failed = false;
            self.imp().aborted.store(false, Ordering::SeqCst);
            self.take_requeue();
        }
        is_free
    }

    pub(crate) fn leave_queue(&self) {
        let _interrupt = std::mem::take(&mut self.state().cancellable);
        self.state().queue_state = QueueState::Idle;
        self.imp().sender.set(Waker::noop());
    }

    pub(crate) fn set_queue_ticket(&self, ticket: QueueTicket) {
        self.state().queue_ticket = Some(ticket);
    }

    pub(crate) fn is_idempotent(&self) -> bool {
        self.flags().contains(MessageFlags::IDEMPOTENT) || self.method().is_idempotent()
    }

    /// Whether the request may be sent again, though the server may have acted on it (RFC 9110, 9.2.2).
    pub(crate) fn can_repeat(&self) -> bool {
        self.is_idempotent() && !self.is_body_consumed()
    }

    pub(crate) fn abort(&self) {
        self.imp().aborted.store(true, Ordering::SeqCst);
        self.imp().sender.wake_all();
        let cancellable = self.state().cancellable.in_use();
        cancellable.iter().for_each(CancellableExt::cancel);
    }

    /// Aborts the message, which then ends with `error`.
    pub(crate) fn fail(&self, error: glib::Error) {
        self.state().failure.get_or_insert(error);
        self.abort();
    }

    pub(crate) fn failure(&self) -> Option<glib::Error> {
        self.state().failure.clone()
    }

    pub(crate) fn is_aborted(&self) -> bool {
        self.imp().aborted.load(Ordering::SeqCst)
    }

    /// Whether the program has asked for the message to be sent again, since the last call.
    pub(crate) fn take_requeue(&self) -> bool {
        self.imp().is_requeued.swap(false, Ordering::SeqCst)
    }

    /// Has `waker` woken by an abort.
    pub(crate) fn watch(&self, waker: &Waker) {
        self.imp().sender.set(waker);
    }

    pub(crate) fn disables_features(&self) -> bool {
        self.imp().disables_features.load(Ordering::Relaxed)
    }

    /// Forgets the last response.
    pub(crate) fn clear_response(&self) {
        self.response_headers().clear();
        if let Some(trailers) = self.imp().response_trailers.get() {
            trailers.clear();
        }
        self.set_status(Status::NONE, None);
        self.set_http_version(HttpVersion::default());
    }

    /// Adds `Host`, unless the program gave its own.
    pub(crate) fn add_host(&self, host: String) {
        let added = self.state().added_host.take();
        let mut fields = self.request_headers().lock();
        if fields
            .one(Name::Host)
            .is_none_or(|value| Some(value) == added.as_deref().map(str::as_bytes))
        {
            fields.replace(Name::Host, &host);
            drop(fields);
            self.state().added_host = Some(host);
        }
    }

    pub(crate) fn trailers_to_send(&self) -> Option<&MessageHeaders> {
        self.imp()
            .request_trailers
            .get()
            .filter(|trailers| !trailers.is_empty())
    }

    /// Reports `size` bytes of the response body as it is on the wire, framing included.
    pub(crate) fn got_body_data(&self, size: usize) {
        if size > 0 {
            self.count(Measure::ResponseBodyBytesReceived, size);
            super::signals::GOT_BODY_DATA.emit_count(self, u32::try_from(size).unwrap_or(u32::MAX));
        }
    }

    pub(crate) fn stamp(&self, measure: Measure) {
        if let Some(metrics) = self.metrics() {
            metrics.stamp(measure);
        }
    }

    pub(crate) fn count(&self, measure: Measure, bytes: usize) {
        if let Some(metrics) = self.metrics() {
            metrics.count(measure, bytes);
        }
    }
}
