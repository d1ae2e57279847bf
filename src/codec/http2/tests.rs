//! Frames and field blocks, each read at once and in pieces.

use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

use super::{hpack::Decoder, *};

const END_HEADERS: u8 = 4;

fn frame(kind: u8, flags: u8, payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u32).to_be_bytes();
    [&length[1..], &[kind, flags, 0, 0, 0, 1], payload].concat()
}

fn literal(name: &str, value: &str) -> Vec<u8> {
    let mut block = Vec::new();
    write_field(&mut block, name.as_bytes(), value.as_bytes());
    block
}

/// Passes every field on, and records what it is told.
#[derive(Debug, Default, PartialEq)]
struct Recorder(Vec<String>);

impl Role for Recorder {
    fn rewrite(&mut self, _: FrameHeader, fields: &FieldList, block: &mut Vec<u8>) -> bool {
        (fields.iter()).for_each(|(name, value)| write_field(block, name, value));
        if fields.is_too_large() {
            self.0.push("too large".into());
        }
        true
    }

    fn on_goaway(&mut self, code: u32, debug_data: &[u8]) {
        self.0.push(format!("{code} {}", debug_data.escape_ascii()));
    }

    fn on_violation(&mut self, violation: Violation, _: &mut Vec<u8>) {
        self.0.push(violation.cause.into());
    }
}

/// What h2 gets, and what the role is told.
fn read_in_steps(input: &[u8], step: usize) -> (Vec<u8>, Vec<String>) {
    let mut reader = FrameReader::for_client(Recorder::default(), 100, 16_384);
    let mut out = Vec::new();
    for mut piece in input.chunks(step) {
        while !piece.is_empty() {
            let count = match reader.read(piece, &mut out) {
                Step::Pass(count) => {
                    out.extend_from_slice(&piece[..count]);
                    count
                }
                Step::Took(count) => count,
            };
            piece = &piece[count..];
        }
    }
    (out, std::mem::take(&mut reader.role().0))
}

fn read(frames: &[Vec<u8>]) -> (Vec<u8>, Vec<String>) {
    let (input, whole) = (frames.concat(), read_in_steps(&frames.concat(), usize::MAX));
    for step in [1, 4, 10] {
        assert_eq!(read_in_steps(&input, step), whole, "in steps of {step}");
    }
    whole
}

fn decoded(decoder: &mut Decoder, block: &[u8]) -> Option<Vec<String>> {
    let fields = decoder.decode(block, usize::MAX).ok()?;
    let line =
        |(name, value): (&[u8], &[u8])| format!("{}={}", name.escape_ascii(), value.escape_ascii());
    Some(fields.iter().map(line).collect())
}

#[test]
fn blocks_share_a_table_from_which_the_oldest_field_goes() {
    let mut decoder = Decoder::default();
    // A table of 70 bytes holds two of these.
    let enter = |name| [&[0x40], &literal(name, "1")[1..]].concat();
    let first = [vec![0x3f, 70 - 31], enter("a"), enter("b"), vec![0x88]].concat();
    assert_eq!(
        decoded(&mut decoder, &first).unwrap(),
        ["a=1", "b=1", ":status=200"]
    );
    assert_eq!(
        decoded(&mut decoder, b"\xbf\x7e\x012\xbe\xbf").unwrap(),
        ["a=1", "b=2", "b=2", "b=1"]
    );
    assert_eq!(decoded(&mut decoder, b"\xc0"), None);
}

#[test]
fn huffman_codes_of_every_size_are_read() {
    // "a", "&", NUL and LF take 5, 8, 13 and 30 bits.
    let block = b"\x01\x87\x1f\xc7\xfe\x3f\xff\xff\xfc";
    assert_eq!(
        decoded(&mut Decoder::default(), block).unwrap(),
        [r":authority=a&\x00\n"]
    );
}

#[test]
fn a_malformed_block_is_refused() {
    for block in [
        &b"\x80"[..],
        b"\xbe",
        b"\x01\x02a",
        b"\x88\x20",
        b"\x3f\xe2\x1f",
        b"\xff\x80\x80\x80\x80\x00",
        // Padding of zeros, padding of a whole byte, and the end mark.
        b"\x01\x81\x18",
        b"\x01\x82\x1f\xff",
        b"\x01\x84\xff\xff\xff\xff",
    ] {
        assert_eq!(decoded(&mut Decoder::default(), block), None, "{block:x?}");
    }
}

#[test]
fn a_block_loses_its_padding_and_other_frames_pass() {
    let (data, goaway) = (frame(0, 1, b"abc"), frame(7, 0, b"\0\0\0\0\0\0\0\x02why"));
    let (out, told) = read(&[
        frame(1, 0x28, b"\x02prio!\x08\x03..."),
        frame(9, 0, b""),
        frame(9, END_HEADERS, b"04"),
        frame(0, 0, b""),
        data.clone(),
        goaway.clone(),
    ]);
    let head = frame(
        1,
        0x24,
        &[b"prio!", &literal(":status", ".04")[..]].concat(),
    );
    assert_eq!(out, [head, data, goaway].concat());
    assert_eq!(told, ["2 why"]);
}

#[test]
fn a_block_past_the_limit_still_fills_the_table() {
    let large = [literal("a", &"b".repeat(68)), b"\x40\x01c\x01d".into()].concat();
    let (out, told) = read(&[
        frame(1, END_HEADERS, &large),
        frame(1, END_HEADERS, b"\xbe"),
    ]);
    assert!(out.ends_with(&frame(1, END_HEADERS, &literal("c", "d"))));
    assert_eq!(told, ["too large"]);
}

#[test]
fn a_violation_is_named_and_ends_the_input() {
    let start = frame(1, 0, b"");
    for (frames, cause) in [
        ([start.clone(), frame(0, 0, b"a")], "interrupts"),
        ([start.clone(), frame(9, 0, b"").repeat(100)], "too large"),
        ([start, frame(9, END_HEADERS, &[0x88; 2000])], "too large"),
        ([frame(1, 0x0c, b"\x01"), frame(0, 0, b"a")], "malformed"),
    ] {
        let (out, told) = read(&frames);
        assert!(told.len() == 1 && told[0].contains(cause), "{told:?}");
        assert_eq!(out, b"");
    }
}

#[test]
fn empty_frames_between_data_are_no_flood() {
    let pair = [frame(0, 0, b"a"), frame(0, 0, b"")].concat();
    let (out, told) = read_in_steps(&pair.repeat(50_000), usize::MAX);
    assert_eq!((out.len(), told.len()), (50_000 * 10, 0));
}

#[test]
fn blocks_that_keep_naming_a_large_entry_are_a_flood() {
    let told = |indexes: usize| {
        let mut reader = FrameReader::for_client(Recorder::default(), 1 << 20, 16_384);
        let entry = [&b"\x40\x01a\x7f\xa1\x1e"[..], &[b'b'; 4000]].concat();
        let repeats = frame(1, END_HEADERS, &vec![0xbe; indexes]).repeat(2000);
        let input = [frame(1, END_HEADERS, &entry), repeats].concat();
        let mut rest = &input[..];
        while !rest.is_empty() {
            let (Step::Pass(count) | Step::Took(count)) = reader.read(rest, &mut Vec::new());
            rest = &rest[count..];
        }
        std::mem::take(&mut reader.role().0)
    };
    assert_eq!(told(1), [""; 0]);
    assert_eq!(told(200), ["field blocks expand too much"]);
}

#[test]
fn the_ends_of_fields_are_found_without_a_table() {
    let block = [&b"\x20\xbe\x41\x01a"[..], &literal("b", "c"), b"\x84"].concat();
    let ends = [0, 1, 2, 3, 4, 5].map(|count| field_end(&block, count));
    assert_eq!(ends, [Some(1), Some(2), Some(5), Some(10), Some(11), None]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 500, ..ProptestConfig::default() })]

    #[test]
    fn what_is_written_decodes(fields in vec((vec(any::<u8>(), 0..5), vec(any::<u8>(), 0..300)), 0..4)) {
        let mut block = Vec::new();
        fields.iter().for_each(|(name, value)| write_field(&mut block, name, value));
        let list = Decoder::default().decode(&block, usize::MAX).unwrap();
        prop_assert!(list.iter().eq(fields.iter().map(|(name, value)| (&name[..], &value[..]))));
    }

    #[test]
    fn any_split_gives_the_same_result(frames in vec((0..10u8, any::<u8>(), vec(any::<u8>(), 0..8)), 0..6)) {
        read(&Vec::from_iter(frames.iter().map(|(kind, flags, payload)| frame(*kind, *flags, payload))));
    }

    #[test]
    fn h2_takes_every_field_and_target_that_is_let_through(name in vec(32..128u8, 1..3), text in vec(any::<u8>(), 0..3)) {
        if check_field(&name, &text).is_ok() {
            prop_assert!(http::HeaderName::from_lowercase(&name).is_ok());
            prop_assert!(http::HeaderValue::from_bytes(&text).is_ok());
        }
        for start in [&b"/"[..], b"/?"] {
            let target = [start, &name, &text].concat();
            if is_plain_target(&target) {
                let parsed = http::uri::PathAndQuery::try_from(&target[..]).unwrap();
                prop_assert_eq!(parsed.as_str().as_bytes(), target);
            }
        }
    }
}
