//! `Content-Type` and `Content-Disposition`.

use super::{HeaderError, MessageHeaders, Name};
use crate::{
    Params,
    http::{
        header::{self, Quoting},
        syntax,
    },
};

/// A well-formed media type, and the text of its parameters.
pub(super) fn split_content_type(value: &[u8]) -> Option<(&[u8], &[u8])> {
    let (media_type, params) = syntax::split_once(value, b';').unwrap_or((value, b""));
    let media_type = media_type.trim_ascii();
    let slashes = memchr::memchr_iter(b'/', media_type).count();
    (slashes == 1 && !media_type.contains(&b' ')).then_some((media_type, params))
}

/// Makes a file name safe to create in a directory, on any system. It may become empty.
fn safe_filename(mut name: &[u8]) -> Vec<u8> {
    let is_padding = |byte: &u8| byte.is_ascii_whitespace() || b"./\\".contains(byte);
    while name.first().is_some_and(is_padding) {
        name = &name[1..];
    }
    while name.last().is_some_and(is_padding) {
        name = &name[..name.len() - 1];
    }
    let is_unsafe = |byte: u8| byte.is_ascii_control() || br#""*/:<>?\|~"#.contains(&byte);
    (name.iter())
        .map(|&byte| if is_unsafe(byte) { b'_' } else { byte })
        .collect()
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
        self.set_with_params(Name::ContentType, media_type.as_bytes(), &as_bytes(params));
    }

    /// The type in `Content-Disposition`, which some servers leave out, and its parameters.
    ///
    /// The `filename` parameter is safe to create in a directory: dots, slashes and white space
    /// leave its ends, and control characters and any of `"*/:<>?\|~` become `_`.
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
        match params.get("filename") {
            Some(name) => {
                let name = safe_filename(name.as_bytes());
                let name = syntax::text(&name).replace(char::is_control, "_");
                params.insert("filename", Some(&name));
            }
            None => drop(params.remove("filename")),
        }
        Some((disposition, params))
    }

    /// Sets `Content-Disposition`. The `filename` parameter is cleaned as by [`Self::content_disposition`].
    pub fn set_content_disposition(&self, disposition: &str, params: Option<&Params>) {
        self.set_with_params(
            Name::ContentDisposition,
            disposition.as_bytes(),
            &as_bytes(params),
        );
    }

    /// Sets `Content-Type` or `Content-Disposition`, and returns the value that it made.
    pub(crate) fn set_with_params(
        &self,
        field: Name,
        value: &[u8],
        params: &[RawParam],
    ) -> Vec<u8> {
        let mut text = value.to_vec();
        for &(name, value) in params {
            let is_filename =
                field == Name::ContentDisposition && name.eq_ignore_ascii_case(b"filename");
            let filename = value.filter(|_| is_filename).map(safe_filename);
            text.extend_from_slice(b"; ");
            match filename.as_deref().or(value) {
                None => text.extend_from_slice(name),
                Some(value) if syntax::is_one_line(value) => {
                    header::write_param(&mut text, name, value, Quoting::WhenNeeded);
                }
                Some(_) => {
                    super::log_refusal(field.into(), Err(HeaderError::InvalidValue));
                    return text;
                }
            }
        }
        self.replace_key(field.into(), &text);
        text
    }
}

type RawParam<'a> = (&'a [u8], Option<&'a [u8]>);

fn as_bytes(params: Option<&Params>) -> Vec<RawParam<'_>> {
    (params.into_iter().flat_map(Params::iter))
        .map(|(name, value)| (name.as_bytes(), value.map(str::as_bytes)))
        .collect()
}
