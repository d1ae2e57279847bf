//! Compression Dictionary Transport (RFC 9842): naming a dictionary in a request, and getting it for the response.

mod request;

use base64::prelude::*;
use glib::{Bytes, SignalHandlerId};

pub use self::request::CompressionDictionaryRequest;
use crate::{Message, SharedStr, client::feature::HeadAction, gobject::Signal, header};

pub(crate) static REQUEST_COMPRESSION_DICTIONARY: Signal<
    Message,
    (CompressionDictionaryRequest,),
    bool,
> = Signal::last(c"request-compression-dictionary");

const AVAILABLE_DICTIONARY: &str = "Available-Dictionary";
const DICTIONARY_ID: &str = "Dictionary-ID";

/// Kept on a message: the dictionary that the program has for its URI.
#[derive(Clone, Default)]
struct Available {
    hash: Option<Bytes>,
    id: Option<SharedStr>,
    /// The request has the fields that name it.
    is_advertised: bool,
}

/// Kept on a message: the dictionary of its current response.
#[derive(Default)]
struct Given(Option<Bytes>);

/// Compression dictionaries (RFC 9842).
///
/// ```
/// use bisque::{Message, glib};
///
/// # let (hash, last_version) = (glib::Bytes::from(&[0; 32]), glib::Bytes::from(b""));
/// let message = Message::new("GET", "https://example.org/app.v2.js")?;
/// message.set_compression_dictionary_hash(Some(&hash));
/// message.connect_request_compression_dictionary(move |_, request| {
///     request.set_dictionary(&last_version);
///     true
/// });
/// # Ok::<(), glib::Error>(())
/// ```
impl Message {
    /// The SHA-256 hash of the dictionary that the request advertises.
    pub fn compression_dictionary_hash(&self) -> Option<Bytes> {
        self.with_state(|it: &mut Available| it.hash.clone())
    }

    /// Has a request over TLS advertise the dictionary with this SHA-256 hash. A redirect unsets it.
    pub fn set_compression_dictionary_hash(&self, hash: Option<&Bytes>) {
        let _old =
            self.with_state(|it: &mut Available| std::mem::replace(&mut it.hash, hash.cloned()));
    }

    /// The `id` that the server gave the dictionary in `Use-As-Dictionary`.
    pub fn compression_dictionary_id(&self) -> Option<SharedStr> {
        self.with_state(|it: &mut Available| it.id.clone())
    }

    /// Sets the id that goes with the hash. One that is not printable ASCII is not sent.
    pub fn set_compression_dictionary_id(&self, id: Option<&str>) {
        self.with_state(|it: &mut Available| it.id = id.map(SharedStr::from));
    }

    /// The response needs its dictionary. Return `true`, and answer the request now or later.
    ///
    /// A blocking call cannot wait for a later answer. If no handler returns `true`, the body is left as it came.
    pub fn connect_request_compression_dictionary(
        &self,
        handler: impl Fn(&Self, &CompressionDictionaryRequest) -> bool + 'static,
    ) -> SignalHandlerId {
        REQUEST_COMPRESSION_DICTIONARY.connect_local(self, handler)
    }
}

/// The message's value of type `T`. Unlike `with_state`, it adds none to the many messages without one.
fn state_of<T: Default + Send + 'static, R>(
    message: &Message,
    read: impl FnOnce(&T) -> R,
) -> Option<R> {
    let state = message.take_state()?;
    let result = read(&state);
    message.with_state(|slot| *slot = state);
    Some(result)
}

/// Makes the request name its dictionary if it `may`, and otherwise not. Tells whether it does.
///
/// `None` if the program has set none.
pub(super) fn advertise(message: &Message, may: impl FnOnce() -> bool) -> Option<bool> {
    let available = state_of(message, Available::clone)?;
    let headers = message.request_headers();
    if available.is_advertised {
        headers.remove(AVAILABLE_DICTIONARY);
        headers.remove(DICTIONARY_ID);
    }
    let hash = available.hash.filter(|_| may());
    message.with_state(|it: &mut Available| it.is_advertised = hash.is_some());
    let Some(hash) = hash else { return Some(false) };

    // A byte sequence and a string of RFC 9651.
    headers.replace(
        AVAILABLE_DICTIONARY,
        format!(":{}:", BASE64_STANDARD.encode(hash)),
    );
    let is_printable = |id: &SharedStr| id.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    if let Some(id) = available.id.filter(is_printable) {
        let mut parameter = String::new();
        header::append_param_quoted(&mut parameter, "", &id);
        headers.replace(DICTIONARY_ID, parameter.trim_start_matches('='));
    }
    Some(true)
}

/// Unsets the dictionary, which was chosen for the URI that the message is leaving.
pub(super) fn unset(message: &Message) {
    if state_of(message, |_: &Available| ()).is_some() {
        message.set_compression_dictionary_hash(None);
        message.set_compression_dictionary_id(None);
    }
}

/// Asks the program for the dictionary of the response.
pub(super) fn obtain(message: &Message) -> HeadAction {
    let (request, mut receiver) = CompressionDictionaryRequest::new();
    if !REQUEST_COMPRESSION_DICTIONARY.ask(message, &request) {
        return HeadAction::Proceed;
    }
    let message = message.clone();
    HeadAction::Defer(Box::pin(async move {
        // Nobody could answer later while the thread is inside a blocking call.
        let dictionary = match message.is_blocking() {
            true => receiver.try_recv().ok().flatten(),
            false => receiver.await.ok(),
        };
        if dictionary.is_none() {
            let text = "The response needs a compression dictionary, and the program gave none";
            return HeadAction::Fail(glib::Error::new(gio::IOErrorEnum::Failed, text));
        }
        message.with_state(|given| *given = Given(dictionary));
        HeadAction::Proceed
    }))
}

/// What [`obtain`] got, until [`release`].
pub(super) fn given(message: &Message) -> Option<Bytes> {
    state_of(message, |given: &Given| given.0.clone())?
}

pub(super) fn release(message: &Message) {
    message.take_state::<Given>();
}
