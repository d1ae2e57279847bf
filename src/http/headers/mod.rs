//! The header fields of a message.

mod arena;
mod content;
mod expectation;
mod fields;
mod framing;
#[cfg(feature = "capi")]
mod lend;
mod name;
mod parse;

use std::{error::Error, fmt, sync::Arc, vec};

use parking_lot::{Mutex, MutexGuard};

pub use self::{expectation::Expectation, framing::Encoding};
pub(crate) use self::{
    fields::Fields,
    name::{Key, Name},
};
use super::syntax;

/// What a [`MessageHeaders`] belongs to. It decides the default [`Encoding`].
///
/// ```
/// use bisque::{Encoding, MessageHeaders, MessageHeadersType};
///
/// assert_eq!(MessageHeaders::new(MessageHeadersType::Request).encoding(), Encoding::None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupMessageHeadersType"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueMessageHeadersType"))]
#[repr(i32)]
#[non_exhaustive]
pub enum MessageHeadersType {
    /// A request.
    #[enum_value(name = "SOUP_MESSAGE_HEADERS_REQUEST", nick = "request")]
    Request = 0,
    /// A response.
    #[enum_value(name = "SOUP_MESSAGE_HEADERS_RESPONSE", nick = "response")]
    Response = 1,
    /// A part of a multipart body.
    #[enum_value(name = "SOUP_MESSAGE_HEADERS_MULTIPART", nick = "multipart")]
    Multipart = 2,
}

/// Why a field was refused.
///
/// ```
/// use bisque::{HeaderError, MessageHeaders, MessageHeadersType};
///
/// let headers = MessageHeaders::new(MessageHeadersType::Response);
/// assert_eq!(headers.try_append("Location", "/\r\nA: b"), Err(HeaderError::InvalidValue));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HeaderError {
    /// The name is empty, or holds white space, a colon or a NUL.
    InvalidName,
    /// The value holds a CR, an LF or a NUL, or is 2 GiB long.
    InvalidValue,
    /// The field is a request's second `Host`, or a second, different `Content-Length`.
    Duplicate,
}

impl fmt::Display for HeaderError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InvalidName => "the header name is empty, or holds white space, a colon or NUL",
            Self::InvalidValue => "the header value holds CR, LF or NUL, or is too long",
            Self::Duplicate => "a message can have only one header of this name",
        })
    }
}

impl Error for HeaderError {}

/// Programs' tests expect libsoup's keywords in these warnings. The value is left out, since it may be a password.
#[inline]
fn log_refusal(key: Key<'_>, result: Result<(), HeaderError>) {
    match result {
        Ok(()) => {}
        Err(HeaderError::Duplicate) if key.id == Some(Name::ContentLength) => {}
        Err(HeaderError::Duplicate) => {
            warning!("soup_message_headers_append_common: Rejecting duplicate Host header");
        }
        Err(error @ HeaderError::InvalidName) => {
            warning!("soup_message_headers_append: Rejecting bad name: {error}");
        }
        Err(error @ HeaderError::InvalidValue) => {
            let name = syntax::text(key.text);
            warning!("soup_message_headers_append: Rejecting bad value of {name}: {error}");
        }
    }
}

/// The header fields of a request, a response or a part. Clones share the same fields.
///
/// Fields keep their order and the case of their names; lookups ignore case. Values are
/// bytes, which the methods that return a `String` read as UTF-8, or else as Latin-1.
///
/// ```
/// use bisque::{MessageHeaders, MessageHeadersType};
///
/// let headers = MessageHeaders::new(MessageHeadersType::Response);
/// headers.append("Vary", "Cookie");
/// headers.append("vary", "Origin");
/// assert_eq!(headers.list("VARY").unwrap(), "Cookie, Origin");
/// for (name, value) in &headers {
///     println!("{name}: {value}");
/// }
/// ```
#[derive(Clone, glib::SharedBoxed)]
#[cfg_attr(
    libsoup_names,
    shared_boxed_type(name = "SoupMessageHeaders", nullable)
)]
#[cfg_attr(
    not(libsoup_names),
    shared_boxed_type(name = "BisqueMessageHeaders", nullable)
)]
pub struct MessageHeaders(Arc<Inner>);

/// What a `SoupMessageHeaders *` points to.
pub struct Inner(Mutex<Fields>);

impl MessageHeaders {
    /// No fields yet.
    pub fn new(kind: MessageHeadersType) -> Self {
        Self(Arc::new(Inner(Mutex::new(Fields::new(kind)))))
    }

    /// The fields themselves. Every other method waits for the guard, so call out only after it.
    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, Fields> {
        self.0.0.lock()
    }

    /// Empties the headers for another message, unless a clone exists. Returns whether it did.
    pub(crate) fn reset_if_unshared(&mut self) -> bool {
        let inner = Arc::get_mut(&mut self.0);
        inner.map(|inner| inner.0.get_mut().reset()).is_some()
    }

    /// New headers with the same fields.
    pub fn copy(&self) -> Self {
        let source = self.lock();
        let mut fields = Fields::new(source.kind);
        for (id, text, value) in source.iter_with_ids() {
            let span = fields.arena.store(text, value);
            fields.push(Key { id, text }, span);
        }
        fields.chosen_encoding = source.chosen_encoding;
        Self(Arc::new(Inner(Mutex::new(fields))))
    }

    /// What the fields belong to.
    pub fn headers_type(&self) -> MessageHeadersType {
        self.lock().kind
    }

    /// Adds a field after the others. One that [`Self::try_append`] refuses is left out, with a
    /// warning unless it is a `Content-Length`.
    pub fn append(&self, name: &str, value: impl AsRef<[u8]>) {
        self.append_key(name.into(), value.as_ref());
    }

    pub(crate) fn append_key(&self, key: Key<'_>, value: &[u8]) {
        let result = self.lock().try_append(key, value);
        log_refusal(key, result);
    }

    /// Adds a field after the others, unless it would corrupt the message.
    pub fn try_append(&self, name: &str, value: impl AsRef<[u8]>) -> Result<(), HeaderError> {
        self.lock().try_append(name, value)
    }

    /// Adds a field in place of those of its name. One that [`Self::try_replace`]
    /// refuses is logged and changes nothing.
    pub fn replace(&self, name: &str, value: impl AsRef<[u8]>) {
        self.replace_key(name.into(), value.as_ref());
    }

    pub(crate) fn replace_key(&self, key: Key<'_>, value: &[u8]) {
        let result = self.lock().try_replace(key, value);
        log_refusal(key, result);
    }

    /// Adds a field in place of those of its name, unless it would corrupt the message.
    pub fn try_replace(&self, name: &str, value: impl AsRef<[u8]>) -> Result<(), HeaderError> {
        self.lock().try_replace(name, value)
    }

    /// Removes every field of this name.
    pub fn remove(&self, name: &str) {
        self.lock().remove(name);
    }

    /// Removes every field.
    pub fn clear(&self) {
        self.lock().clear();
    }

    /// Removes the fields that `Connection` names, as a proxy must.
    pub fn clean_connection_headers(&self) {
        self.lock().clean_connection_headers();
    }

    /// Whether there is a field of this name.
    pub fn contains(&self, name: &str) -> bool {
        self.lock().has(name)
    }

    /// The value of a field that is not a list. Of several, the last.
    pub fn one(&self, name: &str) -> Option<String> {
        self.lock().one(name).map(owned_text)
    }

    /// Like [`Self::one`], as bytes.
    pub fn one_bytes(&self, name: &str) -> Option<Vec<u8>> {
        self.lock().one(name).map(Vec::from)
    }

    /// The values of all fields of this name, joined with commas.
    pub fn list(&self, name: &str) -> Option<String> {
        self.lock().list(name).as_deref().map(owned_text)
    }

    /// Like [`Self::list`], as bytes.
    pub fn list_bytes(&self, name: &str) -> Option<Vec<u8>> {
        self.lock().list(name).map(Vec::from)
    }

    /// The value of each field of this name. `Set-Cookie` needs this, as it cannot be joined.
    pub fn all(&self, name: &str) -> Vec<String> {
        self.lock().all(name).map(owned_text).collect()
    }

    /// Whether the list in the fields of this name has `token`, in any case.
    pub fn header_contains(&self, name: &str, token: &str) -> bool {
        self.lock().contains(name, token)
    }

    /// Whether [`Self::list`] is `value`, in any case.
    pub fn header_equals(&self, name: &str, value: &str) -> bool {
        self.lock().equals(name, value)
    }

    /// The number of fields.
    pub fn len(&self) -> usize {
        self.lock().len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The names and values as they are now, in order.
    pub fn iter(&self) -> vec::IntoIter<(String, String)> {
        self.snapshot(owned_text)
    }

    /// Like [`Self::iter`], with the values as bytes.
    pub fn iter_bytes(&self) -> vec::IntoIter<(String, Vec<u8>)> {
        self.snapshot(<[u8]>::to_vec)
    }

    fn snapshot<V>(&self, own: impl Fn(&[u8]) -> V) -> vec::IntoIter<(String, V)> {
        let fields = self.lock();
        let pairs = fields
            .iter()
            .map(|(name, value)| (owned_text(name), own(value)));
        pairs.collect::<Vec<_>>().into_iter()
    }
}

fn owned_text(bytes: &[u8]) -> String {
    syntax::text(bytes).into()
}

impl IntoIterator for &MessageHeaders {
    type Item = (String, String);
    type IntoIter = vec::IntoIter<Self::Item>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Debug for MessageHeaders {
    /// Leaves out credentials.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = self
            .iter()
            .map(|(name, value)| match Name::find(name.as_bytes()) {
                Some(Name::Authorization | Name::ProxyAuthorization) => (name, "…".into()),
                _ => (name, value),
            });
        f.debug_map().entries(shown).finish()
    }
}
