//! MP3 without an ID3 tag, which is known by a second frame where the first one ends.

const HEADER_LENGTH: usize = 4;

/// In kbit/s, from index 1 on.
const MPEG_1_BIT_RATES: [usize; 14] = [
    32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320,
];
const MPEG_2_BIT_RATES: [usize; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
const MPEG_1_SAMPLE_RATES: [usize; 3] = [44_100, 48_000, 32_000];

pub(super) fn matches(body: &[u8]) -> bool {
    let second = frame_length(body).and_then(|length| body.get(length..));
    second.and_then(frame_length).is_some()
}

/// How much of a body that begins with `start` [`matches`] looks at: 1,445 bytes at most.
pub(super) fn bytes_wanted(start: &[u8]) -> usize {
    frame_length(start).map_or(0, |length| length + HEADER_LENGTH)
}

/// `None` unless `start` is the header of a frame of MPEG audio, layer III.
fn frame_length(start: &[u8]) -> Option<usize> {
    let &[0xff, kind, rates, _] = start.first_chunk::<HEADER_LENGTH>()? else {
        return None;
    };
    // The rest of the sync word, the version and the layer. The last bit tells of a checksum.
    let (bit_rates, samples, slowdown) = match kind & !1 {
        0xfa => (MPEG_1_BIT_RATES, 1152, 1),
        0xf2 => (MPEG_2_BIT_RATES, 576, 2),
        0xe2 => (MPEG_2_BIT_RATES, 576, 4),
        _ => return None,
    };
    let rates = usize::from(rates);
    let bit_rate = bit_rates.get((rates >> 4).checked_sub(1)?)? * 1000;
    let sample_rate = MPEG_1_SAMPLE_RATES.get((rates >> 2) & 3)? / slowdown;
    let padding = (rates >> 1) & 1;
    Some(samples / 8 * bit_rate / sample_rate + padding)
}
