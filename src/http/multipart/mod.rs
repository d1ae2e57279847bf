//! Multipart bodies that are held in memory (RFC 2046, section 5.1).

pub(super) mod delimiter;

use std::{error::Error, fmt};

use glib::Bytes;
use memchr::memmem;

use super::{
    MessageHeaders, MessageHeadersType, Params,
    head::Mode,
    header::{self, Quoting},
    syntax,
};
use crate::limits;

/// A body of several parts, each with its own headers.
///
/// ```
/// use bisque::{MessageHeaders, MessageHeadersType, Multipart, form};
///
/// let mut multipart = Multipart::new(form::MIME_TYPE_MULTIPART);
/// multipart.append_form_string("greeting", "hello");
/// let headers = MessageHeaders::new(MessageHeadersType::Request);
/// let body = multipart.to_message(&headers);
///
/// let parsed = Multipart::from_message(&headers, &body)?;
/// assert_eq!(&parsed.part(0).unwrap().1[..], b"hello");
/// # Ok::<(), bisque::MultipartError>(())
/// ```
#[derive(Clone, Debug, glib::Boxed)]
#[cfg_attr(libsoup_names, boxed_type(name = "SoupMultipart", nullable))]
#[cfg_attr(not(libsoup_names), boxed_type(name = "BisqueMultipart", nullable))]
pub struct Multipart {
    media_type: String,
    boundary: String,
    parts: Vec<(MessageHeaders, Bytes)>,
}

/// Why a body could not be read as a [`Multipart`].
///
/// ```
/// use bisque::{MessageHeaders, MessageHeadersType, Multipart, MultipartError, glib::Bytes};
///
/// let headers = MessageHeaders::new(MessageHeadersType::Request);
/// let error = Multipart::from_message(&headers, &Bytes::from_static(b"")).unwrap_err();
/// assert_eq!(error, MultipartError::NotMultipart);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MultipartError {
    /// `Content-Type` is not a multipart type with a boundary.
    NotMultipart,
    /// A boundary is missing, or the headers of a part are malformed or larger than those of a request may be.
    Malformed,
    /// There are more than 10,000 parts.
    TooManyParts,
}

impl fmt::Display for MultipartError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotMultipart => f.write_str("the content type is not multipart with a boundary"),
            Self::Malformed => f.write_str("the multipart body is malformed"),
            Self::TooManyParts => write!(f, "the body has more than {} parts", limits::FORM_FIELDS),
        }
    }
}

impl Error for MultipartError {}

impl Multipart {
    /// An empty body of a type such as `multipart/form-data`, with a random boundary.
    ///
    /// # Panics
    ///
    /// If the system has no random numbers.
    pub fn new(media_type: &str) -> Self {
        // A part whose author could guess the boundary could pose as several.
        let random = || getrandom::u64().expect("the system has random numbers");
        Self {
            media_type: media_type.into(),
            boundary: (0..4).map(|_| format!("{:016x}", random())).collect(),
            parts: Vec::new(),
        }
    }

    /// Splits `body` at the boundary that `headers` name. The parts share its memory.
    pub fn from_message(headers: &MessageHeaders, body: &Bytes) -> Result<Self, MultipartError> {
        let (media_type, boundary) =
            Self::type_and_boundary(headers).ok_or(MultipartError::NotMultipart)?;
        let finder = memmem::Finder::new(&format!("--{boundary}")).into_owned();
        let mut delimiters = delimiter::lines(&finder, body);
        let mut previous = delimiters.next().ok_or(MultipartError::Malformed)?;
        let mut parts = Vec::new();
        while !previous.is_last {
            let next = delimiters.next().ok_or(MultipartError::Malformed)?;
            if parts.len() == limits::FORM_FIELDS {
                return Err(MultipartError::TooManyParts);
            }
            let part = parse_part(body, previous.end, next.start);
            parts.push(part.ok_or(MultipartError::Malformed)?);
            previous = next;
        }
        Ok(Self {
            media_type,
            boundary,
            parts,
        })
    }

    pub(crate) fn type_and_boundary(headers: &MessageHeaders) -> Option<(String, String)> {
        let (media_type, mut params) = headers.content_type()?;
        let boundary = params.remove("boundary")?;
        let is_multipart = media_type.get(..10)?.eq_ignore_ascii_case("multipart/");
        (is_multipart && !boundary.is_empty() && syntax::is_one_line(boundary.as_bytes()))
            .then_some((media_type, boundary))
    }

    /// The number of parts.
    pub fn len(&self) -> usize {
        self.parts.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// The headers and body of a part.
    pub fn part(&self, index: usize) -> Option<(&MessageHeaders, &Bytes)> {
        self.parts.get(index).map(|(headers, body)| (headers, body))
    }

    /// The headers and body of each part.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&MessageHeaders, &Bytes)> {
        self.parts.iter().map(|(headers, body)| (headers, body))
    }

    /// Adds a part, with a copy of `headers`.
    pub fn append_part(&mut self, headers: &MessageHeaders, body: &Bytes) {
        let copy = MessageHeaders::new(MessageHeadersType::Multipart);
        for (name, value) in headers.iter_bytes() {
            copy.append(&name, value);
        }
        self.parts.push((copy, body.clone()));
    }

    /// Adds a text field of a form.
    pub fn append_form_string(&mut self, control_name: &str, text: impl AsRef<[u8]>) {
        self.append_form_file(control_name, None, None, &text.as_ref().into());
    }

    /// Adds a file of a form.
    pub fn append_form_file(
        &mut self,
        control_name: &str,
        filename: Option<&str>,
        content_type: Option<&str>,
        body: &Bytes,
    ) {
        let (filename, content_type) =
            (filename.map(str::as_bytes), content_type.map(str::as_bytes));
        self.append_form_part(control_name.as_bytes(), filename, content_type, body);
    }

    /// Like [`Self::append_form_file`], with names in any encoding.
    pub(crate) fn append_form_part(
        &mut self,
        control_name: &[u8],
        filename: Option<&[u8]>,
        content_type: Option<&[u8]>,
        body: &Bytes,
    ) {
        // Many servers read these two only in quotes.
        let mut disposition = b"form-data; ".to_vec();
        header::write_param(&mut disposition, b"name", control_name, Quoting::Always);
        if let Some(filename) = filename {
            disposition.extend_from_slice(b"; ");
            header::write_param(&mut disposition, b"filename", filename, Quoting::Always);
        }
        let headers = MessageHeaders::new(MessageHeadersType::Multipart);
        headers.append("Content-Disposition", disposition);
        if let Some(content_type) = content_type {
            headers.append("Content-Type", content_type);
        }
        self.parts.push((headers, body.clone()));
    }

    /// Sets the `Content-Type` of `headers`, and returns the body to send with them.
    pub fn to_message(&self, headers: &MessageHeaders) -> Bytes {
        let pieces = self.to_pieces(headers);
        let mut body =
            Vec::with_capacity(pieces.iter().map(|piece| piece.len()).sum::<usize>() + 1);
        for piece in &pieces {
            body.extend_from_slice(piece);
        }
        super::body::terminated(body)
    }

    /// Like [`Self::to_message`], but leaves the bodies of the parts where they are.
    pub(crate) fn to_pieces(&self, headers: &MessageHeaders) -> Vec<Bytes> {
        let params = Params::from([("boundary", self.boundary.as_str())]);
        headers.set_content_type(&self.media_type, Some(&params));

        let mut pieces = Vec::new();
        let mut line_end = "";
        for (headers, body) in &self.parts {
            let mut head = format!("{line_end}--{}\r\n", self.boundary).into_bytes();
            headers.lock().write(&mut head);
            head.extend_from_slice(b"\r\n");
            pieces.extend([Bytes::from_owned(head), body.clone()]);
            line_end = "\r\n";
        }
        pieces.push(Bytes::from_owned(format!("\r\n--{}--\r\n", self.boundary)));
        pieces
    }
}

/// Reads the lines between two delimiters. The end of the last belongs to the second delimiter.
fn parse_part(body: &Bytes, start: usize, end: usize) -> Option<(MessageHeaders, Bytes)> {
    let lines = body.get(start..end)?;
    let head_length = head_length(lines, body[..start].ends_with(b"\r\n"))?;
    let headers = MessageHeaders::new(MessageHeadersType::Multipart);
    (headers.lock().parse(&lines[..head_length], Mode::Lenient)).ok()?;
    if headers.len() > limits::REQUEST_HEAD_FIELDS {
        return None;
    }
    let content = &lines[head_length..];
    let content = (content
        .strip_suffix(b"\r\n")
        .or(content.strip_suffix(b"\n")))
    .unwrap_or(content);
    let start = start + head_length;
    Some((
        headers,
        Bytes::from_bytes(body, start..start + content.len()),
    ))
}

/// Where the content of a part starts. `has_crlf` says how its delimiter's line ends.
fn head_length(lines: &[u8], has_crlf: bool) -> Option<usize> {
    let lines = &lines[..lines.len().min(limits::REQUEST_HEAD_SIZE)];
    let after = |blank_line: &[u8]| memmem::find(lines, blank_line).map(|at| at + blank_line.len());
    let (first_line, _) = syntax::split_once(lines, b'\n')?;
    if matches!(first_line, b"" | b"\r") {
        return Some(first_line.len() + 1);
    }
    (has_crlf.then(|| after(b"\r\n\r\n")).flatten())
        .or_else(|| after(b"\n\n").into_iter().chain(after(b"\n\r\n")).min())
        // Text that starts with no field is content.
        .or_else(|| (!first_line.contains(&b':')).then_some(0))
}
