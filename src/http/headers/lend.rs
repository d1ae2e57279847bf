//! What C borrows from the fields: strings that are UTF-8, whatever a peer sent.

use std::collections::BTreeMap;

use super::{Fields, Key, Name, content};
use crate::http::syntax;

/// Strings made from fields. Each ends in a NUL.
#[derive(Default)]
pub(super) struct BorrowedStrings {
    /// Lasts until `Content-Type` changes.
    media_type: Option<Vec<u8>>,
    /// Names, with their joined values. Each lasts until a field of its name changes.
    lists: Vec<(Vec<u8>, Vec<u8>)>,
    /// By its address, what stands for a name or a value that is not UTF-8. It lasts as long as its field.
    utf8_views: BTreeMap<usize, Utf8View>,
}

enum Utf8View {
    /// A C program set these bytes, and reads them back as they are.
    Verbatim,
    Repaired(String),
}

impl BorrowedStrings {
    #[inline]
    fn has_derived(&self) -> bool {
        self.media_type.is_some() || !self.lists.is_empty()
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        if self.has_derived() || !self.utf8_views.is_empty() {
            *self = Self::default();
        }
    }

    /// Forgets what was made of the fields of this name.
    #[inline]
    pub(super) fn end(&mut self, key: Key<'_>) {
        if self.has_derived() {
            self.forget(key);
        }
    }

    #[cold]
    fn forget(&mut self, key: Key<'_>) {
        if key.id == Some(Name::ContentType) {
            self.media_type = None;
        }
        self.lists.retain(|(name, _)| !key.names(name));
    }

    /// Forgets a name or a value that leaves the arena.
    #[inline]
    pub(super) fn release(&mut self, text: &[u8]) {
        self.utf8_views.remove(&text.as_ptr().addr());
    }

    /// How C sees a name or a value of the arena. A NUL follows it.
    fn shown<'a>(&'a mut self, text: &'a [u8]) -> &'a [u8] {
        if str::from_utf8(text).is_ok() {
            return text;
        }
        let repair = || Utf8View::Repaired(format!("{}\0", syntax::repaired(text)));
        match (self.utf8_views.entry(text.as_ptr().addr())).or_insert_with(repair) {
            Utf8View::Verbatim => text,
            Utf8View::Repaired(text) => &text.as_bytes()[..text.len() - 1],
        }
    }
}

/// Each pointer is to a C string.
impl Fields {
    /// Has C read the last field of this name as it is, if that is `value`, which C has just set.
    pub(crate) fn keep_verbatim(&mut self, key: Key<'_>, value: &[u8]) {
        if key.text.is_ascii() && value.is_ascii() {
            return;
        }
        let field = (self.table.last()).filter(|field| field.is(key, &self.arena));
        if let Some(span) = field.map(|field| field.span)
            && self.arena.value(&span) == value
        {
            for text in [self.arena.name(&span), self.arena.value(&span)] {
                (self.borrowed.utf8_views.entry(text.as_ptr().addr()))
                    .or_insert(Utf8View::Verbatim);
            }
        }
    }

    fn shown_one(&mut self, key: Key<'_>) -> Option<&[u8]> {
        let field = (self.table.iter()).rfind(|field| field.is(key, &self.arena))?;
        Some(self.borrowed.shown(self.arena.value(&field.span)))
    }

    pub(crate) fn lend_one(&mut self, name: &[u8]) -> Option<*const u8> {
        self.shown_one(name.into()).map(<[u8]>::as_ptr)
    }

    pub(crate) fn lend_list(&mut self, name: &[u8]) -> Option<*const u8> {
        let lent = (self.borrowed.lists.iter()).find(|(other, _)| other.eq_ignore_ascii_case(name));
        if let Some((_, list)) = lent {
            return Some(list.as_ptr());
        }
        let key = Key::from(name);
        if self.all(key).nth(1).is_none() {
            return self.lend_one(name);
        }
        let mut list = Vec::new();
        for field in (self.table.iter()).filter(|field| field.is(key, &self.arena)) {
            list.extend_from_slice(self.borrowed.shown(self.arena.value(&field.span)));
            list.extend_from_slice(b", ");
        }
        list.splice(list.len() - 2.., [0]);
        let pointer = list.as_ptr();
        self.borrowed.lists.push((name.into(), list));
        Some(pointer)
    }

    pub(crate) fn lend_media_type(&mut self) -> Option<*const u8> {
        if self.borrowed.media_type.is_none() {
            let value = self.shown_one(Name::ContentType.into())?;
            let (media_type, _) = content::split_content_type(value)?;
            self.borrowed.media_type = Some([media_type, b"\0"].concat());
        }
        self.borrowed.media_type.as_ref().map(Vec::as_ptr)
    }

    /// The name and value at `cursor`, which starts at 0 and is moved on.
    ///
    /// Programs written for libsoup get well-known names first, and in their usual
    /// spelling whatever the peer sent. So the cursor passes over the table twice.
    pub(crate) fn lend_next(&mut self, cursor: &mut usize) -> Option<(*const u8, *const u8)> {
        const SECOND_PASS: usize = 1 << (usize::BITS - 1);
        loop {
            let second_pass = *cursor >= SECOND_PASS;
            let Some(field) = self.table.get(*cursor & !SECOND_PASS) else {
                if second_pass {
                    return None;
                }
                *cursor = SECOND_PASS;
                continue;
            };
            *cursor += 1;
            let name = match (field.id, second_pass) {
                (Some(id), false) => id.as_str().as_ptr(),
                (None, true) => self.borrowed.shown(self.arena.name(&field.span)).as_ptr(),
                _ => continue,
            };
            let value = self.borrowed.shown(self.arena.value(&field.span));
            return Some((name, value.as_ptr()));
        }
    }
}
