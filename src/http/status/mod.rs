//! Status codes and their reason phrases.

mod gtype;

use std::fmt;

use glib::{GStr, gstr};

use crate::SharedStr;

/// A status code. Any number is one, whether or not it has a constant here.
///
/// ```
/// use bisque::Status;
///
/// assert_eq!(Status::new(429), Status::TOO_MANY_REQUESTS);
/// assert_eq!(Status::NOT_FOUND.phrase(), "Not Found");
/// assert!(Status::new(299).is_successful());
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Status(u16);

macro_rules! statuses {
    ($($code:literal $name:ident $phrase:literal,)+ ; $($other_code:literal $other:ident $doc:literal,)+) => {
        impl Status {
            $(
                #[doc = concat!($code, " ", $phrase, ".")]
                pub const $name: Self = Self($code);
            )+
            $(
                #[doc = $doc]
                pub const $other: Self = Self($other_code);
            )+

            /// Every constant with its name. The usual name of a code comes first.
            const NAMED: &[(Self, &str)] = &[
                $((Self::$name, stringify!($name)),)+
                $((Self::$other, stringify!($other)),)+
            ];

            fn terminated_phrase(self) -> &'static GStr {
                match self.0 {
                    $($code => gstr!($phrase),)+
                    _ => gstr!("Unknown Error"),
                }
            }
        }
    };
}

statuses! {
    100 CONTINUE "Continue",
    101 SWITCHING_PROTOCOLS "Switching Protocols",
    102 PROCESSING "Processing",
    103 EARLY_HINTS "Early Hints",
    200 OK "OK",
    201 CREATED "Created",
    202 ACCEPTED "Accepted",
    203 NON_AUTHORITATIVE "Non-Authoritative Information",
    204 NO_CONTENT "No Content",
    205 RESET_CONTENT "Reset Content",
    206 PARTIAL_CONTENT "Partial Content",
    207 MULTI_STATUS "Multi-Status",
    208 ALREADY_REPORTED "Already Reported",
    226 IM_USED "IM Used",
    300 MULTIPLE_CHOICES "Multiple Choices",
    301 MOVED_PERMANENTLY "Moved Permanently",
    302 FOUND "Found",
    303 SEE_OTHER "See Other",
    304 NOT_MODIFIED "Not Modified",
    305 USE_PROXY "Use Proxy",
    307 TEMPORARY_REDIRECT "Temporary Redirect",
    308 PERMANENT_REDIRECT "Permanent Redirect",
    400 BAD_REQUEST "Bad Request",
    401 UNAUTHORIZED "Unauthorized",
    402 PAYMENT_REQUIRED "Payment Required",
    403 FORBIDDEN "Forbidden",
    404 NOT_FOUND "Not Found",
    405 METHOD_NOT_ALLOWED "Method Not Allowed",
    406 NOT_ACCEPTABLE "Not Acceptable",
    407 PROXY_AUTHENTICATION_REQUIRED "Proxy Authentication Required",
    408 REQUEST_TIMEOUT "Request Timeout",
    409 CONFLICT "Conflict",
    410 GONE "Gone",
    411 LENGTH_REQUIRED "Length Required",
    412 PRECONDITION_FAILED "Precondition Failed",
    413 REQUEST_ENTITY_TOO_LARGE "Request Entity Too Large",
    414 REQUEST_URI_TOO_LONG "Request-URI Too Long",
    415 UNSUPPORTED_MEDIA_TYPE "Unsupported Media Type",
    416 REQUESTED_RANGE_NOT_SATISFIABLE "Requested Range Not Satisfiable",
    417 EXPECTATION_FAILED "Expectation Failed",
    421 MISDIRECTED_REQUEST "Misdirected Request",
    422 UNPROCESSABLE_ENTITY "Unprocessable Entity",
    423 LOCKED "Locked",
    424 FAILED_DEPENDENCY "Failed Dependency",
    425 TOO_EARLY "Too Early",
    426 UPGRADE_REQUIRED "Upgrade Required",
    428 PRECONDITION_REQUIRED "Precondition Required",
    429 TOO_MANY_REQUESTS "Too Many Requests",
    431 REQUEST_HEADER_FIELDS_TOO_LARGE "Request Header Fields Too Large",
    451 UNAVAILABLE_FOR_LEGAL_REASONS "Unavailable For Legal Reasons",
    500 INTERNAL_SERVER_ERROR "Internal Server Error",
    501 NOT_IMPLEMENTED "Not Implemented",
    502 BAD_GATEWAY "Bad Gateway",
    503 SERVICE_UNAVAILABLE "Service Unavailable",
    504 GATEWAY_TIMEOUT "Gateway Timeout",
    505 HTTP_VERSION_NOT_SUPPORTED "HTTP Version Not Supported",
    506 VARIANT_ALSO_NEGOTIATES "Variant Also Negotiates",
    507 INSUFFICIENT_STORAGE "Insufficient Storage",
    508 LOOP_DETECTED "Loop Detected",
    510 NOT_EXTENDED "Not Extended",
    511 NETWORK_AUTHENTICATION_REQUIRED "Network Authentication Required",
    ;
    0 NONE "No status yet.",
    302 MOVED_TEMPORARILY "An older name of [`Self::FOUND`].",
    306 NOT_APPEARING_IN_THIS_PROTOCOL "306, which is reserved and unused.",
    407 PROXY_UNAUTHORIZED "A shorter name of [`Self::PROXY_AUTHENTICATION_REQUIRED`].",
    416 INVALID_RANGE "A shorter name of [`Self::REQUESTED_RANGE_NOT_SATISFIABLE`].",
}

impl Status {
    /// The status with this code.
    pub const fn new(code: u16) -> Self {
        Self(code)
    }

    /// The number.
    pub const fn code(self) -> u16 {
        self.0
    }

    /// The standard reason phrase, or "Unknown Error".
    pub fn phrase(self) -> &'static str {
        self.terminated_phrase().as_str()
    }

    /// [`Self::phrase`] in the form that getters return, without an allocation.
    pub(crate) fn shared_phrase(self) -> SharedStr {
        SharedStr::from_static(self.terminated_phrase())
    }

    /// Whether a status line can carry the code: 100 to 999.
    pub const fn is_valid(self) -> bool {
        matches!(self.0, 100..=999)
    }

    /// Whether the code is 1xx.
    pub const fn is_informational(self) -> bool {
        self.0 / 100 == 1
    }

    /// Whether the code is 2xx.
    pub const fn is_successful(self) -> bool {
        self.0 / 100 == 2
    }

    /// Whether the code is 3xx.
    pub const fn is_redirection(self) -> bool {
        self.0 / 100 == 3
    }

    /// Whether the code is 4xx.
    pub const fn is_client_error(self) -> bool {
        self.0 / 100 == 4
    }

    /// Whether the code is 5xx.
    pub const fn is_server_error(self) -> bool {
        self.0 / 100 == 5
    }

    /// Whether a response with this status never has a body.
    pub(crate) const fn forbids_body(self) -> bool {
        matches!(self.0, 100..=199 | 204 | 304)
    }
}

impl From<u16> for Status {
    fn from(code: u16) -> Self {
        Self(code)
    }
}

impl From<Status> for u16 {
    fn from(status: Status) -> Self {
        status.0
    }
}

impl From<Status> for u32 {
    fn from(status: Status) -> Self {
        status.0.into()
    }
}

impl fmt::Debug for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Status({})", self.0)
    }
}

impl fmt::Display for Status {
    /// Writes the code and its phrase: `404 Not Found`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, self.phrase())
    }
}
