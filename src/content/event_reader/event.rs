//! One server-sent event.

use crate::{SharedStr, codec::event_decoder::Event};

/// An event that an [`EventReader`](super::EventReader) has read.
///
/// In its strings, U+FFFD stands for a NUL and for bytes that are not UTF-8.
#[derive(Clone, Debug, PartialEq, Eq, glib::Boxed)]
#[cfg_attr(libsoup_names, boxed_type(name = "SoupServerSentEvent", nullable))]
#[cfg_attr(
    not(libsoup_names),
    boxed_type(name = "BisqueServerSentEvent", nullable)
)]
pub struct ServerSentEvent(pub(super) Event);

impl ServerSentEvent {
    /// The `event` field, or `message` if there was none.
    pub fn event_type(&self) -> &SharedStr {
        &self.0.kind
    }

    /// The `data` fields, with a line feed between each two.
    pub fn data(&self) -> &SharedStr {
        &self.0.data
    }

    /// The latest `id` field, of this event or an earlier one. It is empty if there was none.
    pub fn id(&self) -> &SharedStr {
        &self.0.id
    }
}
