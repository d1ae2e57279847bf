//! The splitter, fed whole and in pieces.

use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

use super::*;
use crate::Multipart;

type Parts = Result<Vec<Vec<u8>>, Option<IOErrorEnum>>;

fn done<T>(outcome: Outcome<T>) -> Result<T, Option<IOErrorEnum>> {
    match outcome {
        Poll::Ready(result) => result.map_err(|error| error.kind()),
        Poll::Pending => Err(Some(IOErrorEnum::WouldBlock)),
    }
}

fn split_in_steps(boundary: &str, body: &[u8], step: usize) -> Parts {
    read_parts(Splitter::new(Some(boundary)), body, step)
}

fn read_parts(mut splitter: Splitter, mut body: &[u8], step: usize) -> Parts {
    let mut read = |room: &mut [u8]| {
        let length = room.len().min(step);
        Poll::Ready(Ok(
            std::io::Read::read(&mut body, &mut room[..length]).unwrap()
        ))
    };
    let mut parts = Vec::new();
    while done(splitter.poll_next(&mut read))?.is_some() {
        let (mut part, mut buffer) = (Vec::new(), [0; 7]);
        while let count @ 1.. = done(splitter.poll_read(&mut read, &mut buffer))? {
            part.extend_from_slice(&buffer[..count]);
        }
        parts.push(part);
    }
    Ok(parts)
}

fn split(boundary: &str, body: impl AsRef<[u8]>) -> Parts {
    let whole = split_in_steps(boundary, body.as_ref(), usize::MAX);
    assert_eq!(split_in_steps(boundary, body.as_ref(), 1), whole);
    whole
}

fn parts(parts: &[&str]) -> Parts {
    Ok(parts.iter().map(|part| part.as_bytes().into()).collect())
}

#[test]
fn only_the_line_end_before_a_delimiter_is_dropped() {
    let body = "preamble\r\n--b\r\n\r\none\r\n\r\n--b \nA: 1\n\n--\n-b\r\n--b\r\n\r\n\r\n--b--\r\nepilogue";
    assert_eq!(split("b", body), parts(&["one\r\n", "--\n-b", ""]));
}

#[test]
fn a_counted_part_may_hold_the_boundary() {
    let body = "--b\r\nContent-Length: 7\r\n\r\n\r\n--b\r\n--b\r\n\r\ntwo\r\n--b--";
    assert_eq!(split("b", body), parts(&["\r\n--b\r\n", "two"]));
}

#[test]
fn a_counted_part_ends_without_waiting_for_the_next() {
    let mut frame = Some(b"--b\r\nContent-Length: 1\r\n\r\nx");
    let mut read = |room: &mut [u8]| {
        frame.take().map_or(Poll::Pending, |frame| {
            room[..frame.len()].copy_from_slice(frame);
            Poll::Ready(Ok(frame.len()))
        })
    };
    let mut splitter = Splitter::new(Some("b"));
    assert!(done(splitter.poll_next(&mut read)).unwrap().is_some());
    assert_eq!(done(splitter.poll_read(&mut read, &mut [0; 9])), Ok(1));
    assert_eq!(done(splitter.poll_read(&mut read, &mut [0; 9])), Ok(0));
}

#[test]
fn a_camera_may_name_the_dashes_and_leave_out_the_end() {
    assert_eq!(split("--b", "--b\r\n\r\none\r\n--b\r\n"), parts(&["one"]));
    assert_eq!(split("--b", "----b\r\n\r\n--b"), parts(&["--b"]));
}

#[test]
fn a_delimiter_that_ends_its_line_needs_no_line_end_before_it() {
    let body = "--b\r\n\r\none--b\r\n\r\nx--by--b\n\nthree--b--";
    assert_eq!(split("b", body), parts(&["one", "x--by", "three"]));
}

#[test]
fn a_wrong_length_loses_no_frame() {
    let frames = ["the first frame", "the second one", "and the third"];
    for line_end in ["\r\n", ""] {
        for length in [0, 1, 12, 18, 19, 25, 70, 5000] {
            let part = |frame| format!("--b\r\nContent-Length: {length}\r\n\r\n{frame}{line_end}");
            let body = frames.map(part).concat() + "--b--";
            assert_eq!(split("b", body), parts(&frames), "{length} {line_end:?}");
        }
    }
}

#[test]
fn a_right_length_leaves_out_the_blank_lines_after_it() {
    let body = "--b\r\nContent-Length: 2\r\n\r\na-\r\n\r\n--b\r\nContent-Length: 2\r\n\r\nb\n";
    assert_eq!(split("b", body), parts(&["a-", "b\n"]));
}

#[test]
fn a_cut_within_headers_or_a_counted_part_is_an_error() {
    for body in ["--b\r\nA: 1\r\n", "--b\r\nContent-Length: 2\r\n\r\nx"] {
        assert_eq!(split("b", body), Err(Some(IOErrorEnum::PartialInput)));
    }
}

#[test]
fn headers_and_boundaries_have_limits() {
    let head = |size: usize| format!("--b\r\nA: {}\r\n\r\n", "a".repeat(size - 12));
    assert_eq!(split("b", head(limits::RESPONSE_HEAD_SIZE)), parts(&[""]));
    assert_eq!(
        split("b", head(limits::RESPONSE_HEAD_SIZE + 1)),
        Err(Some(IOErrorEnum::InvalidData))
    );
    assert_eq!(split(&"b".repeat(BOUNDARY_LENGTH), ""), parts(&[]));
    assert_eq!(
        split(&"b".repeat(BOUNDARY_LENGTH + 1), ""),
        Err(Some(IOErrorEnum::InvalidData))
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_split_gives_the_same_parts(body in "(--b|--|\r\n|\n|\r|x|Content-Length: 2\n){0,20}", step in 2..9usize) {
        prop_assert_eq!(split_in_steps("b", body.as_bytes(), step), split("b", &body));
    }

    #[test]
    fn a_form_keeps_what_only_resembles_its_delimiter(
        contents in vec("(x--b|\r\n--bx|\n--b-x|\r\n--b x|\r\n--|\r|\n|x){0,8}x", 0..4),
        step in 1..20usize,
    ) {
        let parts = contents.iter().map(|content| format!("--b\r\n\r\n{content}\r\n"));
        let body = parts.collect::<String>() + "--b--";
        let read = read_parts(Splitter::for_form(Some("b")), body.as_bytes(), step);
        prop_assert_eq!(read, Ok(contents.into_iter().map(String::into_bytes).collect()));
    }

    #[test]
    fn what_a_multipart_writes_is_read_back(contents in vec("[-\r\nx]{0,12}", 0..5)) {
        let mut multipart = Multipart::new("multipart/mixed");
        contents.iter().for_each(|content| multipart.append_form_string("name", content));
        let headers = MessageHeaders::new(MessageHeadersType::Response);
        let body = multipart.to_message(&headers);
        let (_, boundary) = Multipart::type_and_boundary(&headers).unwrap();
        prop_assert_eq!(split(&boundary, body), Ok(contents.into_iter().map(String::into_bytes).collect()));
    }
}
