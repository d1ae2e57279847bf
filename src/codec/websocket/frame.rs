//! The header of a frame, and the masking of its payload.

use super::Violation;

/// A masking key.
pub(crate) type Key = [u8; 4];

/// The longest payload of a control frame, and the longest that needs no extended length.
pub(super) const SHORT_PAYLOAD: usize = 125;

const MASKED: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Opcode {
    Continuation = 0,
    Text = 1,
    Binary = 2,
    Close = 8,
    Ping = 9,
    Pong = 10,
}

/// The first byte of a frame, which extensions may rewrite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Head(pub(crate) u8);

impl Head {
    const FINAL: u8 = 0x80;
    const RESERVED: u8 = 0x70;
    /// RSV1, which permessage-deflate sets on the first frame of a compressed message.
    pub(crate) const COMPRESSED: u8 = 0x40;

    /// The longest payload of a control frame.
    pub(crate) const CONTROL_PAYLOAD: u64 = SHORT_PAYLOAD as u64;

    /// The head of a frame that is a whole message.
    pub(crate) fn whole(opcode: Opcode) -> Self {
        Self(Self::FINAL | opcode as u8)
    }

    /// The header of an unmasked frame with this head, and zeros up to the size of the longest.
    pub(crate) fn header_for(self, length: usize) -> Vec<u8> {
        let (length, mut bytes) = (length as u64, Vec::with_capacity(Header::MAX_SIZE));
        let (head, key) = (self, None);
        Header { head, length, key }.write(&mut bytes);
        bytes.resize(Header::MAX_SIZE, 0);
        bytes
    }

    pub(crate) fn is_final(self) -> bool {
        self.0 & Self::FINAL != 0
    }

    pub(crate) fn is_control(self) -> bool {
        self.0 & 0x08 != 0
    }

    pub(super) fn reserved_bits(self) -> u8 {
        self.0 & Self::RESERVED
    }

    /// `None` for a reserved opcode.
    pub(crate) fn opcode(self) -> Option<Opcode> {
        Some(match self.0 & 0x0f {
            0 => Opcode::Continuation,
            1 => Opcode::Text,
            2 => Opcode::Binary,
            8 => Opcode::Close,
            9 => Opcode::Ping,
            10 => Opcode::Pong,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub(super) head: Head,
    pub(super) length: u64,
    pub(super) key: Option<Key>,
}

impl Header {
    pub(super) const MAX_SIZE: usize = 14;

    /// Takes a header off `input`, if all of it is there. `masked` is what the peer's role demands.
    pub(super) fn parse(input: &mut &[u8], masked: bool) -> Result<Option<Self>, Violation> {
        let [head, second, ref rest @ ..] = **input else {
            return Ok(None);
        };
        match (second & MASKED != 0, masked) {
            (false, true) => return Err(Violation::Protocol("a frame without a mask")),
            (true, false) => return Err(Violation::Protocol("a masked frame")),
            _ => {}
        }
        let (extension, least) = match second & !MASKED {
            126.. if Head(head).is_control() => {
                return Err(Violation::Protocol("too long a control frame"));
            }
            126 => (2, SHORT_PAYLOAD as u64 + 1),
            127 => (8, 1 << 16),
            _ => (0, 0),
        };
        let Some((digits, rest)) = rest.split_at_checked(extension) else {
            return Ok(None);
        };
        let length = match digits {
            [] => u64::from(second & !MASKED),
            _ => (digits.iter()).fold(0, |length, &digit| length << 8 | u64::from(digit)),
        };
        if length < least {
            return Err(Violation::Protocol("a length in more bytes than it needs"));
        }
        let (key, rest) = match rest.split_first_chunk() {
            _ if !masked => (None, rest),
            Some((key, rest)) => (Some(*key), rest),
            None => return Ok(None),
        };
        *input = rest;
        let head = Head(head);
        Ok(Some(Self { head, length, key }))
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let masked = if self.key.is_some() { MASKED } else { 0 };
        let digits = self.length.to_be_bytes();
        let (code, extension) = match self.length {
            ..=125 => (digits[7], 0),
            126..=0xffff => (126, 2),
            _ => (127, 8),
        };
        out.extend_from_slice(&[self.head.0, masked | code]);
        out.extend_from_slice(&digits[digits.len() - extension..]);
        if let Some(key) = &self.key {
            out.extend_from_slice(key);
        }
    }
}

/// Masks or unmasks `bytes`, and turns `key` so that it fits the bytes that follow.
pub(super) fn mask(bytes: &mut [u8], key: &mut Key) {
    let half = u64::from(u32::from_ne_bytes(*key));
    let wide = half << 32 | half;
    let (words, rest) = bytes.as_chunks_mut();
    for word in words {
        *word = (u64::from_ne_bytes(*word) ^ wide).to_ne_bytes();
    }
    for (byte, mask) in rest.iter_mut().zip(wide.to_ne_bytes()) {
        *byte ^= mask;
    }
    key.rotate_left(rest.len() % 4);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_takes_the_fewest_bytes_and_parses_back() {
        for (length, size) in [(0, 2), (125, 2), (126, 4), (0xffff, 4), (0x1_0000, 10)] {
            for key in [None, Some([1, 2, 3, 4])] {
                let head = Head::whole(Opcode::Binary);
                let header = Header { head, length, key };
                let mut wire = Vec::new();
                header.write(&mut wire);
                assert_eq!(wire.len(), size + key.map_or(0, |key| key.len()));
                let parse = |mut input| Header::parse(&mut input, key.is_some());
                assert_eq!(parse(&wire), Ok(Some(header)));
                assert_eq!(parse(&wire[..wire.len() - 1]), Ok(None));
            }
        }
    }

    #[test]
    fn masking_in_two_pieces_is_masking_byte_by_byte() {
        let key = [0x37, 0xfa, 0x21, 0x3d];
        let expected: Vec<_> = (0..40).map(|at| at ^ key[usize::from(at) % 4]).collect();
        for split in 0..40 {
            let (mut bytes, mut key) = (Vec::from_iter(0..40), key);
            mask(&mut bytes[..split], &mut key);
            mask(&mut bytes[split..], &mut key);
            assert_eq!(bytes, expected);
        }
    }
}
