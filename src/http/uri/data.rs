//! `data:` URIs, by the Fetch standard.

use data_url::{DataUrl, DataUrlError, mime::Mime};
use glib::Bytes;

use crate::http::{percent, syntax};

const DEFAULT_TYPE: &str = "text/plain;charset=US-ASCII";

/// The content and the media type of a `data:` URI.
///
/// Gives `None` for base64 that cannot be decoded, and for a media type without a comma after it.
/// Other text without a comma is the content, as in libsoup.
///
/// ```
/// let (content, media_type) = bisque::uri::decode_data("data:text/plain;base64,aGk=").unwrap();
/// assert_eq!((&content[..], media_type.as_str()), (&b"hi"[..], "text/plain"));
/// assert!(bisque::uri::decode_data("data:;base64,a").is_none());
/// ```
pub fn decode_data(text: &str) -> Option<(Bytes, String)> {
    let (_, rest) = text.split_once(':')?;
    if has_invalid_authority(rest) {
        return None;
    }
    let uri = match DataUrl::process(text) {
        Ok(uri) => uri,
        Err(DataUrlError::NoComma) => return Some((bare_content(text)?, DEFAULT_TYPE.into())),
        Err(_) => return None,
    };
    let header = rest.split(',').next()?;
    let (written, is_base64) = without_base64(header);
    let content = match is_base64 && text.contains("%00") {
        // libsoup skips these.
        true => content(&text.replace("%00", ""))?,
        false => content(text)?,
    };
    // A sound type keeps its spelling, which programs compare.
    let written = percent::decode(written.trim_ascii().as_bytes())
        .filter(|written| syntax::is_one_line(written))
        .map(|written| syntax::text(&written).into_owned())
        .filter(|written| written.parse::<Mime>().is_ok());
    let media_type = written.unwrap_or_else(|| uri.mime_type().to_string());
    Some((content, media_type))
}

/// The content of a URI without a comma. A media type alone is a URI that was cut short.
fn bare_content(text: &str) -> Option<Bytes> {
    let (_, rest) = text.split('#').next()?.split_once(':')?;
    if rest.parse::<Mime>().is_ok() {
        return None;
    }
    // A path that resolves to two slashes is written so that they cannot start a host.
    let uri = super::parse(text).ok().filter(|uri| uri.host().is_none());
    let path = uri.map(|uri| uri.path()).unwrap_or_default();
    match path.trim_start_matches("/.") {
        path if path.starts_with("//") => content(&format!("data:,/.{path}")),
        _ => content(&format!("data:,{rest}")),
    }
}

fn content(text: &str) -> Option<Bytes> {
    let (content, _fragment) = DataUrl::process(text).ok()?.decode_to_vec().ok()?;
    Some(Bytes::from_owned(content))
}

/// What stands before a final `;base64`, and whether there is one.
fn without_base64(header: &str) -> (&str, bool) {
    (header.rsplit_once(';'))
        .filter(|(_, last)| last.trim_ascii().eq_ignore_ascii_case("base64"))
        .map_or((header, false), |(media_type, _)| (media_type, true))
}

/// Whether what follows the scheme starts like a host and a port, but is none.
fn has_invalid_authority(rest: &str) -> bool {
    let authority = (rest.strip_prefix("//")).and_then(|rest| rest.split(['/', '?', '#']).next());
    authority.is_some_and(|authority| super::parse(&format!("data://{authority}")).is_err())
}
