//! `data:` URIs.

use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT};
use glib::Bytes;

use super::parse;
use crate::http::{percent, syntax};

/// The content and the media type of a `data:` URI.
///
/// Content that is not the base64 it claims to be is empty, as in libsoup.
///
/// ```
/// let (content, media_type) = bisque::uri::decode_data("data:text/plain;base64,aGk=").unwrap();
/// assert_eq!((&content[..], media_type.as_str()), (&b"hi"[..], "text/plain"));
/// ```
pub fn decode_data(text: &str) -> Option<(Bytes, String)> {
    let uri = parse(text).ok()?;
    if uri.scheme() != "data" || uri.host().is_some() || uri.path().starts_with("//") {
        return None;
    }
    let (_, rest) = syntax::split_once(text.as_bytes(), b':')?;
    let (media_type, content) = syntax::split_once(rest, b',').unwrap_or((b"", rest));
    let mut content = percent::decode(content)?.into_owned();
    let media_type = match media_type.split_last_chunk::<7>() {
        Some((media_type, marker)) if marker.eq_ignore_ascii_case(b";base64") => {
            content.retain(|byte| !byte.is_ascii_whitespace());
            content = STANDARD_PAD_INDIFFERENT
                .decode(&content)
                .unwrap_or_default();
            media_type
        }
        _ => media_type,
    };
    let media_type = match &*percent::decode(media_type)? {
        b"" => "text/plain;charset=US-ASCII".into(),
        media_type if syntax::is_one_line(media_type) => syntax::text(media_type).into(),
        _ => return None,
    };
    Some((Bytes::from_owned(content), media_type))
}
