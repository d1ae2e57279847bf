//! Reading the parts of a multipart response, or of an uploaded form, as they arrive.

mod class;
mod parts;

use std::future::poll_fn;

use gio::{Cancellable, InputStream, prelude::*, subclass::prelude::*};

use crate::{
    MessageHeaders, Multipart,
    client::Message,
    codec::multipart::Splitter,
    gobject::{Confined, Shared},
    runtime,
    transport::Blocking,
};

glib::wrapper! {
    /// Splits the body of a multipart response, such as a camera's `multipart/x-mixed-replace`.
    ///
    /// It holds about a megabyte at most, however long the parts are. Reading from
    /// this stream itself reads the current part.
    ///
    /// ```no_run
    /// use bisque::{Message, MultipartInputStream, Session, prelude::*};
    ///
    /// # async fn example() -> Result<(), bisque::glib::Error> {
    /// let message = Message::new("GET", "http://camera.example/video")?;
    /// let session = Session::new();
    /// let parts = MultipartInputStream::new(&message, &session.send_future(&message).await?);
    /// while let Some(part) = parts.next_part_future().await? {
    ///     let start = part.read_bytes_future(4096, Default::default()).await?;
    ///     println!("{:?}: {start:?}", parts.headers());
    /// }
    /// # Ok(())
    /// # }
    /// ```
    pub struct MultipartInputStream(ObjectSubclass<class::MultipartInputStream>)
        @extends gio::FilterInputStream, InputStream,
        @implements gio::PollableInputStream;
}

impl MultipartInputStream {
    /// Splits `body` at the boundary that the response headers of `message` name.
    pub fn new(message: &Message, body: &impl IsA<InputStream>) -> Self {
        glib::Object::builder()
            .property("message", message)
            .property("base-stream", body)
            .build()
    }

    /// Splits an uploaded form, given the request's headers and its
    /// [stream](crate::ServerMessage::request_stream).
    ///
    /// Unlike [`Self::new`] it is strict. A form that lacks its last boundary fails with
    /// `PartialInput`, and one that is malformed or has over 10,000 parts with `InvalidData`.
    pub fn for_form(headers: &MessageHeaders, body: &impl IsA<InputStream>) -> Self {
        let stream: Self = glib::Object::builder()
            .property("base-stream", body)
            .build();
        let found = Multipart::type_and_boundary(headers);
        let splitter = Splitter::for_form(found.as_ref().map(|(_, boundary)| &**boundary));
        stream.imp().parts.open(splitter, body.as_ref().clone());
        stream
    }

    /// The message whose response this is. A form has none.
    pub fn message(&self) -> Option<Message> {
        self.imp().message.get().cloned()
    }

    /// The headers of the current part. `None` before the first and after the last.
    pub fn headers(&self) -> Option<MessageHeaders> {
        self.imp().parts.headers()
    }

    /// Skips the rest of the current part, and returns the body of the next, or `None` after the last.
    ///
    /// The streams of earlier parts are then at their end.
    pub fn next_part(
        &self,
        cancellable: Option<&impl IsA<Cancellable>>,
    ) -> Result<Option<InputStream>, glib::Error> {
        let cancellable = cancellable.map(AsRef::as_ref);
        runtime::block_on(self.advance_in(cancellable, Some(Blocking(cancellable))))
    }

    /// Does [`Self::next_part`] without blocking.
    pub fn next_part_future(
        &self,
    ) -> impl Future<Output = Result<Option<InputStream>, glib::Error>> + Unpin + use<> {
        // The base stream is the program's, and another thread may be iterating the context.
        let stream = Confined::new(self.clone());
        runtime::spawn(async move { stream.guard(stream.get()?.advance(None)).await })
    }

    pub(crate) async fn advance(
        self,
        cancellable: Option<Cancellable>,
    ) -> Result<Option<InputStream>, glib::Error> {
        self.advance_in(cancellable.as_ref(), None).await
    }

    async fn advance_in(
        &self,
        cancellable: Option<&Cancellable>,
        call: Option<Blocking<'_>>,
    ) -> Result<Option<InputStream>, glib::Error> {
        self.set_pending()?;
        let _pending = Pending(self);
        let parts = &self.imp().parts;
        let found =
            runtime::cancellable(cancellable, poll_fn(|cx| parts.poll_next(cx, call))).await?;
        // Dropping this stream closes its base, so a part keeps it alive.
        Ok(found.then(|| parts.stream(Some(Shared(self.clone()))).upcast()))
    }
}

/// Ends the stream's pending operation, also when its future is dropped.
struct Pending<'a>(&'a MultipartInputStream);

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        self.0.clear_pending();
    }
}
