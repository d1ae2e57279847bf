//! Ending a connection whose server sends field blocks that h2 would mishandle.
//!
//! h2 queues any number of informational responses for a stream that nobody polls,
//! and drops without a word the trailers that pass its limit. A server that is only
//! somewhat past our limits fails just its stream, elsewhere.

use std::collections::VecDeque;

use super::STREAMS;
use crate::{
    client::connection::malformed,
    limits,
    wire::http2::{Block, Blocks},
};

const BLOCKS_OF_A_STREAM: usize = 2 * limits::INFORMATIONAL_RESPONSES;

/// On the wire. Decoded it is at most 1.6 times that, so it fits h2's limit beside what ours allows.
const BLOCK_SIZE: usize = limits::RESPONSE_HEAD_SIZE * 3 / 2;

/// Makes the check of a connection's input.
pub(super) fn check() -> impl FnMut(&[u8]) -> Result<(), glib::Error> + Send {
    let mut blocks = Blocks::of_server();
    // The blocks of each recent stream, newest first. No more than half of these can be open.
    let mut counts = VecDeque::<(u32, usize)>::new();
    move |input| {
        let mut fault = None;
        blocks.follow(input, |block| match block {
            Block::Begins { stream } => match counts.iter_mut().find(|(id, _)| *id == stream) {
                Some((_, BLOCKS_OF_A_STREAM)) => {
                    fault = Some(malformed("too many informational responses"));
                }
                Some((_, count)) => *count += 1,
                None => {
                    counts.push_front((stream, 1));
                    counts.truncate(2 * STREAMS);
                }
            },
            Block::Reaches(size) if size > BLOCK_SIZE => fault = Some(super::too_large()),
            Block::Reaches(_) | Block::Ends => {}
        });
        fault.map_or(Ok(()), Err)
    }
}
