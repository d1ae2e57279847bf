//! Reading server-sent events from a response.

mod event;
mod imp;

use std::{
    future::poll_fn,
    pin::Pin,
    task::{Context, Poll},
    time::Duration,
};

use futures_core::Stream;
use gio::{Cancellable, prelude::*, subclass::prelude::*};

pub use self::event::ServerSentEvent;
use crate::{Message, SharedStr, runtime, transport::Blocking};

glib::wrapper! {
    /// Reads the events of a `text/event-stream` response, as the HTML Standard says.
    ///
    /// It is also a [`Stream`], which ends after an error. It does not reconnect: send the message
    /// again after [`Self::reconnection_time`], with [`Self::last_event_id`] as `Last-Event-ID`.
    ///
    /// ```no_run
    /// use bisque::{EventReader, Message, Session, prelude::*};
    ///
    /// # async fn example() -> Result<(), bisque::glib::Error> {
    /// let message = Message::new("GET", "https://example.org/events")?;
    /// let events = EventReader::new(&message, &Session::new().send_future(&message).await?);
    /// while let Some(event) = events.next_event_future().await? {
    ///     println!("{}: {}", event.event_type(), event.data());
    /// }
    /// # Ok(())
    /// # }
    /// ```
    pub struct EventReader(ObjectSubclass<imp::EventReader>);
}

impl EventReader {
    /// Reads `body`, which is the response to `message`.
    ///
    /// The first read fails unless the status is 200 and the type is `text/event-stream`.
    pub fn new(message: &Message, body: &impl IsA<gio::InputStream>) -> Self {
        let reader: Self = glib::Object::new();
        reader.imp().open(message, body.as_ref());
        reader
    }

    /// Waits for the next event. `None` is the end of the stream.
    ///
    /// A read that is cancelled loses nothing, and the next one goes on.
    pub fn next_event(
        &self,
        cancellable: Option<&impl IsA<Cancellable>>,
    ) -> Result<Option<ServerSentEvent>, glib::Error> {
        let cancellable = cancellable.map(AsRef::as_ref);
        runtime::block_on(self.read(cancellable, Some(Blocking(cancellable))))
    }

    /// Does [`Self::next_event`] without blocking, on the thread-default main context.
    pub fn next_event_future(
        &self,
    ) -> impl Future<Output = Result<Option<ServerSentEvent>, glib::Error>> + Unpin + use<> {
        let reader = self.clone();
        Box::pin(async move { reader.read(None, None).await })
    }

    pub(crate) async fn read(
        &self,
        cancellable: Option<&Cancellable>,
        call: Option<Blocking<'_>>,
    ) -> Result<Option<ServerSentEvent>, glib::Error> {
        let _pending = self.imp().begin_call()?;
        runtime::cancellable(cancellable, poll_fn(|cx| self.imp().poll_event(cx, call))).await
    }

    /// The ID of the last complete event, or else the request's `Last-Event-ID`. It may be empty.
    pub fn last_event_id(&self) -> SharedStr {
        self.imp().decoder.lock().last_event_id()
    }

    /// How long the server wants the client to wait before it reconnects, if it has said.
    pub fn reconnection_time(&self) -> Option<Duration> {
        self.imp().decoder.lock().reconnection_time()
    }

    /// The most bytes that one event may have.
    pub fn max_event_size(&self) -> u64 {
        self.property("max-event-size")
    }

    /// Sets the limit of one event. It starts as 16 MiB, and 0 is no limit.
    pub fn set_max_event_size(&self, bytes: u64) {
        self.set_property("max-event-size", bytes);
    }
}

impl Stream for EventReader {
    type Item = Result<ServerSentEvent, glib::Error>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.imp().has_failed() {
            return Poll::Ready(None);
        }
        let _pending = self.imp().begin_call()?;
        self.imp().poll_event(cx, None).map(Result::transpose)
    }
}
