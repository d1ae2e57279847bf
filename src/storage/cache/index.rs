//! The index of a cache directory, in libsoup's format: one serialised GVariant.

use std::io;

use glib::{Variant, prelude::*, variant::DictEntry};

use super::{
    entry::{Entry, VARIANT_FIELD, storable},
    freshness::Freshness,
};
use crate::{MessageHeaders, MessageHeadersType, Status};

pub(super) const FILE: &str = "soup.cache2";

const VERSION: u16 = 5;

/// URI, must revalidate, lifetime, initial age, response time, hits, length, status, fields.
type Record = (
    String,
    bool,
    u32,
    u32,
    u32,
    u32,
    u32,
    u16,
    Vec<DictEntry<String, String>>,
);
type Index = (u16, Vec<Record>);

/// The name of the body that the index lists under `uri`: its `g_str_hash`, in decimal.
pub(super) fn body_name(uri: &str) -> String {
    let step = |hash: u32, byte: u8| {
        hash.wrapping_mul(33)
            .wrapping_add_signed(byte.cast_signed().into())
    };
    uri.bytes().fold(5381, step).to_string()
}

pub(super) fn encode<'a>(entries: impl Iterator<Item = &'a Entry>) -> Variant {
    let records: Vec<Record> = entries
        .map(|entry| {
            let Freshness {
                lifetime,
                initial_age,
                response_time,
                must_revalidate,
            } = entry.freshness;
            let variant = entry
                .variant
                .clone()
                .map(|digest| (VARIANT_FIELD.to_owned(), digest));
            let fields = entry
                .headers
                .iter()
                .chain(variant)
                .map(|(name, value)| DictEntry::new(name, value));
            (
                entry.uri.clone(),
                must_revalidate,
                lifetime,
                initial_age,
                response_time,
                entry.hits,
                entry.length,
                entry.status.code(),
                fields.collect(),
            )
        })
        .collect();
    (VERSION, records).to_variant()
}

/// The contents of an index file, if they are sound and of our version.
pub(super) fn check(file: Vec<u8>) -> io::Result<Variant> {
    let index = Variant::from_data::<Index, _>(file);
    let version = index
        .is_normal_form()
        .then(|| index.child_value(0).get::<u16>())
        .flatten();
    match version {
        Some(VERSION) => Ok(index),
        _ => Err(io::Error::other(format!(
            "{FILE} is damaged, or not of version {VERSION}. It is left as it is until the cache is cleared"
        ))),
    }
}

/// The entries of a checked index.
pub(super) fn decode(index: &Variant) -> Vec<Entry> {
    let (_, records) = index.get::<Index>().unwrap_or_default();
    records.into_iter().filter_map(entry).collect()
}

fn entry(record: Record) -> Option<Entry> {
    let (uri, must_revalidate, lifetime, initial_age, response_time, hits, length, status, fields) =
        record;
    let headers = MessageHeaders::new(MessageHeadersType::Response);
    for field in fields {
        headers.try_append(field.key(), field.value()).ok()?;
    }
    Some(Entry {
        file: body_name(&uri),
        uri,
        status: Some(Status::new(status))
            .filter(|status| status.is_valid() && !status.is_informational())?,
        variant: headers.one(VARIANT_FIELD),
        headers: storable(&headers),
        freshness: Freshness {
            lifetime,
            initial_age,
            response_time,
            must_revalidate,
        },
        hits,
        length,
        serial: 0,
    })
}
