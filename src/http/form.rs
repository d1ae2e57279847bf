//! HTML forms, and the queries of URIs.

use std::{borrow::Cow, error::Error, fmt};

use glib::Bytes;

use super::{Multipart, percent, syntax};
use crate::limits;

/// The media type of a form that [`Form::encode`] wrote.
pub const MIME_TYPE_URLENCODED: &str = "application/x-www-form-urlencoded";

/// The media type of a form with files.
pub const MIME_TYPE_MULTIPART: &str = "multipart/form-data";

/// The fields of a form or a query, in order. A name may repeat.
///
/// Names and values are bytes, which the methods that return text read as UTF-8, or else as Latin-1.
///
/// ```
/// use bisque::Form;
///
/// let form = Form::decode("q=caf%C3%A9+au+lait&page=2")?;
/// assert_eq!(form.get("q").unwrap(), "café au lait");
/// assert_eq!(Form::from_iter([("a", "1 & 2")]).encode(), "a=1+%26+2");
/// # Ok::<(), bisque::form::TooManyFields>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Form(Vec<(Vec<u8>, Vec<u8>)>);

/// The error for a form of more than 10,000 fields.
///
/// ```
/// assert!(bisque::Form::decode("a=b&".repeat(10_001)).is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TooManyFields;

impl fmt::Display for TooManyFields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the form has more than {} fields", limits::FORM_FIELDS)
    }
}

impl Error for TooManyFields {}

/// A file from a form. See [`Form::from_multipart`] for an example.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct File {
    /// Its name, cleaned as by [`MessageHeaders::content_disposition`](crate::MessageHeaders::content_disposition).
    pub filename: Option<String>,
    /// Its `Content-Type`.
    pub content_type: Option<String>,
    /// Its content.
    pub data: Bytes,
}

impl Form {
    /// No fields.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Reads a URL-encoded form. A field without `=`, or with a broken escape, is skipped.
    pub fn decode(encoded: impl AsRef<[u8]>) -> Result<Self, TooManyFields> {
        let fields = encoded
            .as_ref()
            .split(|&byte| byte == b'&')
            .filter_map(|field| {
                let (name, value) = syntax::split_once(field, b'=')?;
                Some((unescape(name)?, unescape(value)?))
            });
        let fields: Vec<_> = fields.take(limits::FORM_FIELDS + 1).collect();
        (fields.len() <= limits::FORM_FIELDS)
            .then_some(Self(fields))
            .ok_or(TooManyFields)
    }

    /// Reads a `multipart/form-data` body. The part named `file_control` is returned apart.
    ///
    /// ```
    /// use bisque::{Form, Multipart, form, glib::Bytes};
    ///
    /// let mut multipart = Multipart::new(form::MIME_TYPE_MULTIPART);
    /// multipart.append_form_string("title", "Notes");
    /// multipart.append_form_file("upload", Some("../a.txt"), None, &Bytes::from_static(b"hi"));
    ///
    /// let (form, file) = Form::from_multipart(&multipart, Some("upload"));
    /// assert_eq!(form.get("title").unwrap(), "Notes");
    /// assert_eq!(file.unwrap().filename.unwrap(), "a.txt");
    /// ```
    pub fn from_multipart(
        multipart: &Multipart,
        file_control: Option<&str>,
    ) -> (Self, Option<File>) {
        let (mut form, mut file) = (Self::new(), None);
        for (headers, body) in multipart.iter() {
            let Some((Some(disposition), params)) = headers.content_disposition() else {
                continue;
            };
            match params
                .get("name")
                .filter(|_| disposition.eq_ignore_ascii_case("form-data"))
            {
                Some(name) if Some(name) == file_control => {
                    file = Some(File {
                        filename: params.get("filename").map(String::from),
                        content_type: headers.one("Content-Type"),
                        data: body.clone(),
                    });
                }
                Some(name) => form.append(name, body),
                None => {}
            }
        }
        (form, file)
    }

    /// Writes the form, URL-encoded.
    pub fn encode(&self) -> String {
        let mut out = String::new();
        for (name, value) in self.iter_bytes() {
            if !out.is_empty() {
                out.push('&');
            }
            escape(&mut out, name);
            out.push('=');
            escape(&mut out, value);
        }
        out
    }

    /// Adds a field after the others.
    pub fn append(&mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
        self.0.push((name.as_ref().into(), value.as_ref().into()));
    }

    /// The value of the last field of this name.
    pub fn get(&self, name: &str) -> Option<Cow<'_, str>> {
        self.get_bytes(name).map(syntax::text)
    }

    /// Like [`Self::get`], as bytes.
    pub fn get_bytes(&self, name: &str) -> Option<&[u8]> {
        let (_, value) = self.0.iter().rfind(|(other, _)| other == name.as_bytes())?;
        Some(value)
    }

    /// The names and values, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Cow<'_, str>, Cow<'_, str>)> {
        (self.iter_bytes()).map(|(name, value)| (syntax::text(name), syntax::text(value)))
    }

    /// Like [`Self::iter`], as bytes.
    pub fn iter_bytes(&self) -> impl ExactSizeIterator<Item = (&[u8], &[u8])> {
        self.0.iter().map(|(name, value)| (&name[..], &value[..]))
    }

    /// The number of fields.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<N: AsRef<[u8]>, V: AsRef<[u8]>> FromIterator<(N, V)> for Form {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(fields: I) -> Self {
        let mut form = Self::new();
        for (name, value) in fields {
            form.append(name, value);
        }
        form
    }
}

fn escape(out: &mut String, text: &[u8]) {
    for (index, word) in text.split(|&byte| byte == b' ').enumerate() {
        if index > 0 {
            out.push('+');
        }
        percent::encode(out, word, |byte| {
            byte.is_ascii_alphanumeric() || b"-._".contains(&byte)
        });
    }
}

fn unescape(text: &[u8]) -> Option<Vec<u8>> {
    let spaced: Vec<_> = text
        .iter()
        .map(|&byte| if byte == b'+' { b' ' } else { byte })
        .collect();
    match percent::decode(&spaced)? {
        Cow::Owned(decoded) => Some(decoded),
        Cow::Borrowed(_) => Some(spaced),
    }
}
