//! Whole exchanges, each read at once and a byte at a time.

use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

use super::{
    transcript::{self, End, Reading},
    *,
};
use crate::{HttpVersion, MessageHeaders, MessageHeadersType, Method, Status, limits};

const CHUNKED: &str = "POST / HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n";

fn requests(input: impl AsRef<[u8]>) -> (Vec<Reading>, End) {
    let whole = transcript::requests(input.as_ref(), usize::MAX);
    assert_eq!(transcript::requests(input.as_ref(), 1), whole);
    whole
}

pub(super) fn responses(input: impl AsRef<[u8]>) -> (Vec<Reading>, End) {
    let whole = transcript::responses(input.as_ref(), usize::MAX);
    assert_eq!(transcript::responses(input.as_ref(), 1), whole);
    whole
}

fn with_fields(fields: &str) -> String {
    format!("POST / HTTP/1.1\r\nHost: h\r\n{fields}\r\n\r\n")
}

fn field(name: &str, value: impl AsRef<[u8]>) -> (String, Vec<u8>) {
    (name.into(), value.as_ref().into())
}

fn head_of(text: &str) -> framing::RequestHead<'_> {
    parse_request(
        text.as_bytes(),
        &MessageHeaders::new(MessageHeadersType::Request),
    )
    .unwrap()
}

#[test]
fn pipelined_requests_end_where_their_framing_says() {
    let sized = with_fields("Content-Length: 3") + "abc";
    let (read, end) = requests(format!(
        "{sized}{CHUNKED}2;x=y\r\nde\r\nA\r\n0123456789\r\n0\r\nSum: 1\r\n\r\nGET /last HTTP/1.0\r\n\r\n"
    ));
    assert_eq!(end, End::BetweenMessages);
    let bodies: Vec<_> = read.iter().map(|message| &message.body[..]).collect();
    assert_eq!(bodies, [&b"abc"[..], b"de0123456789", b""]);
    assert_eq!(read[1].trailers, [field("Sum", "1")]);
    assert_eq!(read[2].first_line, "GET /last HTTP/1.0");
}

#[test]
fn ordinary_sloppiness_is_accepted() {
    let (read, _) = requests(
        b"\r\n\nGET  /?a=\"|\xe9\tHTTP/1.1 \nhOsT:h\nName: caf\xe9 \nLong: a\r\n\t b\nEmpty:\n\n",
    );
    assert_eq!(read[0].first_line, r#"GET /?a=\"|\xe9 HTTP/1.1"#);
    let expected = [
        field("hOsT", "h"),
        field("Name", b"caf\xe9"),
        field("Long", "a b"),
        field("Empty", ""),
    ];
    assert_eq!(read[0].fields, expected);
}

#[test]
fn lines_that_are_no_fields_are_skipped() {
    let lines = "Agent=device\r\nName : value\r\n: value\r\nA(: b\r\nHostname=c\r\nLast: d";
    let (read, _) = requests(with_fields(lines));
    assert_eq!(read[0].fields, [field("Host", "h"), field("Last", "d")]);
}

#[test]
fn an_absolute_target_needs_no_host_and_a_control_character_is_no_blank() {
    for target in ["http://h/ HTTP/1.1", "/\x01\x7f HTTP/1.0"] {
        assert_eq!(requests(format!("GET {target}\r\n\r\n")).0.len(), 1);
    }
}

#[test]
fn malformed_fields_get_their_status() {
    for (fields, status) in [
        ("Content-Length: 1\r\nContent-Length: 2", 400),
        ("Content-Length: 1, 2", 400),
        ("Content-Length: +1", 400),
        ("Content-Length: -1", 400),
        ("Content-Length: 0x1", 400),
        ("Content-Length:", 400),
        ("Content-Length: 9223372036854775808", 400),
        ("Content-Length:\r\n 1", 400),
        ("Content-Length: x\r\nTransfer-Encoding: chunked", 400),
        (
            "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked",
            400,
        ),
        ("Transfer-Encoding: chunked, gzip", 501),
        ("Transfer-Encoding: gzip, chunked", 501),
        ("Transfer-Encoding: identity", 501),
        ("Transfer-Encoding: \x0bchunked", 501),
        ("Transfer-Encoding:", 501),
        ("host: other", 400),
        ("Content-Length : 1", 400),
        ("Content Length: 1", 400),
        ("Content-Length=1", 400),
        ("\x0bTransfer-Encoding: chunked", 400),
        ("Transfer-Encoding\x7f: chunked", 400),
        ("no colon\r\n Content-Length: 1", 400),
        ("Host other", 400),
        ("Name: a\0b", 400),
        ("Name: a\rb", 400),
        ("Expect: miracles", 417),
    ] {
        assert_eq!(
            requests(with_fields(fields)).1,
            End::Refused(status),
            "{fields:?}"
        );
    }
}

#[test]
fn malformed_first_lines_get_their_status() {
    for (head, status) in [
        ("GET / HTTP/1.1\r\n\r\n", 400),
        ("GET / HTTP/1.0\r\n Host: h\r\n\r\n", 400),
        ("GET /\r\n\r\n", 400),
        ("GET /a b HTTP/1.0\r\n\r\n", 400),
        ("GET /\x0b HTTP/1.0\r\n\r\n", 400),
        ("GET /\r HTTP/1.0\r\n\r\n", 400),
        ("G(T / HTTP/1.0\r\n\r\n", 400),
        ("GET / HTTP/1.2\r\n\r\n", 505),
        ("\x16\x03\x01", 400),
    ] {
        assert_eq!(requests(head).1, End::Refused(status), "{head:?}");
    }
}

#[test]
fn equal_lengths_are_one() {
    for fields in [
        "Content-Length: 02\r\nContent-Length: 2",
        "Content-Length: 2\r\nContent-Length: 2",
        "Content-Length: 2, 2",
    ] {
        assert_eq!(requests(with_fields(fields) + "ab").0[0].body, b"ab");
    }
}

#[test]
fn a_connection_is_kept_only_when_the_framing_is_beyond_doubt() {
    for (head, keep_alive) in [
        (CHUNKED, true),
        (&with_fields("Connection: TE, Close"), false),
        (
            &with_fields("Content-Length: 1\r\nTransfer-Encoding: chunked"),
            false,
        ),
        ("GET / HTTP/1.0\r\n\r\n", false),
        ("GET / HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n", true),
        (
            "GET / HTTP/1.0\r\nConnection: Keep-Alive\r\nTransfer-Encoding: chunked\r\n\r\n",
            false,
        ),
    ] {
        assert_eq!(head_of(head).keep_alive, keep_alive, "{head:?}");
    }
}

#[test]
fn connection_cannot_take_the_length_away() {
    let head = head_of("PUT / HTTP/1.0\r\nConnection: Content-Length\r\nContent-Length: 5\r\n\r\n");
    assert_eq!(head.framing, Framing::Length(5));
}

#[test]
fn malformed_chunks_of_a_request_are_refused() {
    for chunks in [
        "1\na\r\n",
        "1\r\na\n",
        "1\r\nab\r\n",
        "0\r\n\n",
        "0\r\nA: b\n\r\n",
        "0\r\nHost : b\r\n\r\n",
        "\r\n",
        " 1\r\n",
        "+1\r\n",
        "0x1\r\n",
        "1 2\r\n",
        "1;a\rb\r\n",
    ] {
        assert_eq!(
            requests(format!("{CHUNKED}{chunks}")).1,
            End::Refused(400),
            "{chunks:?}"
        );
    }
}

/// `start`, then letters, then `end`, in `length` bytes.
fn padded(start: &str, end: &str, length: usize) -> String {
    format!(
        "{start}{}{end}",
        "a".repeat(length - start.len() - end.len())
    )
}

#[test]
fn each_limit_holds_at_it_and_one_past() {
    let head = limits::REQUEST_HEAD_SIZE;
    let cases: [(&dyn Fn(usize) -> String, _, _); 4] = [
        (
            &|size| padded("GET / HTTP/1.0\r\nA: ", "\r\n\r\n", size),
            head,
            431,
        ),
        (
            &|count| format!("GET / HTTP/1.0\r\n{}\r\n", "A: b\r\n".repeat(count)),
            limits::REQUEST_HEAD_FIELDS,
            431,
        ),
        (
            &|size| format!("{CHUNKED}{}\r\n", padded("0;", "\r\n", size)),
            limits::CHUNK_LINE_SIZE,
            400,
        ),
        (
            &|size| format!("{CHUNKED}0\r\n{}", padded("A: ", "\r\n\r\n", size)),
            head,
            400,
        ),
    ];
    for (request, limit, status) in cases {
        assert_eq!(requests(request(limit)).1, End::BetweenMessages);
        assert_eq!(requests(request(limit + 1)).1, End::Refused(status));
    }
    assert_eq!(requests(padded("GET /", "", head)).1, End::Refused(414));
    let huge = format!("{CHUNKED}8000000000000000\r\n");
    assert_eq!(requests(huge).1, End::Refused(413));
    assert_eq!(requests("\r\n".repeat(head)).1, End::Refused(431));

    let response = |size| responses(padded("HTTP/1.1 204 \r\nA: ", "\r\n\r\n", size)).1;
    assert_eq!(response(limits::RESPONSE_HEAD_SIZE), End::BetweenMessages);
    assert_eq!(response(limits::RESPONSE_HEAD_SIZE + 1), End::Refused(431));
}

#[test]
fn a_limit_of_zero_is_none() {
    let head = padded("GET /", " HTTP/1.0\r\n\r\n", 2 * limits::REQUEST_HEAD_SIZE);
    assert_eq!(
        HeadFinder::default().find(head.as_bytes(), 0),
        Ok(Some(head.len()))
    );
}

#[test]
fn a_reason_cannot_break_the_status_line() {
    let mut out = Vec::new();
    write::write_status_line(&mut out, HttpVersion::Http11, Status::OK, Some("x\r\nA: b"));
    assert_eq!(out, b"HTTP/1.1 200 OK\r\n");
}

fn fragments() -> impl Strategy<Value = String> {
    const FRAGMENTS: &[&str] = &[
        CHUNKED,
        "GET / HTTP/1.0\r\n",
        "HTTP/1.1 200 OK\r\n",
        "Transfer-Encoding: chunked\r\n\r\n",
        "Content-Length: 3\r\n",
        "A: b",
        "\r\n",
        "\r\n",
        "\n",
        "\r",
        " ",
        "3\r\nabc\r\n",
        "0\r\n",
        "0",
    ];
    vec(prop::sample::select(FRAGMENTS), 0..12).prop_map(|fragments| fragments.concat())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 1000, ..ProptestConfig::default() })]

    #[test]
    fn any_split_gives_the_same_result(rest in fragments(), step in 1..9usize) {
        let request = format!("{CHUNKED}{rest}");
        prop_assert_eq!(transcript::requests(request.as_bytes(), step), requests(&request));
        let response = format!("HTTP/1.1 200 OK\r\n{rest}");
        prop_assert_eq!(transcript::responses(response.as_bytes(), step), responses(&response));
    }

    #[test]
    fn what_is_written_parses_back(
        fields in vec(("X-[a-zA-Z]{1,6}", "([!-~é]([ -~\t]{0,9}[!-~])?)?"), 0..6),
        chunks in vec(vec(any::<u8>(), 1..300), 0..4),
    ) {
        let trailers = MessageHeaders::new(MessageHeadersType::Request);
        fields.iter().for_each(|(name, value)| trailers.append(name, value));
        let headers = trailers.copy();
        headers.append("Host", "h");
        headers.append("Transfer-Encoding", "chunked");

        let mut wire = Vec::new();
        write_request_head(&mut wire, &Method::PUT, "/a?b", HttpVersion::Http11, &headers.lock());
        for chunk in &chunks {
            write_chunk_start(&mut wire, chunk.len());
            wire.extend(chunk.iter().chain(CHUNK_END));
        }
        write_last_chunk(&mut wire, Some(&trailers));

        let expected = Reading {
            first_line: "PUT /a?b HTTP/1.1".into(),
            fields: headers.iter_bytes().collect(),
            body: chunks.concat(),
            trailers: trailers.iter_bytes().collect(),
        };
        prop_assert_eq!(requests(wire), (vec![expected], End::BetweenMessages));
    }
}
