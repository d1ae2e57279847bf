//! What h2 does not tell of a client's field blocks: that one is unfinished, or too large.
//!
//! h2 drops the trailers that pass its limit, without a word. So it is given a higher
//! limit than ours, [`decoding_limit`], and trailers that it cuts are past ours either
//! in what is left of them or in their size on the wire.

use std::time::Instant;

use crate::wire::http2::{Block, Blocks};

/// h2's limit, where ours is `limit`. Huffman's code makes a field at most 1.6 times
/// its size on the wire, and its name may be one of 4 KiB from the table.
pub(super) fn decoding_limit(limit: usize) -> u32 {
    u32::try_from(limit.saturating_mul(3).saturating_add(8192)).unwrap_or(u32::MAX)
}

pub(super) struct Heads {
    blocks: Blocks,
    is_unfinished: bool,
    since: Option<Instant>,
    /// The highest stream so far. A block that does not raise it is trailers.
    last_stream: u32,
    is_trailers: bool,
    largest_trailers: usize,
}

impl Default for Heads {
    fn default() -> Self {
        Self {
            blocks: Blocks::of_client(),
            is_unfinished: false,
            since: None,
            last_stream: 0,
            is_trailers: false,
            largest_trailers: 0,
        }
    }
}

impl Heads {
    /// Takes note of the next bytes of the connection.
    pub(super) fn follow(&mut self, input: &[u8]) {
        self.blocks.follow(input, |block| match block {
            Block::Begins { stream } => {
                self.is_unfinished = true;
                self.is_trailers = stream <= self.last_stream;
                self.last_stream = self.last_stream.max(stream);
            }
            Block::Reaches(size) if self.is_trailers => {
                self.largest_trailers = self.largest_trailers.max(size);
            }
            Block::Reaches(_) => {}
            Block::Ends => (self.is_unfinished, self.since) = (false, None),
        });
    }

    /// Whether any trailers so far took more than `limit` bytes on the wire.
    pub(super) fn had_trailers_over(&self, limit: usize) -> bool {
        self.largest_trailers > limit
    }

    /// When this was first asked during the head that is now unfinished, if one is.
    pub(super) fn unfinished_since(&mut self) -> Option<Instant> {
        (self.is_unfinished).then(|| *self.since.get_or_insert_with(Instant::now))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEADERS: u8 = 1;
    const CONTINUATION: u8 = 9;
    const END_HEADERS: u8 = 4;

    #[test]
    fn a_head_is_unfinished_from_its_first_header_to_its_last_byte_in_any_split() {
        let frame = |kind, flags, payload: &[u8]| {
            [
                &[0, 0, payload.len() as u8, kind, flags, 0, 0, 0, 1],
                payload,
            ]
            .concat()
        };
        let decoy = frame(0, END_HEADERS, &frame(HEADERS, 0, b""));
        let before = [b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", &decoy[..]].concat();
        let head = [
            frame(HEADERS, 0, b"abc"),
            frame(CONTINUATION, 0, b""),
            frame(CONTINUATION, END_HEADERS, b"de"),
        ]
        .concat();
        let input = [&before[..], &head, &decoy].concat();
        let unfinished = before.len() + 9..before.len() + head.len();
        for step in 1..input.len() {
            let (mut heads, mut offset) = (Heads::default(), 0);
            for piece in input.chunks(step) {
                heads.follow(piece);
                offset += piece.len();
                assert_eq!(
                    heads.unfinished_since().is_some(),
                    unfinished.contains(&offset),
                    "at {offset}, in steps of {step}"
                );
            }
        }
    }
}
