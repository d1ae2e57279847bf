//! Decoding HPACK's Huffman code (RFC 7541, section 5.2).

/// The bits of each byte's code, and last of the end mark's (RFC 7541, appendix B).
/// The code is canonical: codes of one length are consecutive, in the order of their symbols.
#[rustfmt::skip]
const LENGTHS: [u8; 257] = [
    13, 23, 28, 28, 28, 28, 28, 28, 28, 24, 30, 28, 28, 30, 28, 28,
    28, 28, 28, 28, 28, 28, 30, 28, 28, 28, 28, 28, 28, 28, 28, 28,
     6, 10, 10, 12, 13,  6,  8, 11, 10, 10,  8, 11,  8,  6,  6,  6,
     5,  5,  5,  6,  6,  6,  6,  6,  6,  6,  7,  8, 15,  6, 12, 10,
    13,  6,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,
     7,  7,  7,  7,  7,  7,  7,  7,  8,  7,  8, 13, 19, 13, 14,  6,
    15,  5,  6,  5,  6,  5,  6,  6,  6,  5,  7,  7,  6,  6,  6,  5,
     6,  7,  6,  5,  5,  6,  7,  7,  7,  7,  7, 15, 11, 14, 13, 28,
    20, 22, 20, 20, 22, 22, 22, 23, 22, 23, 23, 23, 23, 23, 24, 23,
    24, 24, 22, 23, 24, 23, 23, 23, 23, 21, 22, 23, 22, 23, 23, 24,
    22, 21, 20, 22, 22, 23, 23, 21, 23, 22, 22, 24, 21, 22, 23, 23,
    21, 21, 22, 21, 23, 22, 23, 23, 20, 22, 22, 22, 23, 22, 22, 23,
    26, 26, 20, 19, 22, 23, 22, 25, 26, 26, 26, 27, 27, 26, 24, 25,
    19, 21, 26, 27, 27, 26, 27, 24, 21, 21, 26, 26, 28, 27, 27, 27,
    20, 24, 20, 21, 22, 21, 21, 23, 22, 22, 25, 25, 24, 24, 26, 23,
    26, 27, 26, 26, 27, 27, 27, 27, 27, 28, 27, 27, 27, 27, 27, 26,
    30,
];

const SHORTEST: usize = 5;
const LONGEST: usize = 30;

struct Code {
    /// The symbols in the order of their codes.
    symbols: [u16; 257],
    /// For each length, the code after its last one, and the place in `symbols` after that one's.
    ends: [(u32, u32); LONGEST + 1],
}

static CODE: Code = {
    let (mut symbols, mut ends) = ([0; 257], [(0, 0); LONGEST + 1]);
    let (mut length, mut code, mut place) = (SHORTEST, 0, 0);
    while length <= LONGEST {
        let mut symbol = 0;
        while symbol < LENGTHS.len() {
            if LENGTHS[symbol] as usize == length {
                symbols[place] = symbol as u16;
                (code, place) = (code + 1, place + 1);
            }
            symbol += 1;
        }
        ends[length] = (code, place as u32);
        (length, code) = (length + 1, code << 1);
    }
    Code { symbols, ends }
};

/// Appends what `input` stands for. `None` if it is malformed.
pub(super) fn decode(mut input: &[u8], output: &mut Vec<u8>) -> Option<()> {
    // The unread bits are the highest `count`.
    let (mut bits, mut count) = (0u64, 0);
    loop {
        while count <= 56
            && let Some(&byte) = input.split_off_first()
        {
            bits |= u64::from(byte) << (56 - count);
            count += 8;
        }
        let first = |length: usize| (bits >> (64 - length)) as u32;
        let mut lengths = SHORTEST..count.min(LONGEST) + 1;
        let Some(length) = lengths.find(|&length| first(length) < CODE.ends[length].0) else {
            // What is left must be padding: less than a byte, and all ones.
            return (count < 8 && bits.leading_ones() as usize == count).then_some(());
        };
        let (end, place) = CODE.ends[length];
        let symbol = CODE.symbols[(place - (end - first(length))) as usize];
        output.push(u8::try_from(symbol).ok()?);
        (bits, count) = (bits << length, count - length);
    }
}
