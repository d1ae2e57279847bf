//! Lists of `name=value` parameters.

use std::collections::{HashMap, hash_map::Entry};

use super::{percent, syntax};

/// The parameters of a header field, in order. Names ignore case, and a value may be absent.
///
/// Parsing undoes quoting and RFC 8187's encoding. Of two parameters with one name the
/// first counts, unless the second is the encoded form (`filename*`).
///
/// ```
/// use bisque::Params;
///
/// let params = Params::parse(r#"max-age=60, private, ext="a, b""#);
/// assert_eq!(params.get("Max-Age"), Some("60"));
/// assert_eq!(params.get("ext"), Some("a, b"));
/// assert!(params.contains("private"));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Params(Vec<(String, Option<String>)>);

impl Params {
    /// No parameters.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Parses a comma-separated list.
    pub fn parse(value: impl AsRef<[u8]>) -> Self {
        Self::read(value.as_ref(), b',').0
    }

    /// Parses a semicolon-separated list.
    pub fn parse_semi(value: impl AsRef<[u8]>) -> Self {
        Self::read(value.as_ref(), b';').0
    }

    /// Like [`Self::parse`], but `None` if a name repeats.
    pub fn parse_strict(value: impl AsRef<[u8]>) -> Option<Self> {
        let (params, repeats) = Self::read(value.as_ref(), b',');
        (!repeats).then_some(params)
    }

    /// Like [`Self::parse_semi`], but `None` if a name repeats.
    pub fn parse_semi_strict(value: impl AsRef<[u8]>) -> Option<Self> {
        let (params, repeats) = Self::read(value.as_ref(), b';');
        (!repeats).then_some(params)
    }

    /// The parameters, and whether a name repeats.
    fn read(list: &[u8], separator: u8) -> (Self, bool) {
        let mut params = Vec::new();
        let mut places = HashMap::new();
        let mut repeats = false;
        for param in syntax::items(list, separator).filter_map(Param::parse) {
            let pair = (syntax::text(param.name).into_owned(), param.value);
            match places.entry(pair.0.to_ascii_lowercase()) {
                Entry::Vacant(place) => {
                    place.insert(params.len());
                    params.push(pair);
                }
                Entry::Occupied(place) => {
                    repeats = true;
                    if param.encoded {
                        params[*place.get()] = pair;
                    }
                }
            }
        }
        (Self(params), repeats)
    }

    fn position(&self, name: &str) -> Option<usize> {
        (self.0.iter()).position(|(other, _)| other.eq_ignore_ascii_case(name))
    }

    /// The value of `name`, if it is there and has one.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0[self.position(name)?].1.as_deref()
    }

    /// Whether `name` is there, with or without a value.
    pub fn contains(&self, name: &str) -> bool {
        self.position(name).is_some()
    }

    /// Adds `name`, or changes its value.
    pub fn insert(&mut self, name: &str, value: Option<&str>) {
        let value = value.map(String::from);
        match self.position(name) {
            Some(index) => self.0[index].1 = value,
            None => self.0.push((name.into(), value)),
        }
    }

    /// Removes `name`, and returns its value.
    pub fn remove(&mut self, name: &str) -> Option<String> {
        self.0.remove(self.position(name)?).1
    }

    /// The names and values, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, Option<&str>)> {
        (self.0.iter()).map(|(name, value)| (name.as_str(), value.as_deref()))
    }

    /// The number of parameters.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<N: Into<String>, V: Into<String>> FromIterator<(N, Option<V>)> for Params {
    fn from_iter<I: IntoIterator<Item = (N, Option<V>)>>(pairs: I) -> Self {
        let own = |(name, value): (N, Option<V>)| (name.into(), value.map(Into::into));
        Self(pairs.into_iter().map(own).collect())
    }
}

impl<const N: usize> From<[(&str, &str); N]> for Params {
    fn from(pairs: [(&str, &str); N]) -> Self {
        Self::from_iter(pairs.map(|(name, value)| (name, Some(value))))
    }
}

struct Param<'a> {
    name: &'a [u8],
    value: Option<String>,
    encoded: bool,
}

impl<'a> Param<'a> {
    fn parse(item: &'a [u8]) -> Option<Self> {
        let (name, value, encoded) = match syntax::split_once(item, b'=') {
            None => (item, None, false),
            Some((name, value)) => match (name.trim_ascii_end(), value.trim_ascii_start()) {
                // RFC 8187 has no quotes here, but servers add them.
                ([name @ .., b'*'], [b'"', quoted @ ..]) => {
                    (name, Some(decode_extended(&unquote(quoted))?), true)
                }
                ([name @ .., b'*'], value) => (name, Some(decode_extended(value)?), true),
                (name, [b'"', quoted @ ..]) => {
                    (name, Some(syntax::text(&unquote(quoted)).into()), false)
                }
                (name, value) => (name, Some(syntax::text(value).into()), false),
            },
        };
        (!name.is_empty()).then_some(Self {
            name,
            value,
            encoded,
        })
    }
}

/// Reads from after an opening quote up to the closing one.
fn unquote(mut quoted: &[u8]) -> Vec<u8> {
    let mut value = Vec::with_capacity(quoted.len());
    while let [b'\\', byte, rest @ ..] | [byte @ (..=b'!' | b'#'..), rest @ ..] = quoted {
        value.push(*byte);
        quoted = rest;
    }
    value
}

/// Reads `charset'language'escaped`. As in libsoup, a prefix of a charset's name is enough.
fn decode_extended(value: &[u8]) -> Option<String> {
    let (charset, rest) = syntax::split_once(value, b'\'')?;
    let (_language, escaped) = syntax::split_once(rest, b'\'')?;
    let bytes = percent::decode(escaped).filter(|bytes| !bytes.contains(&0))?;
    let is = |name: &[u8]| {
        (name.get(..charset.len())).is_some_and(|it| it.eq_ignore_ascii_case(charset))
    };
    if is(b"utf-8") || is(b"utf8") {
        Some(syntax::text(&bytes).into())
    } else {
        is(b"iso-8859-1").then(|| syntax::latin1(&bytes))
    }
}
