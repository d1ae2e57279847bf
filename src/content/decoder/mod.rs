//! The feature that undoes `Content-Encoding`.

mod coding;
mod dictionary;
mod stage;

use glib::subclass::prelude::*;

pub use self::dictionary::CompressionDictionaryRequest;
pub(crate) use self::dictionary::REQUEST_COMPRESSION_DICTIONARY;
use self::{coding::Coding, stage::Decode};
use crate::{
    Status,
    client::{
        Message, Session, SessionError, SessionFeature,
        feature::{Body, BodyUse, HeadAction, Hooks, Rank},
    },
    http::{Name, syntax},
    limits, uri,
};

const OFFER: &str = "gzip, deflate";
/// Proxies that know only the older codings corrupt the newer ones.
const TLS_OFFER: &str = "gzip, deflate, br, zstd";
const DICTIONARY_OFFER: &str = "gzip, deflate, br, zstd, dcb, dcz";

glib::wrapper! {
    /// Asks for compressed responses, and decompresses them. A new [`Session`] has one.
    ///
    /// It reads gzip, deflate (also without its zlib header), Brotli and Zstandard, and asks
    /// for the last two only over TLS. The response keeps its headers, so `Content-Length`
    /// counts the compressed bytes. A body in an unknown coding is left as it came.
    /// For `dcb` and `dcz`, see [`Message::set_compression_dictionary_hash`].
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
    // Decoding needs all that precedes the range.
    let lacks_start = || {
        message.status() == Status::PARTIAL_CONTENT
            && headers.content_range().is_some_and(|range| range.start > 0)
    };
    match codings.as_deref() {
        Some([_, ..]) if lacks_start() => Vec::new(),
        Some([Coding::Gzip]) if headers.content_type().is_some_and(is_archive) => Vec::new(),
        _ => codings.unwrap_or_default(),
    }
}

fn needs_dictionary(codings: &[Coding]) -> bool {
    (codings.iter()).any(|coding| coding.dictionary_magic().is_some())
}

/// Brings the request's offer in line with the dictionary that it has, if any.
fn offer_dictionary(message: &Message) {
    let (headers, is_https) = (message.request_headers(), || uri::is_https(&message.uri()));
    let has_offer =
        |offer: &str| headers.lock().one(Name::AcceptEncoding) == Some(offer.as_bytes());
    let may = || is_https() && (has_offer(TLS_OFFER) || has_offer(DICTIONARY_OFFER));
    let offer = match dictionary::advertise(message, may) {
        Some(true) => DICTIONARY_OFFER,
        Some(false) if has_offer(DICTIONARY_OFFER) && is_https() => TLS_OFFER,
        Some(false) if has_offer(DICTIONARY_OFFER) => OFFER,
        _ => return,
    };
    headers.replace("Accept-Encoding", offer);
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
            let offer = match uri::is_https(&message.uri()) {
                true => TLS_OFFER,
                false => OFFER,
            };
            let mut fields = message.request_headers().lock();
            if !fields.has(Name::AcceptEncoding) {
                fields.append(Name::AcceptEncoding, offer);
            }
        }

        fn before_attempt(&self, message: &Message) {
            offer_dictionary(message);
        }

        fn got_headers(&self, message: &Message) -> HeadAction {
            let codings = codings(message);
            if codings.len() <= limits::CONTENT_CODINGS {
                return match needs_dictionary(&codings) {
                    true => dictionary::obtain(message),
                    false => HeadAction::Proceed,
                };
            }
            let text = format!(
                "The response has more than {} content codings",
                limits::CONTENT_CODINGS
            );
            HeadAction::Fail(glib::Error::new(SessionError::Encoding, &text))
        }

        fn wraps_body(&self, message: &Message, usage: BodyUse) -> bool {
            let codings = codings(message);
            let can_decode = || !needs_dictionary(&codings) || dictionary::given(message).is_some();
            !usage.discarded && !codings.is_empty() && can_decode()
        }

        fn wrap_body(&self, message: &Message, body: Body, _: BodyUse) -> Body {
            let dictionary = dictionary::given(message);
            let codings = codings(message).into_iter().rev();
            (codings.take(limits::CONTENT_CODINGS)).fold(body, |body, coding| {
                Box::new(Decode::new(body, coding, dictionary.as_ref()))
            })
        }

        fn restarted(&self, message: &Message) {
            dictionary::release(message);
            if message.status().is_redirection() {
                dictionary::unset(message);
            }
        }

        fn unqueued(&self, _: &Session, message: &Message) {
            dictionary::release(message);
        }
    }
}
