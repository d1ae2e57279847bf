//! A stored response, and the requests that it can answer.

use std::collections::HashSet;

use glib::{Checksum, ChecksumType, Uri, UriHideFlags};

use super::freshness::Freshness;
use crate::{MessageHeaders, MessageHeadersType, Status, header, http::syntax};

/// Fields about one connection or one delivery. Replaying a cookie would undo a later one.
const NOT_STORED: [&str; 12] = [
    "Connection",
    "Keep-Alive",
    "Proxy-Authenticate",
    "Proxy-Authentication-Info",
    "Proxy-Connection",
    "Set-Cookie",
    "Strict-Transport-Security",
    "TE",
    "Trailer",
    "Transfer-Encoding",
    "Upgrade",
    VARIANT_FIELD,
];

/// The field under which the index holds [`Entry::variant`].
pub(super) const VARIANT_FIELD: &str = "Bisque-Variant";

/// About what a field takes in its table, without its text.
const FIELD_SIZE: usize = 64;

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) uri: String,
    pub(super) status: Status,
    /// Shared by the clones, and so never changed.
    pub(super) headers: MessageHeaders,
    /// A digest of the request's fields that `Vary` names. libsoup records none.
    pub(super) variant: Option<String>,
    pub(super) freshness: Freshness,
    pub(super) hits: u32,
    pub(super) length: u32,
    /// The name of the body in the directory.
    pub(super) file: String,
    /// Set by the store, to tell this response from a later one for its URI.
    pub(super) serial: u64,
}

/// A URI as the index spells it.
pub(super) fn uri_string(uri: &Uri) -> String {
    uri.to_string_partial(UriHideFlags::PASSWORD).into()
}

/// The part of a spelled URI that names the resource.
pub(super) fn key(uri: &str) -> &str {
    uri.split_once('#').map_or(uri, |(resource, _)| resource)
}

/// A copy of a response's fields with only those that are stored.
pub(super) fn storable(headers: &MessageHeaders) -> MessageHeaders {
    let copy = headers.copy();
    copy.clean_connection_headers();
    NOT_STORED.iter().for_each(|name| copy.remove(name));
    copy
}

/// Adds the fields of `source` to `target`.
pub(super) fn copy_fields(source: &MessageHeaders, target: &MessageHeaders) {
    for (name, value) in source.iter_bytes() {
        target.lock().append(name.as_str(), value);
    }
}

fn varies_on(response: &MessageHeaders) -> Vec<String> {
    header::parse_list(
        response
            .list("Vary")
            .unwrap_or_default()
            .to_ascii_lowercase(),
    )
}

/// The digest of what `request` says in the fields that `response` varies on, which may be secret.
pub(super) fn variant(request: &MessageHeaders, response: &MessageHeaders) -> Option<String> {
    digest(request, response, |name, value| {
        // These say who is asking, and their commas separate no list.
        if matches!(name, "authorization" | "cookie") || value.contains(&b'"') {
            return value.to_vec();
        }
        // RFC 9111, 4.1: white space in a list, and the case of these items, mean nothing.
        let mut value = (value.split(|&byte| byte == b','))
            .map(syntax::trim_blanks)
            .collect::<Vec<_>>()
            .join(&b", "[..]);
        if matches!(
            name,
            "accept-charset" | "accept-encoding" | "accept-language"
        ) {
            value.make_ascii_lowercase();
        }
        value
    })
}

fn digest(
    request: &MessageHeaders,
    response: &MessageHeaders,
    normalize: fn(&str, &[u8]) -> Vec<u8>,
) -> Option<String> {
    let mut names = varies_on(response);
    names.sort_unstable();
    names.dedup();
    let mut digest = Checksum::new(ChecksumType::Sha256).filter(|_| !names.is_empty())?;
    for name in names {
        digest.update(name.as_bytes());
        if let Some(value) = request.lock().list(name.as_str()) {
            digest.update(b":");
            digest.update(&normalize(&name, &value));
        }
        digest.update(b"\n");
    }
    digest.string()
}

impl Entry {
    /// Whether the server would choose this response for `request` (RFC 9111, 4.1).
    pub(super) fn is_variant_for(&self, request: &MessageHeaders) -> bool {
        if self.variant.is_some() {
            // Release 0.1.0 stored the digest of the fields as they were.
            return self.variant == variant(request, &self.headers)
                || self.variant == digest(request, &self.headers, |_, value| value.into());
        }
        // libsoup stores nothing of the request, but `Content-Encoding` shows what it accepted.
        let is_accepted = |coding: String| {
            let accepted =
                header::parse_quality_list(request.list("Accept-Encoding").unwrap_or_default());
            accepted
                .acceptable
                .iter()
                .any(|other| other.eq_ignore_ascii_case(&coding))
        };
        varies_on(&self.headers).iter().all(|name| {
            name == "accept-encoding"
                && self
                    .headers
                    .list("Content-Encoding")
                    .is_none_or(is_accepted)
        })
    }

    /// The fields that ask whether this response still stands, for a request that it `is_variant` for.
    pub(super) fn validators(&self, is_variant: bool) -> Vec<(&'static str, Vec<u8>)> {
        // Variants have tags of their own, but may share a date.
        let date = self
            .headers
            .one_bytes("Last-Modified")
            .filter(|_| is_variant);
        [
            ("If-None-Match", self.headers.one_bytes("ETag")),
            ("If-Modified-Since", date),
        ]
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .collect()
    }

    /// The stored fields, updated with those of a 304 (RFC 9111, 3.2).
    pub(super) fn refreshed_headers(&self, update: &MessageHeaders) -> MessageHeaders {
        let update = storable(update);
        // These describe the bytes in the file.
        for name in ["Content-Encoding", "Content-Length", "Content-Range"] {
            update.remove(name);
        }
        let replaced: HashSet<_> = (update.iter().map(|(name, _)| name.to_ascii_lowercase()))
            .chain(["age", "date"].map(String::from))
            .collect();
        let headers = MessageHeaders::new(MessageHeadersType::Response);
        for (name, value) in self.headers.iter_bytes() {
            if !replaced.contains(&name.to_ascii_lowercase()) {
                headers.lock().append(name.as_str(), value);
            }
        }
        copy_fields(&update, &headers);
        headers
    }

    /// About the memory that the entry takes.
    pub(super) fn head_size(&self) -> u64 {
        let fields: usize = self
            .headers
            .lock()
            .iter()
            .map(|(name, value)| FIELD_SIZE + name.len() + value.len())
            .sum();
        (size_of::<Self>() + self.uri.len() + fields) as u64
    }
}
