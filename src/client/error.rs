//! The errors of a session.

/// Why a message failed, where neither the network nor TLS is the cause.
///
/// ```
/// use bisque::{Message, Session, SessionError, prelude::*};
///
/// let (session, message) = (Session::new(), Message::new("GET", "http://127.0.0.1:1/")?);
/// let _first = session.send_future(&message);
/// let error = session.send(&message, bisque::gio::Cancellable::NONE).unwrap_err();
/// assert!(error.matches(SessionError::MessageAlreadyInQueue));
/// # Ok::<(), bisque::glib::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, glib::Enum, glib::ErrorDomain)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupSessionError"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueSessionError"))]
#[cfg_attr(libsoup_names, error_domain(name = "soup-session-error-quark"))]
#[cfg_attr(not(libsoup_names), error_domain(name = "bisque-session-error-quark"))]
#[non_exhaustive]
pub enum SessionError {
    /// The response is malformed, or its head is too large.
    #[enum_value(name = "SOUP_SESSION_ERROR_PARSING")]
    Parsing,
    /// The response has a coding that cannot be read.
    #[enum_value(name = "SOUP_SESSION_ERROR_ENCODING")]
    Encoding,
    /// The message was redirected too often.
    #[enum_value(name = "SOUP_SESSION_ERROR_TOO_MANY_REDIRECTS")]
    TooManyRedirects,
    /// The message restarted too often for other reasons.
    #[enum_value(name = "SOUP_SESSION_ERROR_TOO_MANY_RESTARTS")]
    TooManyRestarts,
    /// A redirect has an empty `Location`.
    #[enum_value(name = "SOUP_SESSION_ERROR_REDIRECT_NO_LOCATION")]
    RedirectNoLocation,
    /// A redirect goes to something other than an HTTP URI.
    #[enum_value(name = "SOUP_SESSION_ERROR_REDIRECT_BAD_URI")]
    RedirectBadUri,
    /// The message is already being sent.
    #[enum_value(name = "SOUP_SESSION_ERROR_MESSAGE_ALREADY_IN_QUEUE")]
    MessageAlreadyInQueue,
}
