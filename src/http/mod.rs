//! HTTP's values and their parsers.

#[cfg(feature = "http3")]
pub(crate) mod alt_svc;
mod body;
pub(crate) mod credentials;
pub mod date;
pub(crate) mod digest;
pub mod form;
pub mod head;
pub mod header;
mod headers;
mod method;
mod multipart;
mod params;
pub(crate) mod params_value;
pub(crate) mod percent;
mod range;
mod status;
pub(crate) mod syntax;
mod table;
pub mod uri;
mod version;

/// What a request's `Expect` field asks for.
///
/// With `CONTINUE` the client waits for `100 Continue` before it sends the body.
/// Anything else is `UNRECOGNIZED`.
///
/// ```
/// use bisque::{Expectation, MessageHeaders, MessageHeadersType};
///
/// let headers = MessageHeaders::new(MessageHeadersType::Request);
/// headers.set_expectations(Expectation::CONTINUE);
/// assert_eq!(headers.one("Expect").unwrap(), "100-continue");
/// ```
pub use self::headers::Expectation;
#[cfg(feature = "capi")]
pub(crate) use self::headers::Key;
pub use self::{
    body::MessageBody,
    date::DateFormat,
    form::Form,
    headers::{Encoding, HeaderError, MessageHeaders, MessageHeadersType},
    method::Method,
    multipart::{Multipart, MultipartError},
    params::Params,
    range::{ContentRange, Range},
    status::Status,
    version::{HttpVersion, LIBSOUP_VERSION, check_version},
};
pub(crate) use self::{
    body::{Chunk, terminated},
    headers::{Fields, Name},
    multipart::delimiter::{Ahead, Delimiter},
    range::RangeRequest,
    table::{ParamsArg, Table},
};
