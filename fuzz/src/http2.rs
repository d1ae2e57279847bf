//! HTTP/2 frames from a fuzzer's bytes.
//!
//! Raw bytes seldom get past the lengths and HPACK. So each record of the
//! input, up to a byte of 0xff, becomes one frame. It has a kind, flags and a stream, and then the payload.

use crate::split;

pub const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
pub const HEADERS: u8 = 1;
pub const SETTINGS: u8 = 4;
const END_HEADERS: u8 = 4;
const STREAMS: [u32; 8] = [1, 3, 5, 0, 1, 3, 7, 2];

pub fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u32).to_be_bytes();
    [&length[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

/// The first ten kinds are HTTP/2's own. Each later one is a head, written as lines after one of `openings`.
pub fn frames(data: &[u8], openings: &[&str]) -> Vec<Vec<u8>> {
    let records = data.split(|&byte| byte == 0xff);
    let frames = records.filter_map(|record| {
        let (&[kind, flags, stream], payload) = record.split_first_chunk()?;
        let stream = STREAMS[usize::from(stream) % STREAMS.len()];
        let kind = usize::from(kind) % (10 + openings.len());
        Some(match kind.checked_sub(10) {
            None => frame(kind as u8, flags, stream, payload),
            Some(index) => {
                let lines = [openings[index].as_bytes(), payload].concat();
                frame(HEADERS, flags & 1 | END_HEADERS, stream, &block(&lines))
            }
        })
    });
    frames.collect()
}

/// Lines such as `Name: value`, as HPACK's plain literals.
fn block(lines: &[u8]) -> Vec<u8> {
    let mut block = Vec::new();
    for line in lines.split(|&byte| byte == b'\n') {
        let (name, value) = split(line.trim_ascii(), b' ');
        let name = name.strip_suffix(b":").unwrap_or(name);
        if !name.is_empty() {
            block.push(0);
            push_text(&mut block, &name.to_ascii_lowercase());
            push_text(&mut block, value);
        }
    }
    block
}

fn push_text(block: &mut Vec<u8>, text: &[u8]) {
    block.push(text.len().min(127) as u8);
    if let Some(mut rest) = text.len().checked_sub(127) {
        while rest >= 128 {
            block.push(rest as u8 | 128);
            rest >>= 7;
        }
        block.push(rest as u8);
    }
    block.extend(text);
}
