//! The header of a frame (RFC 9113, section 4.1).

/// What a client sends before its first frame.
pub(crate) const PREFACE_SIZE: usize = 24;

pub(crate) const HEADER_SIZE: usize = 9;

/// The largest payload that every peer takes.
pub(super) const LEAST_FRAME_SIZE: usize = 16 * 1024;

/// The type of a frame. Only those that matter in front of h2 have names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kind(u8);

impl Kind {
    pub(crate) const DATA: Self = Self(0);
    pub(crate) const HEADERS: Self = Self(1);
    pub(crate) const PING: Self = Self(6);
    pub(crate) const GOAWAY: Self = Self(7);
    pub(crate) const CONTINUATION: Self = Self(9);
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FrameHeader {
    pub(crate) length: usize,
    pub(crate) kind: Kind,
    pub(crate) flags: u8,
    pub(crate) stream: u32,
}

impl FrameHeader {
    pub(crate) const END_STREAM: u8 = 0x1;
    pub(super) const ACK: u8 = 0x1;
    pub(super) const END_HEADERS: u8 = 0x4;
    pub(super) const PADDED: u8 = 0x8;
    pub(super) const PRIORITY: u8 = 0x20;

    pub(crate) fn parse(bytes: &[u8; HEADER_SIZE]) -> Self {
        let [high, middle, low, kind, flags, stream @ ..] = *bytes;
        Self {
            length: u32::from_be_bytes([0, high, middle, low]) as usize,
            kind: Kind(kind),
            flags,
            stream: u32::from_be_bytes(stream) & (u32::MAX >> 1),
        }
    }

    pub(crate) fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&(self.length as u32).to_be_bytes()[1..]);
        out.extend_from_slice(&[self.kind.0, self.flags]);
        out.extend_from_slice(&self.stream.to_be_bytes());
    }
}

/// Appends the `HEADERS` frame `like`, with `payload` and the `CONTINUATION` frames that this takes.
pub(crate) fn write_block(out: &mut Vec<u8>, like: FrameHeader, mut payload: &[u8]) {
    let (mut kind, mut flags) = (Kind::HEADERS, like.flags & !FrameHeader::END_HEADERS);
    out.reserve(HEADER_SIZE + payload.len());
    loop {
        let (piece, rest) = payload.split_at(payload.len().min(LEAST_FRAME_SIZE));
        if rest.is_empty() {
            flags |= like.flags & FrameHeader::END_HEADERS;
        }
        let header = FrameHeader {
            length: piece.len(),
            kind,
            flags,
            stream: like.stream,
        };
        header.write(out);
        out.extend_from_slice(piece);
        if rest.is_empty() {
            return;
        }
        (kind, flags, payload) = (Kind::CONTINUATION, 0, rest);
    }
}
