//! The two directions of permessage-deflate.
//!
//! Each makes its zlib state when it first needs it. Without context takeover
//! it gives the state up after each message, so that an idle connection holds none.

use std::cell::Cell;

use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress, Status};

use super::{Head, Opcode, Violation};

/// What ends a flushed stream. The sender cuts it off each message, and the receiver puts it back.
const TRAILER: &[u8] = &[0, 0, 0xff, 0xff];

pub(crate) const MAX_WINDOW_BITS: u8 = 15;

/// What the handshake settled for one direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct DeflateParams {
    pub(crate) no_context_takeover: bool,
    pub(crate) max_window_bits: Option<u8>,
}

thread_local! {
    /// A reset compressor and its window bits, as making one costs more than a short message does.
    static SPARE: Cell<Option<(u8, Compress)>> = const { Cell::new(None) };
}

#[derive(Default)]
pub(crate) struct Deflater {
    params: DeflateParams,
    stream: Option<Compress>,
}

impl Deflater {
    pub(crate) fn new(params: DeflateParams) -> Self {
        let stream = None;
        Self { params, stream }
    }

    /// Compresses a frame that is a whole message, and marks `head`. `None` leaves it as it is.
    pub(crate) fn deflate(&mut self, head: &mut Head, mut input: &[u8]) -> Option<Vec<u8>> {
        let is_message = matches!(head.opcode(), Some(Opcode::Text | Opcode::Binary));
        if !is_message || !head.is_final() || input.is_empty() {
            return None;
        }
        // zlib has no window of 8 bits, but with 9 it looks back only 250 bytes.
        let bits = self
            .params
            .max_window_bits
            .unwrap_or(MAX_WINDOW_BITS)
            .max(9);
        let mut stream = self.stream.take().unwrap_or_else(|| match SPARE.take() {
            Some((spare_bits, spare)) if spare_bits == bits => spare,
            _ => Compress::new_with_window_bits(Compression::default(), false, bits),
        });
        let mut output = Vec::new();
        while !input.is_empty() || output.len() == output.capacity() {
            output.reserve(input.len() / 2 + 64);
            let before = stream.total_in();
            // After a failure the message goes out plain, and the next starts a new context.
            (stream.compress_vec(input, &mut output, FlushCompress::Sync)).ok()?;
            input = &input[(stream.total_in() - before) as usize..];
        }
        output.truncate(output.strip_suffix(TRAILER)?.len());
        if self.params.no_context_takeover {
            stream.reset();
            SPARE.set(Some((bits, stream)));
        } else {
            self.stream = Some(stream);
        }
        head.0 |= Head::COMPRESSED;
        Some(output)
    }
}

#[derive(Default)]
pub(crate) struct Inflater {
    params: DeflateParams,
    stream: Option<Decompress>,
    progress: Progress,
}

#[derive(Default, PartialEq)]
enum Progress {
    #[default]
    Plain,
    /// A compressed message has begun, and has had no bytes.
    Empty,
    Compressed,
    /// The message held a final block, which ends its context.
    Finished,
}

impl Inflater {
    pub(crate) fn new(params: DeflateParams) -> Self {
        Self {
            params,
            ..Self::default()
        }
    }

    /// Inflates a frame of a compressed message, and unmarks `head`. `None` for any other frame.
    ///
    /// It stops as soon as there are more than `room` bytes.
    pub(crate) fn inflate(
        &mut self,
        head: &mut Head,
        input: &[u8],
        room: u64,
    ) -> Result<Option<Vec<u8>>, Violation> {
        match (head.opcode(), head.0 & Head::COMPRESSED != 0) {
            (Some(Opcode::Text | Opcode::Binary), true) => self.progress = Progress::Empty,
            (_, true) => return Err(Violation::Protocol("a misplaced compression bit")),
            (Some(Opcode::Continuation), _) if self.progress != Progress::Plain => {}
            _ => return Ok(None),
        }
        head.0 &= !Head::COMPRESSED;
        if self.progress == Progress::Empty && !input.is_empty() {
            self.progress = Progress::Compressed;
        }
        let room = usize::try_from(room).unwrap_or(usize::MAX);
        let mut output = Vec::new();
        self.feed(input, &mut output, room)?;
        if head.is_final() {
            // Some peers send an empty message as no block at all, which no trailer ends.
            if self.progress != Progress::Empty {
                self.feed(TRAILER, &mut output, room)?;
            }
            if self.params.no_context_takeover || self.progress == Progress::Finished {
                self.stream = None;
            }
            self.progress = Progress::Plain;
        }
        Ok(Some(output))
    }

    fn feed(
        &mut self,
        mut input: &[u8],
        output: &mut Vec<u8>,
        room: usize,
    ) -> Result<(), Violation> {
        let stream = self.stream.get_or_insert_with(|| Decompress::new(false));
        while !input.is_empty() || output.len() == output.capacity() {
            if output.len() == output.capacity() {
                let wanted = output.len().max(input.len().saturating_mul(3)).max(256);
                let allowed = (room - output.len()).saturating_add(1);
                (output.try_reserve_exact(wanted.min(allowed)))
                    .map_err(|_| Violation::MessageTooBig)?;
            }
            let before = stream.total_in();
            let status = (stream.decompress_vec(input, output, FlushDecompress::None))
                .map_err(|_| Violation::Protocol("data that does not inflate"))?;
            input = &input[(stream.total_in() - before) as usize..];
            if output.len() > room {
                return Err(Violation::MessageTooBig);
            }
            if status == Status::StreamEnd {
                stream.reset(false);
                self.progress = Progress::Finished;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inflate(
        inflater: &mut Inflater,
        head: u8,
        input: &[u8],
        room: u64,
    ) -> Result<Vec<u8>, Violation> {
        (inflater.inflate(&mut Head(head), input, room)).map(Option::unwrap)
    }

    fn deflate(deflater: &mut Deflater, input: &[u8]) -> Vec<u8> {
        (deflater.deflate(&mut Head::whole(Opcode::Binary), input)).unwrap()
    }

    #[test]
    fn the_examples_of_rfc_7692_inflate() {
        let mut inflater = Inflater::default();
        for input in [
            &b"\xf2\x48\xcd\xc9\xc9\x07\x00"[..],
            b"\xf2\x00\x11\x00\x00",
            b"\x00\x05\x00\xfa\xffHello\x00",
            b"\xf3\x48\xcd\xc9\xc9\x07\x00\x00",
            b"\xf2\x48\x05\x00\x00\x00\xff\xff\xca\xc9\xc9\x07\x00",
        ] {
            assert_eq!(inflate(&mut inflater, 0xc1, input, 5).unwrap(), b"Hello");
        }
    }

    #[test]
    fn an_empty_payload_leaves_the_context_whole() {
        let (mut deflater, mut inflater) = (Deflater::default(), Inflater::default());
        for _ in 0..2 {
            assert_eq!(inflate(&mut inflater, 0xc1, b"", 5).unwrap(), b"");
            assert_eq!(inflate(&mut inflater, 0x41, b"", 5).unwrap(), b"");
            assert_eq!(inflate(&mut inflater, 0x80, b"", 5).unwrap(), b"");
            let input = deflate(&mut deflater, b"Hello");
            assert_eq!(inflate(&mut inflater, 0xc1, &input, 5).unwrap(), b"Hello");
        }
    }

    #[test]
    fn inflating_stops_one_byte_past_the_room() {
        let input = deflate(&mut Deflater::default(), &[0; 100_000]);
        let within = |room| inflate(&mut Inflater::default(), 0xc2, &input, room);
        assert_eq!(within(100_000), Ok(vec![0; 100_000]));
        assert_eq!(within(99_999), Err(Violation::MessageTooBig));
    }

    #[test]
    fn only_context_takeover_shortens_a_repeated_message() {
        for no_context_takeover in [false, true] {
            let params = DeflateParams {
                no_context_takeover,
                max_window_bits: None,
            };
            let mut deflater = Deflater::new(params);
            let [first, second] =
                [(); 2].map(|()| deflate(&mut deflater, b"said once, said twice"));
            assert_eq!(second.len() < first.len(), !no_context_takeover);
            assert_eq!(deflater.stream.is_none(), no_context_takeover);
        }
    }

    #[test]
    fn noise_of_every_length_comes_back() {
        let noise = Vec::from_iter(
            (0..600u32).map(|at| (at.pow(3).wrapping_mul(2_654_435_761) >> 24) as u8),
        );
        for length in 1..noise.len() {
            let input = deflate(&mut Deflater::default(), &noise[..length]);
            let output = inflate(&mut Inflater::default(), 0xc2, &input, length as u64);
            assert_eq!(output.unwrap(), noise[..length]);
        }
    }
}
