//! The table of fields behind the lock of a [`MessageHeaders`](super::MessageHeaders).

use std::{borrow::Cow, collections::HashSet};

use smallvec::SmallVec;

use super::{
    Encoding, HeaderError, Key, MessageHeadersType, Name,
    arena::{self, Arena, FieldSpan},
};
use crate::http::{header, syntax};

/// The largest table that [`Fields::reset`] keeps.
const KEPT_FIELDS: usize = 64;

/// Fields in order. Reading them allocates nothing, and a NUL follows each name and value.
pub(crate) struct Fields {
    pub(super) kind: MessageHeadersType,
    pub(super) table: SmallVec<[Field; 6]>,
    pub(super) arena: Arena,
    /// The bit of each [`Name`] in the table.
    present: u128,
    /// An encoding that the program chose, and that no field expresses.
    pub(super) chosen_encoding: Option<Encoding>,
    #[cfg(feature = "capi")]
    pub(super) borrowed: super::lend::BorrowedStrings,
}

#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) id: Option<Name>,
    pub(super) span: FieldSpan,
}

type FieldSpans = SmallVec<[FieldSpan; 1]>;

impl Field {
    #[inline]
    pub(super) fn is(&self, key: Key<'_>, arena: &Arena) -> bool {
        self.id == key.id && (key.id.is_some() || key.names(arena.name(&self.span)))
    }
}

impl Fields {
    pub(super) fn new(kind: MessageHeadersType) -> Self {
        Self {
            kind,
            table: SmallVec::new(),
            arena: Arena::default(),
            present: 0,
            chosen_encoding: None,
            #[cfg(feature = "capi")]
            borrowed: Default::default(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.table.len()
    }

    /// Every name and value, in order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.iter_with_ids().map(|(_, name, value)| (name, value))
    }

    /// Like [`Self::iter`], with the id of each well-known name.
    pub(crate) fn iter_with_ids(&self) -> impl Iterator<Item = (Option<Name>, &[u8], &[u8])> {
        (self.table.iter())
            .map(|Field { id, span }| (*id, self.arena.name(span), self.arena.value(span)))
    }

    #[inline]
    pub(crate) fn has<'k>(&self, name: impl Into<Key<'k>>) -> bool {
        let key = name.into();
        match key.id {
            Some(id) => self.present & id.bit() != 0,
            None => self.table.iter().any(|field| field.is(key, &self.arena)),
        }
    }

    /// The value of each field of this name.
    #[inline]
    pub(crate) fn all<'k>(
        &self,
        name: impl Into<Key<'k>>,
    ) -> impl DoubleEndedIterator<Item = &[u8]> {
        let key = name.into();
        let candidates = match key.id {
            Some(id) if self.present & id.bit() == 0 => &[],
            _ => self.table.as_slice(),
        };
        (candidates.iter())
            .filter(move |field| field.is(key, &self.arena))
            .map(|field| self.arena.value(&field.span))
    }

    /// The value of the last field of this name.
    #[inline]
    pub(crate) fn one<'k>(&self, name: impl Into<Key<'k>>) -> Option<&[u8]> {
        self.all(name).next_back()
    }

    /// The values of all fields of this name, joined with commas.
    pub(crate) fn list<'k>(&self, name: impl Into<Key<'k>>) -> Option<Cow<'_, [u8]>> {
        let mut values = self.all(name);
        let mut list = Cow::Borrowed(values.next()?);
        for value in values {
            list.to_mut().extend(b", ".iter().chain(value));
        }
        Some(list)
    }

    /// Whether the list in the fields of this name has `token`, in any case.
    #[inline]
    pub(crate) fn contains<'k>(&self, name: impl Into<Key<'k>>, token: impl AsRef<[u8]>) -> bool {
        self.all(name).any(|value| header::contains(value, &token))
    }

    /// Whether the fields of this name, joined, are `value` in any case.
    pub(crate) fn equals<'k>(&self, name: impl Into<Key<'k>>, value: impl AsRef<[u8]>) -> bool {
        (self.list(name)).is_some_and(|list| list.eq_ignore_ascii_case(value.as_ref()))
    }

    /// Adds a field. A refusal is logged.
    pub(crate) fn append<'k>(&mut self, name: impl Into<Key<'k>>, value: impl AsRef<[u8]>) {
        let key = name.into();
        super::log_refusal(key, self.try_append(key, value));
    }

    /// Adds a field in place of those of its name. A refusal is logged.
    pub(crate) fn replace<'k>(&mut self, name: impl Into<Key<'k>>, value: impl AsRef<[u8]>) {
        let key = name.into();
        super::log_refusal(key, self.try_replace(key, value));
    }

    pub(crate) fn try_append<'k>(
        &mut self,
        name: impl Into<Key<'k>>,
        value: impl AsRef<[u8]>,
    ) -> Result<(), HeaderError> {
        let (key, value) = (name.into(), value.as_ref());
        check(key, value)?;
        match key.id {
            Some(Name::ContentLength) => {
                if let Some(first) = self.one(key).filter(|&first| first != value) {
                    let is_same = is_same_length(first, value);
                    return is_same.then_some(()).ok_or(HeaderError::Duplicate);
                }
            }
            Some(Name::Host) if self.kind == MessageHeadersType::Request && self.has(key) => {
                return Err(HeaderError::Duplicate);
            }
            _ => {}
        }
        let span = self.arena.store(key.text, value);
        self.push(key, span);
        Ok(())
    }

    pub(crate) fn try_replace<'k>(
        &mut self,
        name: impl Into<Key<'k>>,
        value: impl AsRef<[u8]>,
    ) -> Result<(), HeaderError> {
        let (key, value) = (name.into(), value.as_ref());
        check(key, value)?;
        self.replace_valid(key, value);
        Ok(())
    }

    /// Like [`Self::replace`], for a value that the library made, which needs no check.
    #[inline(always)]
    pub(crate) fn set(&mut self, name: Name, value: &[u8]) {
        debug_assert_eq!(check(name.into(), value), Ok(()));
        self.replace_valid(name.into(), value);
    }

    #[inline(always)]
    fn replace_valid(&mut self, key: Key<'_>, value: &[u8]) {
        // C may pass text that the old fields lent, so those go last.
        let span = self.arena.store(key.text, value);
        if self.has(key) {
            self.push_in_place_of_others(key, span);
        } else {
            self.push(key, span);
        }
    }

    fn push_in_place_of_others(&mut self, key: Key<'_>, span: FieldSpan) {
        let old = self.take_where(|field, arena| field.is(key, arena));
        self.push(key, span);
        self.release(old);
    }

    #[inline]
    pub(super) fn push(&mut self, key: Key<'_>, span: FieldSpan) {
        self.present |= key.id.map_or(0, Name::bit);
        self.table.push(Field { id: key.id, span });
        self.changed(key);
    }

    #[inline]
    pub(crate) fn remove<'k>(&mut self, name: impl Into<Key<'k>>) {
        let key = name.into();
        if self.has(key) {
            self.remove_present(key);
        }
    }

    fn remove_present(&mut self, key: Key<'_>) {
        let old = self.take_where(|field, arena| field.is(key, arena));
        self.changed(key);
        self.release(old);
    }

    /// Takes fields out of the table. Their text stays until [`Self::release`].
    fn take_where(&mut self, matches: impl Fn(&Field, &Arena) -> bool) -> FieldSpans {
        let mut spans = FieldSpans::new();
        self.table.retain(|field| {
            let matches = matches(field, &self.arena);
            if matches {
                self.present &= !field.id.map_or(0, Name::bit);
                spans.push(field.span);
            }
            !matches
        });
        spans
    }

    fn release(&mut self, spans: FieldSpans) {
        for span in &spans {
            #[cfg(feature = "capi")]
            for text in [self.arena.name(span), self.arena.value(span)] {
                self.borrowed.release(text);
            }
            self.arena.release(span);
        }
    }

    #[inline]
    fn changed(&mut self, key: Key<'_>) {
        if matches!(key.id, Some(Name::ContentLength | Name::TransferEncoding)) {
            self.chosen_encoding = None;
        }
        #[cfg(feature = "capi")]
        self.borrowed.end(key);
    }

    /// Appends a line for each field.
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        for field in &self.table {
            self.arena.write_line(&field.span, out);
        }
    }

    /// Like [`Self::clear`], but keeps the memory of a usual message for the next.
    pub(super) fn reset(&mut self) {
        if self.table.capacity() > KEPT_FIELDS {
            return self.clear();
        }
        self.table.clear();
        self.arena.reset();
        (self.present, self.chosen_encoding) = (0, None);
        #[cfg(feature = "capi")]
        self.borrowed.clear();
    }

    pub(crate) fn clear(&mut self) {
        *self = Self::new(self.kind);
    }

    /// Removes the fields that `Connection` names.
    pub(crate) fn clean_connection_headers(&mut self) {
        let named: HashSet<_> = (self.all(Name::Connection))
            .flat_map(|value| syntax::items(value, b','))
            .map(<[u8]>::to_ascii_lowercase)
            .collect();
        if named.is_empty() {
            return;
        }
        let old = self.take_where(|field, arena| {
            named.contains(&arena.name(&field.span).to_ascii_lowercase())
        });
        for name in &named {
            self.changed(name.as_slice().into());
        }
        self.release(old);
    }
}

/// A second `Content-Length` is harmless only if it repeats the first.
pub(super) fn is_same_length(first: &[u8], second: &[u8]) -> bool {
    // Each of many repeats must not cost a walk over the first's leading zeros.
    let number = |digits: &[u8]| (digits.len() <= 64).then(|| syntax::decimal(digits))?;
    first == second || number(first).is_some_and(|first| Some(first) == number(second))
}

/// Whether a name can be written before a colon and read back. As in libsoup, it need not be a token.
pub(super) fn is_name(name: &[u8]) -> bool {
    let breaks_line = |byte: &u8| matches!(byte, b' ' | b'\t' | b'\r' | b'\n' | b':' | 0);
    !name.is_empty() && !name.iter().any(breaks_line)
}

#[inline]
fn check(key: Key<'_>, value: &[u8]) -> Result<(), HeaderError> {
    if key.id.is_none() && !is_name(key.text) {
        Err(HeaderError::InvalidName)
    } else if !syntax::is_one_line(value) || key.text.len() + value.len() >= arena::MAX_SIZE {
        Err(HeaderError::InvalidValue)
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::head::Mode;

    #[test]
    fn text_stays_in_place_while_other_fields_change() {
        let mut fields = Fields::new(MessageHeadersType::Response);
        fields
            .parse(b"Parsed: a\r\nGone: b\r\n", Mode::Strict)
            .unwrap();
        fields.append("Added", "c");
        let spans =
            |fields: &Fields| ["Parsed", "Added"].map(|name| fields.one(name).unwrap().as_ptr());
        let before = spans(&fields);
        fields.remove("Gone");
        for count in 0..500 {
            fields.append("Other", "x".repeat(count));
        }
        assert_eq!(spans(&fields), before);
    }

    #[test]
    fn reset_fields_are_as_new_whatever_they_held() {
        let mut fields = Fields::new(MessageHeadersType::Response);
        for size in [1, 700, 30, 5000, 2, 2] {
            let value = "x".repeat(size);
            let head = format!("A:{value}\r\nB: b\r\nContent-Length:  1\r\n");
            fields.parse(head.as_bytes(), Mode::Strict).unwrap();
            fields.append("C", &value);
            let mut written = Vec::new();
            fields.write(&mut written);
            let expected = format!("A: {value}\r\nB: b\r\nContent-Length: 1\r\nC: {value}\r\n");
            assert_eq!(written, expected.as_bytes());
            fields.set_encoding(Encoding::ContentLength);
            fields.reset();
            assert_eq!((fields.len(), fields.encoding()), (0, Encoding::Eof));
        }
    }

    #[test]
    fn endless_replacing_takes_bounded_memory() {
        let mut fields = Fields::new(MessageHeadersType::Response);
        fields.append("Kept", "a");
        for round in 0..20_000 {
            fields.replace(["One", "Two", "Date"][round % 3], "x".repeat(round % 700));
            assert!(fields.arena.footprint() < 4096);
        }
    }
}
