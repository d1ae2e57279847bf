//! A response that is a stream of server-sent events (WHATWG HTML, 9.2).

use glib::subclass::prelude::*;

use super::{MessagePhase, ServerMessage};
use crate::{Encoding, Status, limits};

impl ServerMessage {
    /// Answers with an event stream that has no events yet, so that the client sees it open.
    ///
    /// It sets the status and the headers, and unpauses the message. The response lasts until
    /// [`Self::end_event_stream`], or until the client leaves and the message emits `finished`.
    pub fn start_event_stream(&self) {
        let is_due = {
            let state = self.imp().state.lock();
            !state.is_event_stream
                && matches!(
                    state.phase,
                    MessagePhase::Receiving | MessagePhase::Received
                )
        };
        if is_due {
            let headers = self.response_headers();
            headers.replace("Content-Type", "text/event-stream");
            headers.set_encoding(Encoding::Chunked);
            // The second asks nginx to pass each event on at once.
            for (name, value) in [("Cache-Control", "no-cache"), ("X-Accel-Buffering", "no")] {
                if !headers.contains(name) {
                    headers.replace(name, value);
                }
            }
            self.response_body().set_accumulate(false);
            self.set_status(Status::OK, None);
            self.imp().state.lock().is_event_stream = true;
        }
        self.unpause();
    }

    /// Sends one event, after starting the stream if need be. Returns `false` if the stream is over.
    ///
    /// `data` may have several lines. In `event_type` and `id`, line breaks become spaces.
    /// The stream of a client that has fallen 4 MiB behind is ended, and a browser then reconnects
    /// with the last `id` that it got.
    ///
    /// ```
    /// use bisque::{Server, glib, prelude::*};
    ///
    /// Server::new().add_async_handler(Some("/clock"), async |_server, message, _path, _query| {
    ///     while message.send_event(Some("tick"), &glib::real_time().to_string(), None) {
    ///         glib::timeout_future_seconds(1).await;
    ///     }
    /// });
    /// ```
    pub fn send_event(&self, event_type: Option<&str>, data: &str, id: Option<&str>) -> bool {
        self.start_event_stream();
        let body = self.response_body();
        if !self.is_event_stream() || body.is_complete() {
            return false;
        }
        let has_room = body.held_len() < limits::EVENT_BACKLOG;
        if has_room {
            body.append(encode(event_type, data, id));
        } else {
            body.complete();
        }
        self.unpause();
        has_room
    }

    /// Ends the event stream after the events that were sent.
    pub fn end_event_stream(&self) {
        self.start_event_stream();
        if self.is_event_stream() {
            self.response_body().complete();
            self.unpause();
        }
    }

    /// Whether the response is an event stream that can still reach the client.
    pub(in crate::server) fn is_event_stream(&self) -> bool {
        self.ensure_active().is_ok() && self.imp().state.lock().is_event_stream
    }
}

fn encode(event_type: Option<&str>, data: &str, id: Option<&str>) -> String {
    let mut text = String::with_capacity(data.len() + 32);
    for (name, value) in [("event: ", event_type), ("id: ", id)] {
        if let Some(value) = value {
            text.extend([name, &value.replace(['\r', '\n', '\0'], " "), "\n"]);
        }
    }
    for line in data.split("\r\n").flat_map(|it| it.split(['\r', '\n'])) {
        text.extend(["data: ", line, "\n"]);
    }
    text.push('\n');
    text
}
