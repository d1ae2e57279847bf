//! `Message`, and its public methods.

mod body;
mod cancellable;
mod connection;
mod flags;
mod imp;
mod metrics;
mod options;
mod priority;
mod progress;
pub(crate) mod signals;
mod source;

use std::mem;

use glib::{Uri, prelude::*, subclass::prelude::*};
use parking_lot::MutexGuard;

/// Changes to how a session sends a message.
///
/// - `NO_REDIRECT`: return a redirect instead of following it.
/// - `NEW_CONNECTION`: open a connection even if one is idle.
/// - `IDEMPOTENT`: the request is safe to repeat, so it may use an idle connection.
/// - `DO_NOT_USE_AUTH_CACHE`: neither use nor keep the session's credentials.
/// - `COLLECT_METRICS`: collect [`MessageMetrics`](crate::MessageMetrics).
/// - `REDIRECT_WITH_BODY`: follow a 307 or 308 with any method, and send the body again.
///
/// ```
/// use bisque::{Message, MessageFlags};
///
/// let message = Message::new("GET", "https://example.org/")?;
/// message.add_flags(MessageFlags::NO_REDIRECT);
/// assert_eq!(message.flags(), MessageFlags::NO_REDIRECT);
/// # Ok::<(), bisque::glib::Error>(())
/// ```
pub use self::flags::MessageFlags;
use self::imp::{PROPERTIES, Property, State};
pub(crate) use self::source::{RequestRead, RequestSource};
pub(crate) use self::{
    body::Content,
    connection::ConnectionInfo,
    connection::is_in_connect_handler,
    metrics::Measure,
    priority::{QueueTicket, WaitQueue},
};
pub use self::{metrics::MessageMetrics, priority::MessagePriority};
use crate::{
    HttpVersion, MessageHeaders, MessageHeadersType, Method, Multipart, SharedStr, Status,
    codec::http1::{Framing, response_framing},
    form, uri,
};

glib::wrapper! {
    /// A request, and the response to it.
    ///
    /// Fill in its request headers and body, and send it with a [`Session`](crate::Session).
    /// Once it has finished it can be sent again.
    ///
    /// Its signals are emitted on the thread that sent it. Their handlers need
    /// not be `Send`, so connect them on that thread, or use the `connect_*_send` forms.
    /// A handler that panics, or is needed on another thread, fails the message.
    ///
    /// ```
    /// use bisque::{Message, glib};
    ///
    /// let message = Message::new("PUT", "https://example.org/notes/1")?;
    /// message.request_headers().replace("If-Match", "\"7\"");
    /// message.set_request_body_from_bytes(Some("text/plain"), &glib::Bytes::from_static(b"Buy milk"));
    /// assert_eq!(message.request_headers().content_length(), Some(8));
    /// # Ok::<(), glib::Error>(())
    /// ```
    pub struct Message(ObjectSubclass<imp::Message>);
}

fn invalid(what: &str) -> glib::Error {
    glib::Error::new(gio::IOErrorEnum::InvalidArgument, what)
}

/// Making one.
impl Message {
    /// A request for the absolute URI `uri`, which must have a host.
    pub fn new(method: impl AsRef<str>, uri: &str) -> Result<Self, glib::Error> {
        Self::from_uri(method, &uri::parse(uri)?)
    }

    /// Like [`Self::new`], for a URI that is already parsed.
    pub fn from_uri(method: impl AsRef<str>, uri: &Uri) -> Result<Self, glib::Error> {
        let method =
            Method::new(method.as_ref()).ok_or_else(|| invalid("The method is not a token"))?;
        if !uri::has_valid_host(uri) {
            return Err(glib::Error::new(
                glib::UriError::BadHost,
                &tr!("The URI has no valid host"),
            ));
        }
        let message: Self = glib::Object::new();
        {
            let mut state = message.state();
            (state.method, state.uri) = (method, Some(uri::normalize(uri)));
        }
        Ok(message)
    }

    /// An `OPTIONS *` request to the server of `uri`.
    pub fn options_ping(uri: &Uri) -> Result<Self, glib::Error> {
        Self::from_uri(Method::OPTIONS, uri).inspect(|message| message.set_is_options_ping(true))
    }

    /// A request that submits a form: in the query for `GET`, and in the body for `POST` and `PUT`.
    pub fn from_encoded_form(
        method: impl AsRef<str>,
        uri: &str,
        form: &str,
    ) -> Result<Self, glib::Error> {
        let message = Self::new(method, uri)?;
        match message.method() {
            Method::GET => {
                message.set_uri(&uri::Builder::from(&message.uri()).query(Some(form)).build())
            }
            Method::POST | Method::PUT => {
                message.set_request_body_from_bytes(
                    Some(form::MIME_TYPE_URLENCODED),
                    &form.as_bytes().into(),
                );
            }
            _ => return Err(invalid("A form is sent with GET, POST or PUT")),
        }
        Ok(message)
    }

    /// A `POST` request with a multipart body.
    pub fn from_multipart(uri: &str, multipart: &Multipart) -> Result<Self, glib::Error> {
        let message = Self::new(Method::POST, uri)?;
        message.set_request_body_from_bytes(None, &multipart.to_message(message.request_headers()));
        Ok(message)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.imp().state.lock()
    }

    fn notify_of(&self, property: Property) {
        self.notify_by_pspec(&PROPERTIES[property as usize]);
    }

    /// Stores `value`, and notifies if that is a change.
    fn update<T: PartialEq>(
        &self,
        property: Property,
        field: impl FnOnce(&mut State) -> &mut T,
        value: T,
    ) {
        let replaced = {
            let mut state = self.state();
            let field = field(&mut state);
            (*field != value).then(|| mem::replace(field, value))
        };
        if replaced.is_some() {
            self.notify_of(property);
        }
    }

    /// Like [`Self::update`]. gtk-rs's `Uri` has no comparison of its parts.
    fn update_uri(
        &self,
        property: Property,
        field: impl FnOnce(&mut State) -> &mut Option<Uri>,
        value: Option<&Uri>,
    ) {
        let value = value.map(uri::normalize);
        {
            let mut state = self.state();
            let field = field(&mut state);
            match (&*field, &value) {
                (Some(old), Some(new)) if uri::equal(old, new) => return,
                (None, None) => return,
                _ => *field = value,
            }
        }
        self.notify_of(property);
    }
}

/// The request.
impl Message {
    /// The method. A redirect can change it.
    pub fn method(&self) -> Method {
        self.state().method.clone()
    }

    /// Sets the method. One that is not a token is logged and changes nothing.
    pub fn set_method(&self, method: impl AsRef<str>) {
        match Method::new(method.as_ref()) {
            Some(method) => self.update(Property::Method, |state| &mut state.method, method),
            None => {
                critical!(
                    "soup_message_set_method: assertion 'method_is_valid (method)' failed: it is not a token"
                )
            }
        }
    }

    /// The URI. A redirect changes it.
    pub fn uri(&self) -> Uri {
        // Only a message made by `g_object_new` has none.
        self.try_uri().unwrap_or_else(|| {
            Uri::build(
                uri::HTTP_FLAGS,
                "about",
                None,
                None,
                -1,
                "blank",
                None,
                None,
            )
        })
    }

    pub(crate) fn try_uri(&self) -> Option<Uri> {
        self.state().uri.clone()
    }

    /// Sets the URI. One without a valid host is logged and changes nothing.
    pub fn set_uri(&self, uri: &Uri) {
        if !uri::has_valid_host(uri) {
            return critical!("soup_message_set_uri: assertion failed: the URI has no valid host");
        }
        self.update_uri(Property::Uri, |state| &mut state.uri, Some(uri));
    }

    /// The headers of the request.
    pub fn request_headers(&self) -> &MessageHeaders {
        &self.imp().request_headers
    }

    /// The fields that are sent after the request body. They can be filled in until the
    /// body's stream ends. HTTP/1.1 sends them only with a body of unknown length.
    pub fn request_trailers(&self) -> &MessageHeaders {
        self.imp()
            .request_trailers
            .get_or_init(|| MessageHeaders::new(MessageHeadersType::Request))
    }

    /// Whether the request is `OPTIONS *`.
    pub fn is_options_ping(&self) -> bool {
        self.state().is_options_ping
    }

    /// Makes the target of the request `*`, and its method `OPTIONS`.
    pub fn set_is_options_ping(&self, value: bool) {
        let is_new = value && !self.is_options_ping();
        self.update(
            Property::IsOptionsPing,
            |state| &mut state.is_options_ping,
            value,
        );
        if is_new {
            self.set_method(Method::OPTIONS);
        }
    }

    /// The URI of the page that the request is made for.
    pub fn first_party(&self) -> Option<Uri> {
        self.state().first_party.clone()
    }

    /// Sets the URI that decides what counts as a third-party cookie.
    pub fn set_first_party(&self, uri: Option<&Uri>) {
        self.update_uri(Property::FirstParty, |state| &mut state.first_party, uri);
    }

    /// The site that the request comes from.
    pub fn site_for_cookies(&self) -> Option<Uri> {
        self.state().site_for_cookies.clone()
    }

    /// Sets the site that `SameSite` cookies are compared with.
    pub fn set_site_for_cookies(&self, uri: Option<&Uri>) {
        self.update_uri(
            Property::SiteForCookies,
            |state| &mut state.site_for_cookies,
            uri,
        );
    }

    /// Whether the request loads a whole page.
    pub fn is_top_level_navigation(&self) -> bool {
        self.state().is_top_level_navigation
    }

    /// Tells `SameSite` cookies that the request loads a whole page.
    pub fn set_is_top_level_navigation(&self, value: bool) {
        self.update(
            Property::IsTopLevelNavigation,
            |state| &mut state.is_top_level_navigation,
            value,
        );
    }
}

/// The response.
impl Message {
    /// The status, or [`Status::NONE`] before there is a response.
    pub fn status(&self) -> Status {
        self.state().status
    }

    /// The text beside the status.
    pub fn reason_phrase(&self) -> Option<SharedStr> {
        self.state().reason.clone()
    }

    /// The protocol version of the response.
    pub fn http_version(&self) -> HttpVersion {
        self.state().http_version
    }

    /// The headers of the response.
    pub fn response_headers(&self) -> &MessageHeaders {
        &self.imp().response_headers
    }

    /// The fields that came after the response body. They are there once that has been read.
    pub fn response_trailers(&self) -> &MessageHeaders {
        self.imp()
            .response_trailers
            .get_or_init(|| MessageHeaders::new(MessageHeadersType::Response))
    }

    /// Whether the headers let the connection stay open after the response.
    pub fn is_keepalive(&self) -> bool {
        let (method, status, version) = (self.method(), self.status(), self.http_version());
        if version >= HttpVersion::Http20 || (method == Method::CONNECT && status.is_successful()) {
            return true;
        }
        let sent_version = self.highest_http_version().min(HttpVersion::Http11);
        let asked = self.request_headers().lock().keeps_alive(sent_version);
        let granted = self.response_headers().lock().keeps_alive(version);
        let framing = response_framing(&method, status, self.response_headers());
        asked && granted && framing.is_ok_and(|framing| framing != Framing::UntilClose)
    }
}
