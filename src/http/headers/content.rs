//! `Content-Type` and `Content-Disposition`.

use super::{MessageHeaders, Name};
use crate::{Params, http::syntax};

/// A well-formed media type, and the text of its parameters.
pub(super) fn split_content_type(value: &[u8]) -> Option<(&[u8], &[u8])> {
    let (media_type, params) = syntax::split_once(value, b';').unwrap_or((value, b""));
    let media_type = media_type.trim_ascii();
    let slashes = memchr::memchr_iter(b'/', media_type).count();
    (slashes == 1 && !media_type.contains(&b' ')).then_some((media_type, params))
}

/// Reduces a peer's file name to one that is safe to create in a directory.
fn safe_filename(name: &str) -> Option<String> {
    let last = name.rsplit(['/', '\\']).find(|part| !part.is_empty())?;
    let is_padding = |character: char| character.is_whitespace() || character.is_control();
    let name = last
        .trim_start_matches(|character| character == '.' || is_padding(character))
        .trim_end_matches(is_padding);
    (!name.is_empty()).then(|| name.replace(char::is_control, "_"))
}

impl MessageHeaders {
    /// The media type in `Content-Type`, and its parameters.
    ///
    /// ```
    /// use bisque::{MessageHeaders, MessageHeadersType};
    ///
    /// let headers = MessageHeaders::new(MessageHeadersType::Response);
    /// headers.set_content_type("text/html", Some(&[("charset", "utf-8")].into()));
    /// let (media_type, params) = headers.content_type().unwrap();
    /// assert_eq!(media_type, "text/html");
    /// assert_eq!(params.get("charset"), Some("utf-8"));
    /// ```
    pub fn content_type(&self) -> Option<(String, Params)> {
        let fields = self.lock();
        let (media_type, params) = split_content_type(fields.one(Name::ContentType)?)?;
        Some((syntax::text(media_type).into(), Params::parse_semi(params)))
    }

    /// Sets `Content-Type`.
    pub fn set_content_type(&self, media_type: &str, params: Option<&Params>) {
        self.replace_with_params(Name::ContentType, media_type, params);
    }

    /// The type in `Content-Disposition`, which some servers leave out, and its parameters.
    ///
    /// The `filename` parameter has no directories, control characters or leading dots.
    pub fn content_disposition(&self) -> Option<(Option<String>, Params)> {
        let fields = self.lock();
        let value = fields.one(Name::ContentDisposition)?;
        let (disposition, params) = syntax::split_once(value, b';').unwrap_or((value, b""));
        let (disposition, mut params) = if disposition.contains(&b'=') {
            (None, Params::parse_semi(value))
        } else {
            let disposition = syntax::text(disposition.trim_ascii()).into();
            (Some(disposition), Params::parse_semi(params))
        };
        match params.get("filename").and_then(safe_filename) {
            Some(name) => params.insert("filename", Some(&name)),
            None => drop(params.remove("filename")),
        }
        Some((disposition, params))
    }

    /// Sets `Content-Disposition`.
    pub fn set_content_disposition(&self, disposition: &str, params: Option<&Params>) {
        self.replace_with_params(Name::ContentDisposition, disposition, params);
    }

    fn replace_with_params(&self, name: Name, value: &str, params: Option<&Params>) {
        let Some(params) = params else {
            return self.replace_key(name.into(), value.as_bytes());
        };
        let mut value = String::from(value);
        params.append_to(&mut value);
        self.replace_key(name.into(), value.as_bytes());
    }
}
