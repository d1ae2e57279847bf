//! Responses as servers write them, each read at once and a byte at a time.

use super::{tests::responses, transcript::End, *};
use crate::{Encoding, MessageHeaders, MessageHeadersType, Method};

const CHUNKED: &str = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";

fn body_of(response: &str) -> Result<String, End> {
    match responses(response) {
        (read, End::BetweenMessages) => Ok(String::from_utf8(read[0].body.clone()).unwrap()),
        (_, end) => Err(end),
    }
}

/// The framing, whether it is doubtful, and the fields afterwards.
fn settled(status: u16, fields: &str) -> Result<(Framing, bool, MessageHeaders), ParseError> {
    let headers = MessageHeaders::new(MessageHeadersType::Response);
    let head = format!("HTTP/1.1 {status} X\r\n{fields}\r\n\r\n");
    let line = parse_response(head.as_bytes(), &headers)?;
    let body = settle_framing(&Method::GET, line.status, line.version, &headers)?;
    assert_eq!(
        response_framing(&Method::GET, line.status, &headers),
        Ok(body.framing)
    );
    Ok((body.framing, body.is_doubtful, headers))
}

#[test]
fn odd_status_lines_are_read() {
    for (line, read) in [
        ("ICY 200 OK", "HTTP/1.0 200 OK"),
        ("HTTP/1.1 404", "HTTP/1.1 404 "),
        ("http/1.1 404 No", "HTTP/1.1 404 No"),
        ("\u{feff} \0\r\nHTTP/1.1 404 No", "HTTP/1.1 404 No"),
        ("HTTP/1.2 404 No", "HTTP/1.1 404 No"),
        ("HTTP/2 404", "HTTP/1.0 404 "),
        ("HTTP 404 No", "HTTP/1.0 404 No"),
        ("HTTP/1.1 Fine", "HTTP/1.1 200 Fine"),
    ] {
        assert_eq!(responses(format!("{line}\r\n\r\n")).0[0].first_line, read);
    }
    for line in [
        "HTTP/1.1404 No",
        "HTTP/1.1 4040",
        "HTTP/1.1 Error 40",
        "RTSP/1.0 200 OK",
    ] {
        assert_eq!(
            body_of(&format!("{line}\r\n\r\n")),
            Err(End::Refused(400)),
            "{line}"
        );
    }
}

#[test]
fn lines_may_end_in_any_way_that_text_mode_makes() {
    for end in ["\n", "\r\n", "\r\r\n"] {
        let response = format!("HTTP/1.1 200 OK{end}no field{end}Content-Length: 2{end}{end}ab");
        assert_eq!(body_of(&response).unwrap(), "ab");
    }
}

#[test]
fn odd_lengths_and_codings_frame_the_body_and_end_the_connection() {
    use Framing::*;
    for (fields, framing, is_doubtful) in [
        ("Content-Length: +2", Length(2), false),
        (
            "Content-Length: 2, 2\r\nContent-Length: 02",
            Length(2),
            false,
        ),
        ("Content-Length:", Length(0), true),
        ("Content-Length:\r\nConnection: close", UntilClose, true),
        ("Content-Length: -1", UntilClose, true),
        ("Content-Length: 2 bytes", UntilClose, true),
        ("Content-Length: 9223372036854775808", UntilClose, true),
        (
            "Transfer-Encoding: Chunked\r\nTransfer-Encoding: chunked",
            Chunked,
            false,
        ),
        ("Transfer-Encoding: chunked, chunked", Chunked, true),
        ("Transfer-Encoding: identity, chunked;a=b", Chunked, true),
        (
            "Transfer-Encoding: chunked\r\nContent-Length: 1\r\nContent-Length: 2",
            Chunked,
            true,
        ),
        (
            "Transfer-Encoding: binary\r\nContent-Length: 2",
            Length(2),
            true,
        ),
        ("Transfer-Encoding: utf-8", UntilClose, true),
    ] {
        let found = settled(200, fields).unwrap();
        assert_eq!((found.0, found.1), (framing, is_doubtful), "{fields:?}");
    }
    assert_eq!(
        settled(200, "Content-Length: -1").unwrap().2.encoding(),
        Encoding::Eof
    );
}

#[test]
fn only_a_204_that_announces_a_body_ends_the_connection() {
    for (status, length, is_doubtful) in [(204, 0, false), (204, 9, true), (304, 9, false)] {
        let found = settled(status, &format!("Content-Length: {length}")).unwrap();
        assert_eq!((found.0, found.1), (Framing::Length(0), is_doubtful));
    }
}

#[test]
fn a_compressing_transfer_coding_becomes_the_content_coding_once() {
    for more in ["", "\r\nContent-Encoding: gzip"] {
        let (.., headers) =
            settled(200, &format!("Transfer-Encoding: GZIP, chunked{more}")).unwrap();
        assert_eq!(headers.list("Content-Encoding").unwrap(), "gzip");
    }
}

#[test]
fn a_response_with_two_possible_ends_is_an_error() {
    for fields in [
        "Content-Length: 1\r\nContent-Length: 2",
        "Content-Length: 1, 2",
        "Content-Length: -1\r\nContent-Length: 2",
        "Transfer-Encoding: chunked, gzip",
    ] {
        assert!(settled(200, fields).is_err(), "{fields:?}");
    }
}

#[test]
fn sloppy_chunks_are_read_unless_data_would_be_lost() {
    for chunks in [
        "2 \nab\n0\n\n",
        "0x2\r\nab\r\n0x0\r\n\r\n",
        " 2zz\r\nab \0\r\r\n0\r\n\r\n",
        "2\r\nab\r\n0\r\nA: \0\r\n\r\n",
        "2\r\nab\r\n0\r\n",
    ] {
        assert_eq!(
            body_of(&format!("{CHUNKED}{chunks}")).unwrap(),
            "ab",
            "{chunks:?}"
        );
    }
    let padded = format!("1\r\na{}\r\n0\r\n\r\n", " ".repeat(5000));
    for chunks in ["1\r\nab\r\n0\r\n\r\n", "0ops\r\n\r\n", "\r\n\r\n", &padded] {
        assert_eq!(
            body_of(&format!("{CHUNKED}{chunks}")),
            Err(End::Refused(400))
        );
    }
}

#[test]
fn a_body_that_is_cut_anywhere_ends_early() {
    for whole in [
        "HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nabc".to_owned(),
        format!("{CHUNKED}3\r\nabc\r\n0\r\n"),
    ] {
        for length in 1..whole.len() {
            assert_eq!(body_of(&whole[..length]), Err(End::Early), "{length}");
        }
    }
    assert_eq!(body_of(&format!("{CHUNKED}0\r\nSum: 1")), Err(End::Early));
}
