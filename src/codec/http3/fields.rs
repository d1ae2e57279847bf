//! Checking a decoded field section (RFC 9114, sections 4.2 and 4.3).

use super::{Code, Violation};
use crate::{
    codec::http2::{FieldList, append_fields, check_field},
    http::{Fields, syntax},
};

const MALFORMED: Violation = Violation::new(Code::MESSAGE_ERROR, "a field is malformed");

/// A head whose other fields have gone into a message's headers.
pub(crate) struct Head<'a, const N: usize> {
    /// The values of the pseudo-headers that were asked for.
    pub(crate) pseudo: [Option<&'a [u8]>; N],
    pub(crate) content_length: Option<u64>,
}

impl<'a, const N: usize> Head<'a, N> {
    /// Adds the regular fields to `fields`. `names` are the pseudo-headers that may come before them.
    pub(crate) fn read(
        list: &'a FieldList,
        names: [&str; N],
        fields: &mut Fields,
    ) -> Result<Self, Violation> {
        let (mut pseudo, mut content_length) = ([None; N], None);
        let count = list.iter().take_while(|it| it.0.starts_with(b":")).count();
        for (name, value) in list.iter().take(count) {
            let index = names.iter().position(|known| known.as_bytes() == name);
            if pseudo[index.ok_or(MALFORMED)?].replace(value).is_some() {
                return Err(MALFORMED);
            }
        }
        for (name, value) in list.iter().skip(count) {
            check_field(name, value).map_err(|_| MALFORMED)?;
            if name == b"content-length" {
                let length = syntax::decimal(syntax::trim_blanks(value)).ok_or(MALFORMED)?;
                if *content_length.get_or_insert(length) != length {
                    return Err(MALFORMED);
                }
            }
        }
        append_fields(list.iter().skip(count), fields).map_err(|_| MALFORMED)?;
        Ok(Self {
            pseudo,
            content_length: content_length.map(i64::unsigned_abs),
        })
    }
}

pub(crate) fn append_trailers(list: &FieldList, fields: &mut Fields) -> Result<(), Violation> {
    if list.is_too_large() {
        let cause = "the trailers are too large";
        return Err(Violation::new(Code::MESSAGE_ERROR, cause));
    }
    Head::read(list, [], fields).map(drop)
}
