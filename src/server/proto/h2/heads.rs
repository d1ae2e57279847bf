//! Rewriting a client's field blocks before h2 sees them, so that a bad one fails only its stream.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{
    abuse::{AbuseGuard, UnfinishedHead},
    plain_heads::PlainHeads,
};
use crate::{
    codec::http2::{
        FieldList, FrameHeader, Note, Role, Violation, check_field, is_plain_target, write_field,
    },
    http::{percent, syntax},
};

/// h2's limit, where ours is `limit`. It has room for a target whose every byte is escaped.
pub(super) fn decoding_limit(limit: usize) -> u32 {
    u32::try_from(limit.saturating_mul(3).saturating_add(8192)).unwrap_or(u32::MAX)
}

pub(super) struct RequestFilter {
    pub(super) abuse: Arc<Mutex<AbuseGuard>>,
    pub(super) plain_heads: Arc<Mutex<PlainHeads>>,
}

impl Role for RequestFilter {
    fn on_block_start(&mut self) {
        self.abuse.lock().head = UnfinishedHead::Begun;
    }

    fn on_violation(&mut self, violation: Violation, _out: &mut Vec<u8>) {
        self.abuse.lock().fail(violation.reason);
    }

    fn divert(&mut self, frame: FrameHeader, fields: &mut FieldList, block: &mut Vec<u8>) -> bool {
        self.abuse.lock().head = UnfinishedHead::None;
        self.plain_heads.lock().offer(frame.stream, fields, block)
    }

    fn rewrite(&mut self, _: FrameHeader, fields: &FieldList, block: &mut Vec<u8>) -> bool {
        if fields.is_too_large() {
            // The least that h2 takes for a request. It ignores these in trailers.
            write_field(block, b":method", b"GET");
            write_field(block, b":scheme", b"https");
            write_field(block, b":path", b"/");
            Note::Fault.write(block, "too large");
        } else if fields.iter().all(|(name, value)| is_allowed(name, value)) {
            write_request(fields, block);
        } else {
            // For this field h2 resets the stream with PROTOCOL_ERROR (RFC 9113, section 8.1.1).
            write_field(block, b"connection", b"");
        }
        true
    }
}

fn is_allowed(name: &[u8], value: &[u8]) -> bool {
    match name {
        b":method" => syntax::is_token(value),
        b":path" if value.starts_with(b"/") => true,
        b":path" | b":scheme" | b":authority" => value.is_ascii(),
        _ => check_field(name, value).is_ok(),
    }
}

fn write_request(fields: &FieldList, block: &mut Vec<u8>) {
    let mut odd_target = None;
    for (name, value) in fields.iter().filter(|(name, _)| !Note::is_name(name)) {
        if name == b":path" && !is_plain_target(value) {
            write_field(block, name, b"/");
            odd_target = Some(value);
        } else {
            write_field(block, name, value);
        }
    }
    if let Some(target) = odd_target {
        let mut escaped = String::new();
        percent::encode(&mut escaped, target, |byte| {
            byte.is_ascii_graphic() && byte != b'%'
        });
        Note::Target.write(block, escaped);
    }
}
