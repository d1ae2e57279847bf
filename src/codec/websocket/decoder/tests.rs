//! The decoder, fed whole and in pieces.

use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

use super::*;

const LIMITS: Limits = Limits {
    frame: 300,
    message: 500,
};

fn frame(head: u8, payload: &[u8], key: Option<Key>) -> Vec<u8> {
    let (head, length, mut wire) = (Head(head), payload.len() as u64, Vec::new());
    Header { head, length, key }.write(&mut wire);
    let masks = key.unwrap_or_default().into_iter().cycle();
    wire.extend(payload.iter().zip(masks).map(|(byte, mask)| byte ^ mask));
    wire
}

/// The events up to the first violation, when `wire` comes `step` bytes at a time.
fn run(wire: &[u8], masked: bool, hold: Hold, step: usize) -> (Vec<Event>, Option<Violation>) {
    let mut decoder = Decoder::new(masked, hold);
    let (mut events, mut buffer) = (Vec::new(), Vec::new());
    for piece in wire.chunks(step) {
        buffer.extend_from_slice(piece);
        let mut input = &buffer[..];
        loop {
            let outcome = match decoder.decode(&mut input, LIMITS) {
                Ok(None) => break,
                Ok(Some(Event::Held(head, payload))) => decoder.accept(head, payload, LIMITS),
                other => other,
            };
            match outcome {
                Ok(event) => events.extend(event),
                Err(violation) => return (events, Some(violation)),
            }
        }
        buffer = input.to_vec();
    }
    (events, None)
}

fn decode(wire: &[u8]) -> (Vec<Event>, Option<Violation>) {
    let whole = run(wire, false, Hold::Nothing, wire.len());
    assert_eq!(run(wire, false, Hold::Nothing, 1), whole);
    whole
}

#[test]
fn a_control_frame_may_split_a_character() {
    let (events, violation) = decode(b"\x01\x02a\xc3\x89\x01p\x80\x01\xa9\x88\x00");
    let expected = [
        Event::Ping(b"p".into()),
        Event::Text("aé".into()),
        Event::Close(close::NO_STATUS, String::new()),
    ];
    assert_eq!((&events[..], violation), (&expected[..], None));
}

#[test]
fn bad_text_fails_before_its_frame_ends() {
    assert_eq!(decode(b"\x81\x7dab\xf4").1, None);
    assert_eq!(decode(b"\x81\x7dab\xf4\x90").1, Some(NOT_UTF8));
    assert_eq!(decode(b"\x81\x01\xc3").1, Some(NOT_UTF8));
}

#[test]
fn malformed_frames_are_protocol_errors() {
    for wire in [
        &b"\x82\x80"[..],
        b"\xc1\x00",
        b"\x83\x00",
        b"\x8b\x00",
        b"\x09\x00",
        b"\x89\x7e",
        b"\x80\x00",
        b"\x01\x00\x81\x00",
        b"\x82\x7e\x00\x7d",
        b"\x82\x7f\0\0\0\0\0\0\xff\xff",
        b"\x88\x01\x03",
        b"\x88\x02\x03\xed",
    ] {
        let outcome = decode(wire);
        assert!(
            matches!(outcome, (ref events, Some(Violation::Protocol(_) | Violation::BadClose(..))) if events.is_empty()),
            "{wire:?} gave {outcome:?}"
        );
    }
}

#[test]
fn limits_are_met_by_the_header_alone() {
    let first = frame(0x02, &[0; 300], None);
    let at_limit = [first.clone(), frame(0x80, &[0; 200], None)].concat();
    assert_eq!(decode(&at_limit), (vec![Event::Binary(vec![0; 500])], None));
    let past = [&first, &frame(0x80, &[0; 201], None)[..4]].concat();
    assert_eq!(decode(&past).1, Some(Violation::MessageTooBig));
    assert_eq!(decode(b"\x82\x7e\x01\x2d").1, Some(Violation::FrameTooBig));
}

#[test]
fn a_declared_length_buys_no_memory() {
    let limits = Limits {
        frame: u64::MAX,
        message: u64::MAX,
    };
    let mut decoder = Decoder::new(false, Hold::Nothing);
    let mut input = &b"\x82\x7f\0\0\0\0\x7f\0\0\0abc"[..];
    assert_eq!(decoder.decode(&mut input, limits), Ok(None));
    let (buffer, _) = decoder.direct().unwrap().unwrap();
    assert!(buffer.capacity() < 1 << 20);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6455), ..Default::default() })]

    #[test]
    fn fragments_come_back_as_their_message(
        text in "\\PC{0,70}", size in 1..80usize, key: Option<Key>, step in 1..50usize, held: bool,
    ) {
        let mut wire = frame(0x01, b"", key);
        for piece in text.as_bytes().chunks(size) {
            wire.extend(frame(0x00, piece, key));
        }
        wire.extend(frame(0x80, b"", key));
        let hold = if held { Hold::Everything } else { Hold::Nothing };
        let expected = (vec![Event::Text(text.into())], None);
        prop_assert_eq!(run(&wire, key.is_some(), hold, step), expected);
    }

    #[test]
    fn any_split_of_any_frames_gives_the_same_result(
        frames in vec((prop::sample::select(&[0u8, 1, 2, 0x80, 0x81, 0x82, 0x88, 0x89, 0xc2]),
                       vec(any::<u8>(), 0..200)), 1..6),
        step in 1..20usize,
    ) {
        let wire: Vec<_> = frames.iter().flat_map(|(head, data)| frame(*head, data, None)).collect();
        for hold in [Hold::Nothing, Hold::Compressed, Hold::Everything] {
            prop_assert_eq!(run(&wire, false, hold, step), run(&wire, false, hold, wire.len()));
        }
    }
}
