//! The feature that tells a response's type from its first bytes.

mod mp3;
mod rules;

use std::task::{Context, Poll, ready};

use glib::{prelude::*, subclass::prelude::*};

use self::rules::DeclaredType;

use crate::{
    Params,
    client::{
        Message, SessionFeature,
        feature::{Body, BodyUse, Hooks, Rank},
    },
    codec::ReadBuffer,
    transport::{Attempt, ByteSource},
};

glib::wrapper! {
    /// Finds the type of each response as a browser does, by the WHATWG's MIME Sniffing standard.
    ///
    /// A session that has one emits `content-sniffed` on each message, before any of the body is read.
    ///
    /// ```
    /// use bisque::{ContentSniffer, Message};
    ///
    /// let message = Message::new("GET", "https://example.org/logo")?;
    /// message.response_headers().append("Content-Type", "image/png");
    /// let (media_type, _) = ContentSniffer::new().sniff(&message, b"GIF89a");
    /// assert_eq!(media_type, "image/gif");
    /// # Ok::<(), bisque::glib::Error>(())
    /// ```
    pub struct ContentSniffer(ObjectSubclass<imp::ContentSniffer>) @implements SessionFeature;
}

impl ContentSniffer {
    /// A sniffer, to add to a session.
    pub fn new() -> Self {
        glib::Object::new()
    }

    /// The type of the response of `message`, whose body begins with `start`, and the
    /// parameters of its `Content-Type`. The first 512 bytes count, or two frames of MP3.
    pub fn sniff(&self, message: &Message, start: &[u8]) -> (String, Params) {
        let (declared, params) = declared_type(message);
        (declared.sniff(start).into(), params)
    }
}

impl Default for ContentSniffer {
    fn default() -> Self {
        Self::new()
    }
}

fn declared_type(message: &Message) -> (DeclaredType, Params) {
    let headers = message.response_headers();
    let (media_type, params) = headers.content_type().unwrap_or_default();
    // The first value decides (the Fetch standard, "determine nosniff").
    let options = headers.list("X-Content-Type-Options").unwrap_or_default();
    let first = options.split(',').next().unwrap_or_default();
    let is_nosniff = first.trim_ascii().eq_ignore_ascii_case("nosniff");
    (DeclaredType::new(media_type, is_nosniff), params)
}

/// The stage of a body that holds its start back until the type is known.
struct Sniff {
    source: Body,
    start: ReadBuffer,
    /// Until the signal has been emitted.
    pending: Option<(glib::WeakRef<Message>, DeclaredType, Params)>,
}

impl ByteSource for Sniff {
    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), glib::Error>> {
        while let Some((_, declared, _)) = &self.pending
            && declared.wants_more(self.start.bytes())
            && !self.start.has_ended()
        {
            ready!(self.start.poll_fill(|room| self.source.poll_read(cx, room)))?;
        }
        if let Some((message, declared, params)) = self.pending.take()
            && let Some(message) = message.upgrade()
        {
            message.emit_content_sniffed(declared.sniff(self.start.bytes()), &params);
        }
        Poll::Ready(Ok(()))
    }

    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        ready!(self.poll_ready(cx))?;
        if self.start.is_empty() && !self.start.has_ended() {
            return self.source.poll_read(cx, buffer);
        }
        Poll::Ready(Ok(self.start.move_to(buffer)))
    }
}

mod imp {
    use super::*;

    #[derive(Default)]
    pub struct ContentSniffer;

    #[glib::object_subclass]
    impl ObjectSubclass for ContentSniffer {
        const NAME: &'static str = type_name!("ContentSniffer");
        type Type = super::ContentSniffer;
        type Interfaces = (SessionFeature,);
    }

    impl ObjectImpl for ContentSniffer {}

    impl Hooks for ContentSniffer {
        fn rank(&self) -> Rank {
            Rank::Sniffer
        }

        fn wraps_body(&self, _: &Message, usage: BodyUse) -> bool {
            !usage.discarded
        }

        fn wrap_body(&self, message: &Message, source: Body, _: BodyUse) -> Body {
            let (declared, params) = declared_type(message);
            Box::new(Sniff {
                source,
                start: ReadBuffer::default(),
                pending: Some((message.downgrade(), declared, params)),
            })
        }
    }
}
