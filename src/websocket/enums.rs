//! The enumerations of the WebSocket classes.

use glib::error::ErrorDomain;

/// Which end of a WebSocket this is.
///
/// ```
/// use bisque::WebsocketConnectionType;
///
/// assert_eq!(WebsocketConnectionType::default(), WebsocketConnectionType::Unknown);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupWebsocketConnectionType"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueWebsocketConnectionType"))]
#[repr(i32)]
#[non_exhaustive]
pub enum WebsocketConnectionType {
    /// Neither. No working connection has this type.
    #[default]
    #[enum_value(name = "SOUP_WEBSOCKET_CONNECTION_UNKNOWN", nick = "unknown")]
    Unknown = 0,
    /// The end that asked for the connection.
    #[enum_value(name = "SOUP_WEBSOCKET_CONNECTION_CLIENT", nick = "client")]
    Client = 1,
    /// The end that accepted it.
    #[enum_value(name = "SOUP_WEBSOCKET_CONNECTION_SERVER", nick = "server")]
    Server = 2,
}

/// What a message holds.
///
/// ```
/// assert_eq!(bisque::WebsocketDataType::Text as i32, 1);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupWebsocketDataType"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueWebsocketDataType"))]
#[repr(i32)]
#[non_exhaustive]
pub enum WebsocketDataType {
    /// UTF-8.
    #[enum_value(name = "SOUP_WEBSOCKET_DATA_TEXT", nick = "text")]
    Text = 1,
    /// Any bytes.
    #[enum_value(name = "SOUP_WEBSOCKET_DATA_BINARY", nick = "binary")]
    Binary = 2,
}

/// How far a WebSocket is from its end.
///
/// ```
/// assert_eq!(bisque::WebsocketState::default(), bisque::WebsocketState::Open);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupWebsocketState"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueWebsocketState"))]
#[repr(i32)]
#[non_exhaustive]
pub enum WebsocketState {
    /// Messages go both ways.
    #[default]
    #[enum_value(name = "SOUP_WEBSOCKET_STATE_OPEN", nick = "open")]
    Open = 1,
    /// This end has sent its close frame. Messages may still arrive.
    #[enum_value(name = "SOUP_WEBSOCKET_STATE_CLOSING", nick = "closing")]
    Closing = 2,
    /// The connection is over.
    #[enum_value(name = "SOUP_WEBSOCKET_STATE_CLOSED", nick = "closed")]
    Closed = 3,
}

/// Why a handshake or a send failed.
///
/// ```
/// use bisque::{WebsocketError, glib};
///
/// let error = glib::Error::new(WebsocketError::BadOrigin, "Not from our page");
/// assert_eq!(error.kind(), Some(WebsocketError::BadOrigin));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, glib::Enum, glib::ErrorDomain)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupWebsocketError"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueWebsocketError"))]
#[cfg_attr(libsoup_names, error_domain(name = "soup-websocket-error-quark"))]
#[cfg_attr(
    not(libsoup_names),
    error_domain(name = "bisque-websocket-error-quark")
)]
#[repr(i32)]
#[non_exhaustive]
pub enum WebsocketError {
    /// None of the others.
    #[enum_value(name = "SOUP_WEBSOCKET_ERROR_FAILED", nick = "failed")]
    Failed = 0,
    /// The peer did not try to speak WebSocket.
    #[enum_value(name = "SOUP_WEBSOCKET_ERROR_NOT_WEBSOCKET", nick = "not-websocket")]
    NotWebsocket = 1,
    /// The handshake was malformed, or the two ends agree on no protocol.
    #[enum_value(name = "SOUP_WEBSOCKET_ERROR_BAD_HANDSHAKE", nick = "bad-handshake")]
    BadHandshake = 2,
    /// The request came from an origin that the server does not accept.
    #[enum_value(name = "SOUP_WEBSOCKET_ERROR_BAD_ORIGIN", nick = "bad-origin")]
    BadOrigin = 3,
}

/// The close codes of RFC 6455. Programs may also use 3000 to 4999.
///
/// An error that ends a connection has the code that was sent, in [`WebsocketError`]'s domain.
///
/// ```
/// use bisque::{WebsocketCloseCode, glib};
///
/// let error = glib::Error::new(WebsocketCloseCode::TooBig, "Too much");
/// assert!(error.matches(WebsocketCloseCode::TooBig));
/// assert_eq!(u16::from(WebsocketCloseCode::TooBig), 1009);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupWebsocketCloseCode"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueWebsocketCloseCode"))]
#[repr(i32)]
#[non_exhaustive]
pub enum WebsocketCloseCode {
    /// The work is done.
    #[enum_value(name = "SOUP_WEBSOCKET_CLOSE_NORMAL", nick = "normal")]
    Normal = 1000,
    /// The server is stopping, or the user has left the page.
    #[enum_value(name = "SOUP_WEBSOCKET_CLOSE_GOING_AWAY", nick = "going-away")]
    GoingAway = 1001,
    /// A frame broke the protocol.
    #[enum_value(name = "SOUP_WEBSOCKET_CLOSE_PROTOCOL_ERROR", nick = "protocol-error")]
    ProtocolError = 1002,
    /// A message was of a type that this end does not take.
    #[enum_value(
        name = "SOUP_WEBSOCKET_CLOSE_UNSUPPORTED_DATA",
        nick = "unsupported-data"
    )]
    UnsupportedData = 1003,
    /// Stands for a close frame without a code.
    #[enum_value(name = "SOUP_WEBSOCKET_CLOSE_NO_STATUS", nick = "no-status")]
    NoStatus = 1005,
    /// Stands for an end without a close frame. It cannot be sent.
    #[enum_value(name = "SOUP_WEBSOCKET_CLOSE_ABNORMAL", nick = "abnormal")]
    Abnormal = 1006,
    /// A message was malformed, such as text that is not UTF-8.
    #[enum_value(name = "SOUP_WEBSOCKET_CLOSE_BAD_DATA", nick = "bad-data")]
    BadData = 1007,
    /// The peer broke a rule of the program.
    #[enum_value(
        name = "SOUP_WEBSOCKET_CLOSE_POLICY_VIOLATION",
        nick = "policy-violation"
    )]
    PolicyViolation = 1008,
    /// A frame or a message was past a limit.
    #[enum_value(name = "SOUP_WEBSOCKET_CLOSE_TOO_BIG", nick = "too-big")]
    TooBig = 1009,
    /// The server lacks an extension that the client needs.
    #[enum_value(name = "SOUP_WEBSOCKET_CLOSE_NO_EXTENSION", nick = "no-extension")]
    NoExtension = 1010,
    /// This end met a fault of its own.
    #[enum_value(name = "SOUP_WEBSOCKET_CLOSE_SERVER_ERROR", nick = "server-error")]
    ServerError = 1011,
    /// Stands for a failed TLS handshake. It cannot be sent.
    #[enum_value(name = "SOUP_WEBSOCKET_CLOSE_TLS_HANDSHAKE", nick = "tls-handshake")]
    TlsHandshake = 1015,
}

impl From<WebsocketCloseCode> for u16 {
    fn from(code: WebsocketCloseCode) -> Self {
        code as Self
    }
}

impl ErrorDomain for WebsocketCloseCode {
    fn domain() -> glib::Quark {
        WebsocketError::domain()
    }

    fn code(self) -> i32 {
        self as i32
    }

    fn from(code: i32) -> Option<Self> {
        glib::EnumClass::new::<Self>().to_value(code)?.get().ok()
    }
}
