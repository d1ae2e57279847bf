//! Fields as HTTP/2 carries them (RFC 9113, section 8.2).

use std::fmt;

use http::{HeaderMap, HeaderName, HeaderValue, header};

use super::write_field;
use crate::{
    HeaderError,
    http::{
        Fields, Name,
        syntax::{self, ByteSet},
    },
};

/// The longest name, and the longest target, that the `http` crate holds.
const LONGEST: usize = u16::MAX as usize - 1;

const NAME_BYTES: ByteSet = syntax::TOKEN_BYTES.without(b"ABCDEFGHIJKLMNOPQRSTUVWXYZ");
const PLAIN_TARGET_BYTES: ByteSet = ByteSet::range(b'!', b'~').without(b"\"#<>`");

/// A field that a [`Role`](super::Role) adds to a block, for the stream that h2 hands it to.
/// No peer can forge one, since its own fields of these names are left out.
#[derive(Clone, Copy)]
pub(crate) enum Note {
    /// What is wrong with the block.
    Fault,
    /// A target that h2 would refuse, percent-encoded once more.
    Target,
    /// A response's `Content-Length`. h2 would drop the last frame of a body that is too short for it.
    Length,
}

impl Note {
    const PREFIX: &str = "*bisque-";

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Fault => "*bisque-fault",
            Self::Target => "*bisque-target",
            Self::Length => "*bisque-length",
        }
    }

    pub(crate) fn write(self, block: &mut Vec<u8>, value: impl AsRef<[u8]>) {
        write_field(block, self.name().as_bytes(), value.as_ref());
    }

    pub(crate) fn is_name(name: &[u8]) -> bool {
        name.starts_with(Self::PREFIX.as_bytes())
    }
}

/// Why HTTP/2 does not allow a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldFault {
    Name,
    Value,
    UpperCase,
    /// It is about an HTTP/1 connection.
    OfConnection,
}

impl fmt::Display for FieldFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Name => "has a malformed name",
            Self::Value => "has a malformed value",
            Self::UpperCase => "has upper case in its name",
            Self::OfConnection => "belongs to HTTP/1",
        })
    }
}

/// Checks a field that is no pseudo-header. h2 takes all that this does.
pub(crate) fn check_field(name: &[u8], value: &[u8]) -> Result<(), FieldFault> {
    let is_lower_token = !name.is_empty() && name.iter().all(|&byte| NAME_BYTES.contains(byte));
    // Without an early exit the loop is vectorised.
    let has_control = (value.iter()).fold(false, |found, &byte| {
        found | (byte.is_ascii_control() & (byte != b'\t'))
    });
    match name {
        _ if !(is_lower_token || syntax::is_token(name)) || name.len() > LONGEST => {
            Err(FieldFault::Name)
        }
        _ if has_control => Err(FieldFault::Value),
        _ if !is_lower_token => Err(FieldFault::UpperCase),
        b"connection" | b"keep-alive" | b"proxy-connection" | b"transfer-encoding" | b"upgrade" => {
            Err(FieldFault::OfConnection)
        }
        b"te" if value != b"trailers" => Err(FieldFault::OfConnection),
        _ => Ok(()),
    }
}

/// Whether the `http` crate's `Uri` is sure to hold `target` as it is.
pub(crate) fn is_plain_target(target: &[u8]) -> bool {
    target.len() <= LONGEST && target.iter().all(|&byte| PLAIN_TARGET_BYTES.contains(byte))
}

/// Adds the fields of `map`. See [`append_fields`].
pub(crate) fn read_fields(map: &HeaderMap, fields: &mut Fields) -> Result<(), HeaderError> {
    append_fields(
        map.iter()
            .map(|(name, value)| (name.as_ref(), value.as_bytes())),
        fields,
    )
}

/// Adds a peer's fields. A client may split `Cookie` for the sake of compression, so that is joined again.
pub(crate) fn append_fields<'a>(
    received: impl Iterator<Item = (&'a [u8], &'a [u8])>,
    fields: &mut Fields,
) -> Result<(), HeaderError> {
    let mut cookies = Vec::new();
    for (name, value) in received {
        let value = syntax::trim_blanks(value);
        if name == b"cookie" {
            cookies.push(value);
        } else if !Note::is_name(name) {
            fields.try_append(name, value)?;
        } else if name == Note::Length.name().as_bytes() {
            fields.try_append(Name::ContentLength, value)?;
        }
    }
    if cookies.is_empty() {
        Ok(())
    } else {
        fields.try_append(Name::Cookie, cookies.join(&b"; "[..]))
    }
}

/// `name` in lower case. Those of almost every message are not parsed again.
fn header_name(id: Option<Name>, name: &[u8]) -> Option<HeaderName> {
    match id {
        Some(Name::ContentLength) => Some(header::CONTENT_LENGTH),
        Some(Name::ContentType) => Some(header::CONTENT_TYPE),
        Some(Name::Date) => Some(header::DATE),
        Some(Name::Server) => Some(header::SERVER),
        _ => HeaderName::from_bytes(name).ok(),
    }
}

/// Whether a field is about an HTTP/1 connection, so that later versions must not send it.
pub(crate) fn is_of_connection(id: Option<Name>, name: &[u8], value: &[u8]) -> bool {
    match id {
        Some(Name::Connection | Name::KeepAlive | Name::TransferEncoding | Name::Upgrade) => true,
        Some(Name::Te) => value != b"trailers",
        Some(_) => false,
        None => name.eq_ignore_ascii_case(b"proxy-connection"),
    }
}

/// The fields without those that belong to an HTTP/1 connection, and any that HTTP/2 cannot spell.
pub(crate) fn write_fields(fields: &Fields) -> HeaderMap {
    let mut map = HeaderMap::try_with_capacity(fields.len()).unwrap_or_default();
    for (id, name, value) in fields.iter_with_ids() {
        let value = syntax::trim_blanks(value);
        if !is_of_connection(id, name, value)
            && let (Some(name), Ok(value)) = (header_name(id, name), HeaderValue::from_bytes(value))
            && map.try_append(name, value).is_err()
        {
            warning!("a message has more fields than HTTP/2 can send, and the rest are left out");
            break;
        }
    }
    map
}
