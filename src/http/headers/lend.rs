//! What C borrows from the fields, beyond their own names and values.

use std::borrow::Cow;

use super::{Fields, Key, Name, content};

/// Strings made from fields. Each lasts until a field of its name changes.
#[derive(Default)]
pub(super) struct Loans {
    media_type: Option<Vec<u8>>,
    /// Names, with their joined values.
    lists: Vec<(Vec<u8>, Vec<u8>)>,
}

impl Loans {
    #[inline]
    pub(super) fn end(&mut self, key: Key<'_>) {
        if key.id == Some(Name::ContentType) {
            self.media_type = None;
        }
        if !self.lists.is_empty() {
            self.lists
                .retain(|(name, _)| !name.eq_ignore_ascii_case(key.text));
        }
    }
}

/// Each pointer is to a C string.
impl Fields {
    pub(crate) fn lend_list(&mut self, name: &[u8]) -> Option<*const u8> {
        let lent = (self.loans.lists.iter()).find(|(other, _)| other.eq_ignore_ascii_case(name));
        if let Some((_, list)) = lent {
            return Some(list.as_ptr());
        }
        match self.list(name)? {
            Cow::Borrowed(value) => Some(value.as_ptr()),
            Cow::Owned(mut list) => {
                list.push(0);
                let pointer = list.as_ptr();
                self.loans.lists.push((name.into(), list));
                Some(pointer)
            }
        }
    }

    pub(crate) fn lend_media_type(&mut self) -> Option<*const u8> {
        if self.loans.media_type.is_none() {
            let (media_type, _) = content::split_content_type(self.one(Name::ContentType)?)?;
            self.loans.media_type = Some([media_type, b"\0"].concat());
        }
        self.loans.media_type.as_ref().map(Vec::as_ptr)
    }

    /// The name and value at `cursor`, which starts at 0 and is moved on.
    ///
    /// Programs written for libsoup get well-known names first, and in their usual
    /// spelling whatever the peer sent. So the cursor passes over the table twice.
    pub(crate) fn lend_next(&self, cursor: &mut usize) -> Option<(*const u8, *const u8)> {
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
                (Some(id), false) => id.as_str().as_bytes(),
                (None, true) => self.arena.name(&field.place),
                _ => continue,
            };
            return Some((name.as_ptr(), self.arena.value(&field.place).as_ptr()));
        }
    }
}
