//! Fields as HTTP/2 carries them (RFC 9113, section 8.2).

use http::{HeaderMap, HeaderName, HeaderValue, header};

use crate::{
    HeaderError,
    http::{Fields, Name, syntax},
};

/// What a field counts towards a limit (RFC 9113, section 6.5.2).
pub(crate) fn field_size(name: &str, value: impl AsRef<[u8]>) -> usize {
    name.len() + value.as_ref().len() + 32
}

/// The same for all the fields of `map`.
pub(crate) fn list_size(map: &HeaderMap) -> usize {
    (map.iter())
        .map(|(name, value)| field_size(name.as_str(), value))
        .sum()
}

/// Adds the fields of `map`. A client may split `Cookie` for the sake of compression, so that is joined again.
pub(crate) fn read_fields(map: &HeaderMap, fields: &mut Fields) -> Result<(), HeaderError> {
    let mut cookies = Vec::new();
    for (name, value) in map {
        let value = syntax::trim_blanks(value.as_bytes());
        if name == header::COOKIE {
            cookies.push(value);
        } else {
            fields.try_append(name.as_str(), value)?;
        }
    }
    if cookies.is_empty() {
        Ok(())
    } else {
        fields.try_append(Name::Cookie, cookies.join(&b"; "[..]))
    }
}

/// The fields without those that belong to an HTTP/1 connection, and any that HTTP/2 cannot spell.
pub(crate) fn write_fields(fields: &Fields) -> HeaderMap {
    let mut map = HeaderMap::try_with_capacity(fields.len()).unwrap_or_default();
    for (id, name, value) in fields.iter_with_ids() {
        let value = syntax::trim_blanks(value);
        let is_of_connection = match id {
            Some(Name::Connection | Name::KeepAlive | Name::TransferEncoding | Name::Upgrade) => {
                true
            }
            Some(Name::Te) => value != b"trailers",
            Some(_) => false,
            None => name.eq_ignore_ascii_case(b"proxy-connection"),
        };
        if !is_of_connection
            && let (Ok(name), Ok(value)) =
                (HeaderName::from_bytes(name), HeaderValue::from_bytes(value))
            && map.try_append(name, value).is_err()
        {
            warning!("a message has more fields than HTTP/2 can send, and the rest are left out");
            break;
        }
    }
    map
}
