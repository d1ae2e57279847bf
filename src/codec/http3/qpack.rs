//! Field sections that use only QPACK's static table (RFC 9204).

use super::{Code, Violation};
use crate::{
    codec::http2::{FieldList, integer, is_of_connection, prefixed_string, write_integer},
    http::{Fields, Name, syntax},
};

const MALFORMED: Violation = Violation::new(
    Code::QPACK_DECOMPRESSION_FAILED,
    "a field section cannot be decompressed",
);

/// RFC 9204, appendix A.
#[rustfmt::skip]
const STATIC_TABLE: [(&str, &str); 99] = [
    (":authority", ""),
    (":path", "/"),
    ("age", "0"),
    ("content-disposition", ""),
    ("content-length", "0"),
    ("cookie", ""),
    ("date", ""),
    ("etag", ""),
    ("if-modified-since", ""),
    ("if-none-match", ""),
    ("last-modified", ""),
    ("link", ""),
    ("location", ""),
    ("referer", ""),
    ("set-cookie", ""),
    (":method", "CONNECT"),
    (":method", "DELETE"),
    (":method", "GET"),
    (":method", "HEAD"),
    (":method", "OPTIONS"),
    (":method", "POST"),
    (":method", "PUT"),
    (":scheme", "http"),
    (":scheme", "https"),
    (":status", "103"),
    (":status", "200"),
    (":status", "304"),
    (":status", "404"),
    (":status", "503"),
    ("accept", "*/*"),
    ("accept", "application/dns-message"),
    ("accept-encoding", "gzip, deflate, br"),
    ("accept-ranges", "bytes"),
    ("access-control-allow-headers", "cache-control"),
    ("access-control-allow-headers", "content-type"),
    ("access-control-allow-origin", "*"),
    ("cache-control", "max-age=0"),
    ("cache-control", "max-age=2592000"),
    ("cache-control", "max-age=604800"),
    ("cache-control", "no-cache"),
    ("cache-control", "no-store"),
    ("cache-control", "public, max-age=31536000"),
    ("content-encoding", "br"),
    ("content-encoding", "gzip"),
    ("content-type", "application/dns-message"),
    ("content-type", "application/javascript"),
    ("content-type", "application/json"),
    ("content-type", "application/x-www-form-urlencoded"),
    ("content-type", "image/gif"),
    ("content-type", "image/jpeg"),
    ("content-type", "image/png"),
    ("content-type", "text/css"),
    ("content-type", "text/html; charset=utf-8"),
    ("content-type", "text/plain"),
    ("content-type", "text/plain;charset=utf-8"),
    ("range", "bytes=0-"),
    ("strict-transport-security", "max-age=31536000"),
    ("strict-transport-security", "max-age=31536000; includesubdomains"),
    ("strict-transport-security", "max-age=31536000; includesubdomains; preload"),
    ("vary", "accept-encoding"),
    ("vary", "origin"),
    ("x-content-type-options", "nosniff"),
    ("x-xss-protection", "1; mode=block"),
    (":status", "100"),
    (":status", "204"),
    (":status", "206"),
    (":status", "302"),
    (":status", "400"),
    (":status", "403"),
    (":status", "421"),
    (":status", "425"),
    (":status", "500"),
    ("accept-language", ""),
    ("access-control-allow-credentials", "FALSE"),
    ("access-control-allow-credentials", "TRUE"),
    ("access-control-allow-headers", "*"),
    ("access-control-allow-methods", "get"),
    ("access-control-allow-methods", "get, post, options"),
    ("access-control-allow-methods", "options"),
    ("access-control-expose-headers", "content-length"),
    ("access-control-request-headers", "content-type"),
    ("access-control-request-method", "get"),
    ("access-control-request-method", "post"),
    ("alt-svc", "clear"),
    ("authorization", ""),
    ("content-security-policy", "script-src 'none'; object-src 'none'; base-uri 'none'"),
    ("early-data", "1"),
    ("expect-ct", ""),
    ("forwarded", ""),
    ("if-range", ""),
    ("origin", ""),
    ("purpose", "prefetch"),
    ("server", ""),
    ("timing-allow-origin", "*"),
    ("upgrade-insecure-requests", "1"),
    ("user-agent", ""),
    ("x-forwarded-for", ""),
    ("x-frame-options", "deny"),
    ("x-frame-options", "sameorigin"),
];

/// Decodes fields until they are past `limit`.
pub(super) fn decode(mut section: &[u8], limit: usize) -> Result<FieldList, Violation> {
    // The count of the dynamic entries that it needs, and their base.
    let (Some(0), Some(_)) = (integer(&mut section, 8), integer(&mut section, 7)) else {
        return Err(MALFORMED);
    };
    let mut list = FieldList::with_room();
    while !section.is_empty() && !list.is_too_large() {
        (list.push(limit, |text| field(&mut section, text))).ok_or(MALFORMED)?;
    }
    Ok(list)
}

/// Appends the next field's name and value to `text`, and returns where the name ends.
fn field(section: &mut &[u8], text: &mut Vec<u8>) -> Option<usize> {
    let first = *section.first()?;
    let mut entry = |bits| STATIC_TABLE.get(integer(section, bits)?);
    match first {
        0xc0.. => {
            let (name, value) = entry(6)?;
            text.extend_from_slice(name.as_bytes());
            text.extend_from_slice(value.as_bytes());
            return Some(text.len() - value.len());
        }
        0x50..0x60 | 0x70..0x80 => text.extend_from_slice(entry(4)?.0.as_bytes()),
        0x20..0x40 => prefixed_string(section, 3, text)?,
        // The other forms refer to the dynamic table.
        _ => return None,
    }
    let middle = text.len();
    prefixed_string(section, 7, text).map(|()| middle)
}

/// An encoded head, or trailers.
pub(crate) struct FieldSection(Vec<u8>);

impl Default for FieldSection {
    fn default() -> Self {
        let mut bytes = Vec::with_capacity(256);
        bytes.extend([0, 0]);
        Self(bytes)
    }
}

impl FieldSection {
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// Adds a field, with its name in lower case.
    pub(crate) fn push(&mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
        let (name, value, out) = (name.as_ref(), value.as_ref(), &mut self.0);
        let mut named = (STATIC_TABLE.iter().enumerate())
            .filter(|(_, entry)| entry.0.as_bytes().eq_ignore_ascii_case(name));
        if let Some((index, _)) = named.clone().find(|(_, entry)| entry.1.as_bytes() == value) {
            return write_integer(out, 0xc0, 6, index);
        }
        match named.next() {
            Some((index, _)) => write_integer(out, 0x50, 4, index),
            None => {
                write_integer(out, 0x20, 3, name.len());
                out.extend(name.iter().map(u8::to_ascii_lowercase));
            }
        }
        write_integer(out, 0, 7, value.len());
        out.extend_from_slice(value);
    }

    /// Adds a message's fields, without `Host` and those that belong to an HTTP/1 connection.
    pub(crate) fn extend(&mut self, fields: &Fields) {
        for (id, name, value) in fields.iter_with_ids() {
            let value = syntax::trim_blanks(value);
            if id != Some(Name::Host) && !is_of_connection(id, name, value) {
                self.push(name, value);
            }
        }
    }
}
