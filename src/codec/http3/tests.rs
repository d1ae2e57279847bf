use proptest::{prelude::*, test_runner::RngSeed};

use super::{
    frame::{VarintDecoder, write_frame, write_varint},
    transcript::{control, request},
    *,
};

fn headers(fields: &[(&str, &str)]) -> Vec<u8> {
    let (mut section, mut out) = (FieldSection::default(), Vec::new());
    fields.iter().for_each(|it| section.push(it.0, it.1));
    write_headers(&mut out, &section);
    out
}

fn frame(kind: u64, payload: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    write_frame(&mut out, kind, payload);
    out
}

/// How a request's stream ends, which must not depend on how it is cut.
fn outcome(frames: &[&[u8]]) -> Result<(), Code> {
    let input = frames.concat();
    assert_eq!(request(&input, 1).2, request(&input, usize::MAX).2);
    request(&input, 1).2
}

#[test]
fn the_examples_of_the_standards_are_read() {
    // RFC 9000, appendix A.1, and RFC 9204, appendix B.1.
    let mut input = b"\xc2\x19\x7c\x5e\xff\x14\xe8\x8c\x9d\x7f\x3e\x7d\x7b\xbd\x25"[..].into();
    let numbers = std::iter::from_fn(|| VarintDecoder::default().decode(&mut input));
    assert!(numbers.eq([151_288_809_941_952_652, 494_878_333, 15_293, 37]));
    let head = frame(1, b"\x00\x00\x51\x0b/index.html");
    assert_eq!(head, headers(&[(":path", "/index.html")]));
    assert_eq!(request(&head, 1).0, [":path=/index.html;"]);
}

#[test]
fn names_and_values_may_have_the_huffman_code() {
    let (name, value) = (
        b"\x25\xa8\x49\xe9\x5b\xa9\x7d\x7f",
        b"\xa8\xeb\x10\x64\x9c\xbf",
    );
    let section = [&b"\x00\x00\x2f\x01"[..], name, b"\x86", value].concat();
    assert_eq!(request(&frame(1, &section), 1).0, ["custom-key=no-cache;"]);
}

#[test]
fn unknown_and_empty_frames_are_skipped() {
    let (head, unknown) = (headers(&[(":method", "PUT")]), frame(0x21, b"grease"));
    let (data, empty, trailers) = (frame(0, b"ab"), frame(0, b""), headers(&[("x", "y")]));
    let frames = [&unknown, &head, &data, &empty, &data, &trailers, &unknown];
    let (sections, body, end) = request(&frames.map(Vec::as_slice).concat(), 1);
    assert_eq!(sections, [":method=PUT;", "x=y;"]);
    assert_eq!((&body[..], end), (&b"abab"[..], Ok(())));
}

#[test]
fn frames_out_of_place_end_the_connection() {
    let (head, data) = (&headers(&[])[..], &frame(0, b"a")[..]);
    let [settings, ping, push] = [4, 6, 5].map(|kind| frame(kind, b""));
    for frames in [
        &[data][..],
        &[head, head, data],
        &[head, head, head],
        &[head, &settings],
        &[head, &ping],
        &[head, &push],
    ] {
        assert_eq!(outcome(frames), Err(Code::FRAME_UNEXPECTED));
    }
    assert_eq!(outcome(&[head, &data[..2]]), Err(Code::FRAME_ERROR));
    assert_eq!(outcome(&[head, b"\x40"]), Err(Code::FRAME_ERROR));
}

#[test]
fn a_body_has_its_declared_length() {
    let (head, data) = (
        &headers(&[("content-length", "2")])[..],
        &frame(0, b"a")[..],
    );
    assert_eq!(outcome(&[head, data, data]), Ok(()));
    for frames in [
        &[head, data][..],
        &[head, data, data, data],
        &[head, data, &headers(&[])],
    ] {
        assert_eq!(outcome(frames), Err(Code::MESSAGE_ERROR));
    }
}

#[test]
fn a_malformed_head_fails_its_stream() {
    for fields in [
        &[(":status", "200")][..],
        &[(":path", "/"), (":path", "/")],
        &[("a", "b"), (":path", "/")],
        &[("a", "b\r\nc: d")],
        &[("transfer-encoding", "chunked")],
        &[("content-length", "-1")],
        &[("content-length", "0"), ("content-length", "1")],
    ] {
        assert_eq!(outcome(&[&headers(fields)]), Err(Code::MESSAGE_ERROR));
    }
}

#[test]
fn the_dynamic_table_is_refused() {
    for section in [&b"\x01\x00"[..], b"\0\0\x80", b"\0\0\x10", b"\0\0\xff\x24"] {
        let expected = Err(Code::QPACK_DECOMPRESSION_FAILED);
        assert_eq!(outcome(&[&frame(1, section)]), expected);
    }
}

#[test]
fn a_head_past_the_limit_is_reported_before_it_is_whole() {
    let with_value = |size| headers(&[("a", &"v".repeat(size))]);
    assert_ne!(request(&with_value(967), 7).0, ["too large"]);
    assert_eq!(request(&with_value(968), 7).0, ["too large"]);
    assert_eq!(request(&with_value(5000)[..3], 7).0, ["too large"]);
}

#[test]
fn the_control_stream_begins_with_the_settings() {
    use ControlEvent::*;
    let (mut start, mut goaway) = (Vec::new(), Vec::new());
    write_control_start(&mut start, 100_000);
    write_goaway(&mut goaway, 400);
    let read = |parts: &[&[u8]]| control(&parts.concat(), 1);
    let events = vec![Opened(StreamKind::Control), GoAway(400)];
    assert_eq!(read(&[&start, &frame(0x21, b"x"), &goaway]), Ok(events));
    for (parts, code) in [
        ([&b"\0"[..], &goaway], Code::MISSING_SETTINGS),
        ([b"\0", &frame(4, b"\x02\x00")], Code::SETTINGS_ERROR),
        ([b"\0", &frame(4, b"\x06")], Code::FRAME_ERROR),
        ([b"\0", &frame(4, &[6; 4098])], Code::EXCESSIVE_LOAD),
        ([&start, &start[1..]], Code::FRAME_UNEXPECTED),
        ([&start, &frame(0, b"")], Code::FRAME_UNEXPECTED),
        ([&start, &frame(7, b"\0\0")], Code::FRAME_ERROR),
    ] {
        assert_eq!(read(&parts), Err(code));
    }
    assert!(read(&[b"\0", &frame(4, &[6; 4096])]).is_ok());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_number_reads_back(number in 0..1u64 << 62, shift in 0..62) {
        let mut out = Vec::new();
        write_varint(&mut out, number >> shift);
        prop_assert_eq!(VarintDecoder::default().decode(&mut out.into()), Some(number >> shift));
    }

    #[test]
    fn a_field_reads_back(name in "[A-Za-z]{1,20}|Age|Vary", value in "[a-z]{0,300}|0|origin") {
        let (sections, ..) = request(&headers(&[(&name, &value)]), 5);
        prop_assert_eq!(sections, [format!("{}={value};", name.to_lowercase())]);
    }

    #[test]
    fn any_stream_ends_the_same_however_it_is_cut(
        bytes in prop::collection::vec(prop_oneof![0..8u8, any::<u8>()], 0..40),
        step in 1..9usize,
    ) {
        let input = [headers(&[]), bytes.clone()].concat();
        prop_assert_eq!(request(&input, step), request(&input, usize::MAX));
        let input = [b"\0\x04\0", &bytes[..]].concat();
        prop_assert_eq!(control(&input, step), control(&input, usize::MAX));
    }
}
