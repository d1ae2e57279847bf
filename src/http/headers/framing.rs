//! The fields that say how a body is delimited, and when to send it.

use super::{Expectation, Fields, MessageHeaders, MessageHeadersType, Name};
use crate::{HttpVersion, http::syntax};

/// How the end of a body is marked.
///
/// ```
/// use bisque::{Encoding, MessageHeaders, MessageHeadersType};
///
/// let headers = MessageHeaders::new(MessageHeadersType::Response);
/// assert_eq!(headers.encoding(), Encoding::Eof);
/// headers.set_encoding(Encoding::Chunked);
/// assert_eq!(headers.one("Transfer-Encoding").unwrap(), "chunked");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupEncoding"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueEncoding"))]
#[repr(i32)]
#[non_exhaustive]
pub enum Encoding {
    /// The fields are malformed, or name an unknown transfer coding.
    #[enum_value(name = "SOUP_ENCODING_UNRECOGNIZED", nick = "unrecognized")]
    Unrecognized = 0,
    /// There is no body.
    #[enum_value(name = "SOUP_ENCODING_NONE", nick = "none")]
    None = 1,
    /// `Content-Length` counts the bytes.
    #[enum_value(name = "SOUP_ENCODING_CONTENT_LENGTH", nick = "content-length")]
    ContentLength = 2,
    /// The body ends with the connection.
    #[enum_value(name = "SOUP_ENCODING_EOF", nick = "eof")]
    Eof = 3,
    /// The body comes in chunks, of which the last is empty.
    #[enum_value(name = "SOUP_ENCODING_CHUNKED", nick = "chunked")]
    Chunked = 4,
    /// Reserved. No message has this encoding.
    #[enum_value(name = "SOUP_ENCODING_BYTERANGES", nick = "byteranges")]
    Byteranges = 5,
}

impl Fields {
    #[inline]
    pub(crate) fn encoding(&self) -> Encoding {
        (self.chosen_encoding).unwrap_or_else(|| self.declared_encoding())
    }

    fn declared_encoding(&self) -> Encoding {
        match self.one(Name::TransferEncoding).map(syntax::trim_blanks) {
            Some(coding) if coding.eq_ignore_ascii_case(b"chunked") => Encoding::Chunked,
            Some(coding) if !coding.eq_ignore_ascii_case(b"identity") => Encoding::Unrecognized,
            _ if self.declared_length().is_some() => Encoding::ContentLength,
            _ if self.has(Name::ContentLength) => Encoding::Unrecognized,
            _ if self.kind == MessageHeadersType::Response => Encoding::Eof,
            _ => Encoding::None,
        }
    }

    /// Ignores [`Encoding::Unrecognized`] and [`Encoding::Byteranges`].
    pub(crate) fn set_encoding(&mut self, encoding: Encoding) {
        match encoding {
            Encoding::Unrecognized | Encoding::Byteranges => {}
            Encoding::Chunked => {
                self.remove(Name::ContentLength);
                self.replace(Name::TransferEncoding, "chunked");
            }
            Encoding::None | Encoding::Eof | Encoding::ContentLength => {
                if encoding != Encoding::ContentLength {
                    self.remove(Name::ContentLength);
                }
                self.remove(Name::TransferEncoding);
                self.chosen_encoding = Some(encoding);
            }
        }
    }

    /// Records how a body is being read, where the fields that came with it would suggest otherwise.
    pub(crate) fn assume_encoding(&mut self, encoding: Encoding) {
        self.chosen_encoding = Some(encoding);
    }

    /// The number in `Content-Length`, whatever the encoding. A list of equal numbers is one.
    pub(crate) fn declared_length(&self) -> Option<u64> {
        let value = self.one(Name::ContentLength)?;
        if let Some(length) = syntax::decimal(value) {
            return Some(length.unsigned_abs());
        }
        let value = value.strip_prefix(b"+").unwrap_or(value);
        let mut numbers = (value.split(|&byte| byte == b','))
            .map(|number| syntax::decimal(syntax::trim_blanks(number)));
        let first = numbers.next()??;
        numbers
            .all(|number| number == Some(first))
            .then_some(first.unsigned_abs())
    }

    #[inline]
    pub(crate) fn content_length(&self) -> Option<u64> {
        let length = self
            .has(Name::ContentLength)
            .then(|| self.declared_length())??;
        (self.encoding() == Encoding::ContentLength).then_some(length)
    }

    pub(crate) fn set_content_length(&mut self, length: u64) {
        self.remove(Name::TransferEncoding);
        self.set(
            Name::ContentLength,
            itoa::Buffer::new().format(length).as_bytes(),
        );
    }

    pub(crate) fn expectations(&self) -> Expectation {
        match self.one(Name::Expect) {
            None => Expectation::empty(),
            Some(value) if value.eq_ignore_ascii_case(b"100-continue") => Expectation::CONTINUE,
            Some(_) => Expectation::UNRECOGNIZED,
        }
    }

    /// Whether `Connection` lets an HTTP/1 connection outlive this message.
    #[inline]
    pub(crate) fn keeps_alive(&self, version: HttpVersion) -> bool {
        if !self.has(Name::Connection) {
            return version != HttpVersion::Http10;
        }
        !self.contains(Name::Connection, "close")
            && (version != HttpVersion::Http10 || self.contains(Name::Connection, "keep-alive"))
    }
}

impl MessageHeaders {
    /// How the fields delimit the body. The response to `HEAD`, for one, has none regardless.
    pub fn encoding(&self) -> Encoding {
        self.lock().encoding()
    }

    /// Sets `Transfer-Encoding` and removes `Content-Length`, as `encoding` needs.
    pub fn set_encoding(&self, encoding: Encoding) {
        if matches!(encoding, Encoding::Unrecognized | Encoding::Byteranges) {
            return critical!("a message cannot be sent with the encoding {encoding:?}");
        }
        self.lock().set_encoding(encoding);
    }

    /// The length of the body, if `Content-Length` is what delimits it.
    pub fn content_length(&self) -> Option<u64> {
        self.lock().content_length()
    }

    /// Sets `Content-Length`, and removes `Transfer-Encoding`.
    pub fn set_content_length(&self, length: u64) {
        self.lock().set_content_length(length);
    }

    /// What `Expect` asks for.
    pub fn expectations(&self) -> Expectation {
        self.lock().expectations()
    }

    /// Sets or removes `Expect`. Only [`Expectation::CONTINUE`] can be asked for.
    pub fn set_expectations(&self, expectations: Expectation) {
        if expectations == Expectation::CONTINUE {
            self.lock().replace(Name::Expect, "100-continue");
        } else if expectations.is_empty() {
            self.lock().remove(Name::Expect);
        } else {
            critical!("a request can expect only 100-continue");
        }
    }
}
