//! HTTP's values and their parsers.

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
pub(crate) mod percent;
mod range;
mod status;
pub(crate) mod syntax;
mod table;
pub mod uri;
mod version;

pub(crate) use self::{
    body::Chunk,
    headers::{Fields, Name},
    range::RangeRequest,
    table::Table,
};
pub use self::{
    body::MessageBody,
    date::DateFormat,
    form::Form,
    headers::{Encoding, Expectation, HeaderError, MessageHeaders, MessageHeadersType},
    method::Method,
    multipart::{Multipart, MultipartError},
    params::Params,
    range::{ContentRange, Range},
    status::Status,
    version::{HttpVersion, LIBSOUP_VERSION, check_version},
};
