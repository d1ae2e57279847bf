//! The feature that undoes `Content-Encoding`.

mod coding;
mod stage;

use glib::subclass::prelude::*;

use self::{coding::Coding, stage::Decode};
use super::{
    Message, Session, SessionError, SessionFeature,
    feature::{Body, BodyUse, Hooks, Rank, Verdict},
};
use crate::{
    http::{Name, syntax},
    limits, uri,
};

glib::wrapper! {
    /// Asks for compressed responses, and decompresses them. A new [`Session`] has one.
    ///
    /// It reads gzip, deflate (also without its zlib header), Brotli and Zstandard, and asks
    /// for the last two only over TLS. The response keeps its headers, so `Content-Length`
    /// counts the compressed bytes. A body in an unknown coding is left as it came.
    ///
    /// ```
    /// use bisque::{ContentDecoder, Message, prelude::*};
    ///
    /// let message = Message::new("GET", "https://example.org/dump.json")?;
    /// message.disable_feature(ContentDecoder::static_type());
    /// # Ok::<(), bisque::glib::Error>(())
    /// ```
    pub struct ContentDecoder(ObjectSubclass<imp::ContentDecoder>) @implements SessionFeature;
}

impl ContentDecoder {
    /// A decoder, for a session from which it was removed.
    pub fn new() -> Self {
        glib::Object::new()
    }
}

impl Default for ContentDecoder {
    fn default() -> Self {
        Self::new()
    }
}

/// The codings to undo, in the order they were applied. None if one is unknown.
fn codings(message: &Message) -> Vec<Coding> {
    let headers = message.response_headers();
    let codings: Option<Vec<_>> = (headers.lock().all(Name::ContentEncoding))
        .flat_map(|value| syntax::items(value, b','))
        .filter(|name| !name.eq_ignore_ascii_case(b"identity"))
        .map(Coding::named)
        .collect();
    // Apache labels a `.gz` file with both the type and the coding, and the program wants the file.
    let is_archive = |(media_type, _): (String, _)| {
        matches!(
            &*media_type.to_ascii_lowercase(),
            "application/gzip" | "application/x-gzip"
        )
    };
    match codings.as_deref() {
        Some([Coding::Gzip]) if headers.content_type().is_some_and(is_archive) => Vec::new(),
        _ => codings.unwrap_or_default(),
    }
}

mod imp {
    use super::*;

    #[derive(Default)]
    pub struct ContentDecoder;

    #[glib::object_subclass]
    impl ObjectSubclass for ContentDecoder {
        const NAME: &'static str = type_name!("ContentDecoder");
        type Type = super::ContentDecoder;
        type Interfaces = (SessionFeature,);
    }

    impl ObjectImpl for ContentDecoder {}

    impl Hooks for ContentDecoder {
        fn rank(&self) -> Rank {
            Rank::Decoder
        }

        fn queued(&self, _: &Session, message: &Message) {
            // Proxies that know only the older codings corrupt the newer ones.
            let offer = match uri::is_https(&message.uri()) {
                true => "gzip, deflate, br, zstd",
                false => "gzip, deflate",
            };
            let headers = message.request_headers();
            let mut fields = headers.lock();
            if !fields.has(Name::AcceptEncoding) {
                fields.append(Name::AcceptEncoding, offer);
            }
        }

        fn got_headers(&self, message: &Message) -> Verdict {
            if codings(message).len() <= limits::CONTENT_CODINGS {
                return Verdict::Proceed;
            }
            let text = format!(
                "The response has more than {} content codings",
                limits::CONTENT_CODINGS
            );
            Verdict::Fail(glib::Error::new(SessionError::Encoding, &text))
        }

        fn wraps_body(&self, message: &Message, usage: BodyUse) -> bool {
            !usage.discarded && !codings(message).is_empty()
        }

        fn wrap_body(&self, message: &Message, body: Body, _: BodyUse) -> Body {
            let codings = codings(message)
                .into_iter()
                .rev()
                .take(limits::CONTENT_CODINGS);
            codings.fold(body, |body, coding| Box::new(Decode::new(body, coding)))
        }
    }
}
