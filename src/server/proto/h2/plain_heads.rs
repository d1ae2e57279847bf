//! Request heads that bypass h2.
//!
//! h2 would decode each head a second time, into a map that is then copied into the message. A head
//! that h2 is sure to accept as it is waits here instead, and h2 sees three bytes in its place.

use std::collections::VecDeque;

use crate::{
    codec::http2::{FieldList, Note, check_field, is_plain_target, write_field},
    http::syntax,
    limits,
};

/// `:method: GET`, `:scheme: https` and `:path: /`, as indexes (RFC 7541, appendix A).
const PLACEHOLDER: [u8; 3] = [0x82, 0x87, 0x84];

/// A larger head goes through h2. This bounds what the heads of refused streams can hold.
const LARGEST_SIZE: usize = 8 * 1024;
const MOST_FIELDS: usize = 64;

/// The four pseudo-headers come first.
const PSEUDO_HEADERS: usize = 4;

/// A well-formed head that has each pseudo-header once, and repeats no field but `Cookie`.
pub(super) struct PlainHead {
    fields: FieldList,
    /// The positions in `fields` of `:method`, `:authority` and `:path`.
    positions: [usize; 3],
}

impl PlainHead {
    /// The method, the authority and the target.
    pub(super) fn request_line(&self) -> [&[u8]; 3] {
        self.positions.map(|position| self.fields.value(position))
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.fields.iter().skip(PSEUDO_HEADERS)
    }
}

/// The heads of the streams that h2 has yet to hand over, in the order of their ids.
#[derive(Default)]
pub(super) struct PlainHeads {
    waiting: VecDeque<(u32, PlainHead)>,
    last_stream: u32,
}

impl PlainHeads {
    /// Takes `fields` if they are a plain head, and then appends to `block` what h2 is to see.
    pub(super) fn offer(
        &mut self,
        stream: u32,
        fields: &mut FieldList,
        block: &mut Vec<u8>,
    ) -> bool {
        // A later block on a stream holds trailers.
        if stream <= self.last_stream {
            return false;
        }
        self.last_stream = stream;
        let has_room = self.waiting.len() < limits::HTTP2_STREAMS as usize;
        let Some((positions, length)) = has_room.then(|| inspect(fields)).flatten() else {
            return false;
        };
        block.extend_from_slice(&PLACEHOLDER);
        if let Some(length) = length {
            // h2 compares it with the data that follow.
            write_field(block, b"content-length", length);
        }
        let fields = std::mem::take(fields);
        self.waiting
            .push_back((stream, PlainHead { fields, positions }));
        true
    }

    /// The head of `stream`, if it bypassed h2. Drops those of earlier streams, which h2 refused.
    pub(super) fn take(&mut self, stream: u32) -> Option<PlainHead> {
        while self.waiting.front()?.0 <= stream {
            if let Some((id, head)) = self.waiting.pop_front()
                && id == stream
            {
                return Some(head);
            }
        }
        None
    }
}

/// The positions of a plain head's pseudo-headers, and its `Content-Length`.
fn inspect(list: &FieldList) -> Option<([usize; 3], Option<&[u8]>)> {
    if list.is_too_large() || list.size() > LARGEST_SIZE || list.len() > MOST_FIELDS {
        return None;
    }
    let mut fields = list.iter().enumerate();
    let [mut method, mut scheme, mut authority, mut path] = [None; PSEUDO_HEADERS];
    for (position, (name, value)) in fields.by_ref().take(PSEUDO_HEADERS) {
        let slot = match name {
            b":method" if syntax::is_token(value) && value != b"CONNECT" => &mut method,
            b":scheme" if matches!(value, b"https" | b"http") => &mut scheme,
            b":authority" if is_plain_authority(value) => &mut authority,
            b":path" if value.starts_with(b"/") && is_plain_target(value) => &mut path,
            _ => return None,
        };
        *slot = Some(position);
    }
    let positions = scheme.and(Some([method?, authority?, path?]))?;

    // h2's map would move a repeated field next to the first of its name.
    let (mut lengths_seen, mut content_length) = (0u64, None);
    for (position, (name, value)) in fields {
        let bit = 1 << (name.len() % 64);
        let is_repeated = lengths_seen & bit != 0
            && name != b"cookie"
            && list.iter().take(position).any(|(other, _)| other == name);
        lengths_seen |= bit;
        if is_repeated || Note::is_name(name) || check_field(name, value).is_err() {
            return None;
        }
        if name == b"content-length" {
            content_length = Some(value);
        }
    }
    Some((positions, content_length))
}

/// Whether `authority` is a host name or an IPv4 address, with or without a port.
fn is_plain_authority(authority: &[u8]) -> bool {
    let is_of_host = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'.' | b'-');
    match syntax::split_while(authority, is_of_host) {
        ([], _) => false,
        (_, [b':', port @ ..]) => port.iter().all(u8::is_ascii_digit),
        (_, rest) => rest.is_empty(),
    }
}
