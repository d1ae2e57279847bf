//! Decoding field blocks, whatever bytes their fields hold (RFC 7541). h2's decoder is private.

use std::collections::VecDeque;

use h2::Reason;

use super::{Violation, huffman};

/// The largest dynamic table. Neither end announces another than the default.
const TABLE_SIZE: usize = 4096;

/// What a field counts beyond its text, in the table and towards a limit (RFC 9113, section 6.5.2).
const FIELD_OVERHEAD: usize = 32;

/// How many times its limit a block may decode to before the peer loses the connection.
/// Short of that the block is decoded to its end, which keeps the table right for other streams.
const EXCESS: usize = 16;

const MALFORMED: Violation = Violation {
    reason: Reason::COMPRESSION_ERROR,
    cause: "a field block cannot be decompressed",
};

/// RFC 7541, appendix A.
const STATIC_TABLE: [(&str, &str); 61] = [
    (":authority", ""),
    (":method", "GET"),
    (":method", "POST"),
    (":path", "/"),
    (":path", "/index.html"),
    (":scheme", "http"),
    (":scheme", "https"),
    (":status", "200"),
    (":status", "204"),
    (":status", "206"),
    (":status", "304"),
    (":status", "400"),
    (":status", "404"),
    (":status", "500"),
    ("accept-charset", ""),
    ("accept-encoding", "gzip, deflate"),
    ("accept-language", ""),
    ("accept-ranges", ""),
    ("accept", ""),
    ("access-control-allow-origin", ""),
    ("age", ""),
    ("allow", ""),
    ("authorization", ""),
    ("cache-control", ""),
    ("content-disposition", ""),
    ("content-encoding", ""),
    ("content-language", ""),
    ("content-length", ""),
    ("content-location", ""),
    ("content-range", ""),
    ("content-type", ""),
    ("cookie", ""),
    ("date", ""),
    ("etag", ""),
    ("expect", ""),
    ("expires", ""),
    ("from", ""),
    ("host", ""),
    ("if-match", ""),
    ("if-modified-since", ""),
    ("if-none-match", ""),
    ("if-range", ""),
    ("if-unmodified-since", ""),
    ("last-modified", ""),
    ("link", ""),
    ("location", ""),
    ("max-forwards", ""),
    ("proxy-authenticate", ""),
    ("proxy-authorization", ""),
    ("range", ""),
    ("referer", ""),
    ("refresh", ""),
    ("retry-after", ""),
    ("server", ""),
    ("set-cookie", ""),
    ("strict-transport-security", ""),
    ("transfer-encoding", ""),
    ("user-agent", ""),
    ("vary", ""),
    ("via", ""),
    ("www-authenticate", ""),
];

/// The fields of one block.
#[derive(Default)]
pub(crate) struct FieldList {
    text: Vec<u8>,
    /// Where each name and its value end in `text`.
    ends: Vec<(usize, usize)>,
    size: usize,
    is_too_large: bool,
}

impl FieldList {
    /// An empty list with room for a usual head.
    pub(in crate::codec) fn with_room() -> Self {
        Self {
            text: Vec::with_capacity(512),
            ends: Vec::with_capacity(16),
            ..Self::default()
        }
    }

    #[cfg(feature = "http3")]
    pub(in crate::codec) fn too_large() -> Self {
        Self {
            is_too_large: true,
            ..Self::default()
        }
    }

    /// Adds a field if it fits within `limit`. `decode` appends its name and value, and returns
    /// where the name ends.
    pub(in crate::codec) fn push(
        &mut self,
        limit: usize,
        decode: impl FnOnce(&mut Vec<u8>) -> Option<usize>,
    ) -> Option<()> {
        let start = self.text.len();
        let middle = decode(&mut self.text)?;
        self.size = (self.size).saturating_add(self.text.len() - start + FIELD_OVERHEAD);
        if self.size <= limit {
            self.ends.push((middle, self.text.len()));
        } else {
            self.text.truncate(start);
            self.is_too_large = true;
        }
        Some(())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let mut start = 0;
        self.ends.iter().map(move |&(middle, end)| {
            let name = &self.text[std::mem::replace(&mut start, end)..middle];
            (name, &self.text[middle..end])
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The value of the field at `position`.
    pub(crate) fn value(&self, position: usize) -> &[u8] {
        let (middle, end) = self.ends[position];
        &self.text[middle..end]
    }

    /// The bytes of the names and the values.
    #[cfg(feature = "http3")]
    pub(crate) fn text_size(&self) -> usize {
        self.text.len()
    }

    /// The size that counts towards a limit.
    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// Whether the block is past the limit, so that fields are missing here.
    pub(crate) fn is_too_large(&self) -> bool {
        self.is_too_large
    }
}

/// Decodes the blocks of one direction of a connection, in their order.
pub(super) struct Decoder {
    /// The dynamic table, newest first: a name and its value, and the length of the name.
    table: VecDeque<(Box<[u8]>, usize)>,
    size: usize,
    capacity: usize,
}

impl Default for Decoder {
    fn default() -> Self {
        Self {
            table: VecDeque::new(),
            size: 0,
            capacity: TABLE_SIZE,
        }
    }
}

impl Decoder {
    /// Keeps the fields that fit within `limit`. After an error no later block can be decoded.
    pub(super) fn decode(
        &mut self,
        mut block: &[u8],
        limit: usize,
    ) -> Result<FieldList, Violation> {
        while let [0x20..0x40, ..] = block {
            let capacity = integer(&mut block, 5).filter(|&capacity| capacity <= TABLE_SIZE);
            self.capacity = capacity.ok_or(MALFORMED)?;
            self.evict();
        }
        let mut list = FieldList::with_room();
        while !block.is_empty() {
            (list.push(limit, |text| self.field(&mut block, text))).ok_or(MALFORMED)?;
            if list.size / EXCESS > limit.max(TABLE_SIZE) {
                return Err(Violation::TOO_LARGE);
            }
        }
        Ok(list)
    }

    /// Appends the next field's name and value to `text`, and returns where the name ends.
    fn field(&mut self, block: &mut &[u8], text: &mut Vec<u8>) -> Option<usize> {
        let (start, first) = (text.len(), *block.first()?);
        let index = integer(block, prefix_bits(first)?)?;
        let mut value = None;
        if first < 0x80 && index == 0 {
            string(block, text)?;
        } else {
            let entry = self.entry(index)?;
            text.extend_from_slice(entry.0);
            value = (first >= 0x80).then_some(entry.1);
        }
        let middle = text.len();
        match value {
            Some(value) => text.extend_from_slice(value),
            None => string(block, text)?,
        }
        if let 0x40..0x80 = first {
            self.size += text.len() - start + FIELD_OVERHEAD;
            (self.table).push_front((text[start..].into(), middle - start));
            self.evict();
        }
        Some(middle)
    }

    fn entry(&self, index: usize) -> Option<(&[u8], &[u8])> {
        let index = index.checked_sub(1)?;
        if let Some((name, value)) = STATIC_TABLE.get(index) {
            return Some((name.as_bytes(), value.as_bytes()));
        }
        let (text, name_length) = self.table.get(index - STATIC_TABLE.len())?;
        Some(text.split_at(*name_length))
    }

    fn evict(&mut self) {
        while self.size > self.capacity
            && let Some((text, _)) = self.table.pop_back()
        {
            self.size -= text.len() + FIELD_OVERHEAD;
        }
    }
}

/// How many bits of a field's first byte belong to its index. `None` for a change of the table's size.
fn prefix_bits(first: u8) -> Option<u32> {
    match first {
        0x80.. => Some(7),
        0x40.. => Some(6),
        0x20.. => None,
        _ => Some(4),
    }
}

/// Takes a number that starts in the lowest `bits` of the first byte (RFC 7541, section 5.1).
pub(crate) fn integer(input: &mut &[u8], bits: u32) -> Option<usize> {
    let mask = (1 << bits) - 1;
    let mut number = usize::from(*input.split_off_first()?) & mask;
    if number < mask {
        return Some(number);
    }
    for shift in [0, 7, 14, 21] {
        let byte = usize::from(*input.split_off_first()?);
        number += (byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

/// Takes a string as it is on the wire.
fn coded_string<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = integer(input, 7)?;
    input.split_off(..length)
}

fn string(input: &mut &[u8], text: &mut Vec<u8>) -> Option<()> {
    prefixed_string(input, 7, text)
}

/// Takes a string whose length starts in the lowest `bits` of the first byte. The bit above those
/// tells whether it has the Huffman code.
pub(crate) fn prefixed_string(input: &mut &[u8], bits: u32, text: &mut Vec<u8>) -> Option<()> {
    let is_huffman = *input.first()? & 1 << bits != 0;
    let length = integer(input, bits)?;
    let coded = input.split_off(..length)?;
    if is_huffman {
        return huffman::decode(coded, text);
    }
    text.extend_from_slice(coded);
    Some(())
}

/// Where the first `count` fields of `block` end.
pub(crate) fn field_end(block: &[u8], count: usize) -> Option<usize> {
    let mut rest = block;
    while let [0x20..0x40, ..] = rest {
        integer(&mut rest, 5)?;
    }
    for _ in 0..count {
        let first = *rest.first()?;
        let index = integer(&mut rest, prefix_bits(first)?)?;
        if first < 0x80 {
            if index == 0 {
                coded_string(&mut rest)?;
            }
            coded_string(&mut rest)?;
        }
    }
    Some(block.len() - rest.len())
}

/// Appends a field as plain literals, which leave the table alone.
pub(crate) fn write_field(block: &mut Vec<u8>, name: &[u8], value: &[u8]) {
    block.push(0);
    for text in [name, value] {
        write_integer(block, 0, 7, text.len());
        block.extend_from_slice(text);
    }
}

/// Appends a number that starts in the lowest `bits` of a byte, whose other bits are `flags`.
pub(crate) fn write_integer(block: &mut Vec<u8>, flags: u8, bits: u32, number: usize) {
    let mask = (1 << bits) - 1;
    block.push(flags | number.min(mask) as u8);
    if let Some(mut rest) = number.checked_sub(mask) {
        while rest >= 0x80 {
            block.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        block.push(rest as u8);
    }
}
