//! How a message is sent: its flags, priorities, protocol versions and features.

use std::{sync::atomic::Ordering, time::Duration};

use glib::{Type, subclass::prelude::*};

use super::{Message, MessageFlags, MessagePriority, imp::Property};
use crate::{HttpVersion, MessageMetrics};

impl Message {
    /// The flags.
    pub fn flags(&self) -> MessageFlags {
        self.state().flags
    }

    /// Replaces the flags.
    pub fn set_flags(&self, flags: MessageFlags) {
        if flags.contains(MessageFlags::COLLECT_METRICS) {
            self.imp().metrics.get_or_init(Box::default);
        }
        self.update(Property::Flags, |state| &mut state.flags, flags);
    }

    /// Turns `flags` on.
    pub fn add_flags(&self, flags: MessageFlags) {
        self.set_flags(self.flags() | flags);
    }

    /// Turns `flags` off.
    pub fn remove_flags(&self, flags: MessageFlags) {
        self.set_flags(self.flags() - flags);
    }

    /// The message's place among those that wait for a connection.
    pub fn priority(&self) -> MessagePriority {
        self.state().priority
    }

    /// Sets the priority, also of a message that is already waiting. HTTP/2 tells the server.
    pub fn set_priority(&self, priority: MessagePriority) {
        self.update(Property::Priority, |state| &mut state.priority, priority);
        let ticket = self.state().queue_ticket.clone();
        if let Some(ticket) = ticket
            && let Some(queue) = ticket.queue.upgrade()
        {
            queue.set_priority(ticket.waiter, ticket.serial, self.priority());
        }
    }

    /// The priority of the message's work in the main loop, when a future sends it.
    pub fn io_priority(&self) -> glib::Priority {
        self.state().io_priority
    }

    /// Sets the priority for the next future. A low one lets a download yield to drawing.
    pub fn set_io_priority(&self, priority: glib::Priority) {
        self.state().io_priority = priority;
    }

    /// How long the message may take in all. `None` stands for the session's `total-timeout`.
    pub fn total_timeout(&self) -> Option<Duration> {
        self.state().total_timeout
    }

    /// Limits the time from the next call that sends the message to the end of its response body.
    /// It then fails with [`gio::IOErrorEnum::TimedOut`]. Zero is no limit.
    pub fn set_total_timeout(&self, limit: Option<Duration>) {
        self.update(
            Property::TotalTimeout,
            |state| &mut state.total_timeout,
            limit,
        );
    }

    /// The most bytes that the response body may have. `None` stands for the session's limit,
    /// which applies only to a body that is read into memory.
    pub fn max_response_body_size(&self) -> Option<u64> {
        self.state().max_response_body_size
    }

    /// Limits the response body after decoding, however it is read. A larger one fails with
    /// [`gio::IOErrorEnum::MessageTooLarge`]. 0 is no limit.
    pub fn set_max_response_body_size(&self, bytes: Option<u64>) {
        self.update(
            Property::MaxResponseBodySize,
            |state| &mut state.max_response_body_size,
            bytes,
        );
    }

    /// Has the message sent again in place of the response that has come, within the same call.
    ///
    /// Call it from `got-headers`. It counts against the limit on restarts.
    pub fn requeue(&self) {
        self.imp().is_requeued.store(true, Ordering::SeqCst);
    }

    /// Limits the protocol version of the request. With HTTP/1.0, a body of unknown length is an error.
    pub fn set_highest_http_version(&self, version: HttpVersion) {
        self.state().highest_version = Some(version);
    }

    /// The highest protocol version that the request may use. Until one is set this is HTTP/2,
    /// and a session that has HTTP/3 enabled may use that too.
    pub fn highest_http_version(&self) -> HttpVersion {
        self.state().highest_version.unwrap_or(HttpVersion::Http20)
    }

    /// Gives this message the limit of `other`, or none if that has none.
    pub(crate) fn copy_version_limit(&self, other: &Self) {
        let limit = other.state().highest_version;
        self.state().highest_version = limit;
    }

    #[cfg(feature = "http3")]
    pub(crate) fn allows_http3(&self) -> bool {
        (self.state().highest_version).is_none_or(|version| version >= HttpVersion::Http30)
    }

    /// Keeps the message off HTTP/2 and HTTP/3, or lets it use any version again.
    pub fn set_force_http1(&self, value: bool) {
        self.state().highest_version = value.then_some(HttpVersion::Http11);
    }

    /// Whether the message is kept off HTTP/2.
    pub fn force_http1(&self) -> bool {
        self.highest_http_version() < HttpVersion::Http20
    }

    /// Makes the session's features, authentication schemes or WebSocket extensions of this type pass the message over.
    pub fn disable_feature(&self, type_: Type) {
        if !self.is_feature_disabled(type_) {
            self.state().disabled.push(type_);
            self.imp().disables_features.store(true, Ordering::Relaxed);
        }
    }

    /// Whether [`Self::disable_feature`] was called for this type or a parent of it.
    pub fn is_feature_disabled(&self, type_: Type) -> bool {
        self.disables_features()
            && self
                .state()
                .disabled
                .iter()
                .any(|&disabled| type_.is_a(disabled))
    }

    /// The times and sizes, with [`MessageFlags::COLLECT_METRICS`]. They change while the message is sent.
    pub fn metrics(&self) -> Option<&MessageMetrics> {
        self.imp().metrics.get().map(Box::as_ref)
    }
}
