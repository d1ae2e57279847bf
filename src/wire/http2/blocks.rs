//! Following a peer's field blocks on the wire, since h2 tells only of whole ones that it has decoded.

const PREFACE_SIZE: usize = 24;
const HEADERS: u8 = 1;
const CONTINUATION: u8 = 9;
const END_HEADERS: u8 = 4;
const STREAM_MASK: u32 = u32::MAX >> 1;

/// What happens to a block: a head, an informational response or trailers.
#[derive(Clone, Copy)]
pub(crate) enum Block {
    Begins {
        stream: u32,
    },
    /// A frame was announced that brings it to this size.
    Reaches(usize),
    Ends,
}

/// Follows frames by their lengths. Judging them is left to h2.
pub(crate) struct Blocks {
    /// The header of the current frame, and how much of it has come.
    header: [u8; 9],
    filled: usize,
    /// The bytes up to the next header.
    left: usize,
    size: usize,
}

impl Blocks {
    pub(crate) fn of_client() -> Self {
        Self {
            left: PREFACE_SIZE,
            ..Self::of_server()
        }
    }

    pub(crate) fn of_server() -> Self {
        Self {
            header: [0; 9],
            filled: 9,
            left: 0,
            size: 0,
        }
    }

    /// Takes the next bytes of the connection, and reports what they do.
    pub(crate) fn follow(&mut self, mut input: &[u8], mut report: impl FnMut(Block)) {
        loop {
            if self.filled < self.header.len() {
                let count = input.len().min(self.header.len() - self.filled);
                self.header[self.filled..][..count].copy_from_slice(&input[..count]);
                (self.filled, input) = (self.filled + count, &input[count..]);
                if self.filled < self.header.len() {
                    return;
                }
                self.begin_frame(&mut report);
            }
            let Some(rest) = input.get(self.left..) else {
                self.left -= input.len();
                return;
            };
            (self.filled, input) = (0, rest);
            let [_, _, _, kind, flags, ..] = self.header;
            if matches!(kind, HEADERS | CONTINUATION) && flags & END_HEADERS != 0 {
                report(Block::Ends);
            }
        }
    }

    fn begin_frame(&mut self, report: &mut impl FnMut(Block)) {
        let [high, middle, low, kind, _, stream @ ..] = self.header;
        self.left = u32::from_be_bytes([0, high, middle, low]) as usize;
        if kind == HEADERS {
            let stream = u32::from_be_bytes(stream) & STREAM_MASK;
            report(Block::Begins { stream });
            self.size = 0;
        }
        if matches!(kind, HEADERS | CONTINUATION) {
            self.size = self.size.saturating_add(self.left);
            report(Block::Reaches(self.size));
        }
    }
}
