//! `ContentSniffer`.

use std::sync::mpsc;

use bisque::{ContentSniffer, Message, Session, prelude::*};

use super::{answered_with, response};
use crate::harness::*;

fn sniff(claim: &str, nosniff: bool, body: &[u8]) -> String {
    let message = Message::new("GET", "http://127.0.0.1/").unwrap();
    message.response_headers().append("Content-Type", claim);
    if nosniff {
        message
            .response_headers()
            .append("X-Content-Type-Options", "nosniff");
    }
    ContentSniffer::new().sniff(&message, body).0
}

const SAMPLES: &[(&str, &[u8], &str)] = &[
    ("", b"\n <!doctype html>", "text/html"),
    ("", b"<htmlx", "text/plain"),
    ("*/*", b"%PDF-1", "application/pdf"),
    ("", b"\xff\xfe<\0", "text/plain"),
    ("", b"\0\0\0\x14ftypisom\0\0\0\0mp41", "video/mp4"),
    (
        "",
        b"\xff\xff\xff\xfcftypmp42\0",
        "application/octet-stream",
    ),
    ("text/plain", b"<html>", "text/plain"),
    ("text/plain", b"<html>\0", "application/octet-stream"),
    (
        "text/html",
        b"<?x?> <!-- > --><!D><feed",
        "application/atom+xml",
    ),
    ("text/html", b"<!-- <rss", "text/html"),
    ("image/png", b"RIFF1234WEBPVP8", "image/webp"),
    ("image/png", b"<html>", "image/png"),
    ("image/svg+xml", b"GIF89a", "image/svg+xml"),
    ("audio/x", b"OggS\0", "application/ogg"),
    ("", b"\x1f\x8b\x08", "application/x-gzip"),
    ("", b"PK\x03\x04", "application/zip"),
    ("", b"Rar!\x1a\x07\0", "application/x-rar-compressed"),
    ("text/plain", b"PK\x03\x04", "application/octet-stream"),
    ("application/json", b"<html>", "application/json"),
];

#[test]
fn the_claim_decides_which_signatures_count() {
    for (claim, body, expected) in SAMPLES {
        assert_eq!(
            sniff(claim, false, body),
            *expected,
            "{claim} {}",
            body.escape_ascii()
        );
    }
}

#[test]
fn nosniff_never_gives_a_type_that_runs_scripts() {
    assert_eq!(sniff("", true, b"<html>"), "text/plain");
    assert_eq!(sniff("text/plain", true, b"\0"), "text/plain");
}

#[test]
fn the_first_of_several_options_decides() {
    for (options, expected) in [
        (["nosniff", "nosniff"], "text/plain"),
        (["NoSniff , x", "y"], "text/plain"),
        (["x", "nosniff"], "text/html"),
    ] {
        let message = Message::new("GET", "http://127.0.0.1/").unwrap();
        for option in options {
            (message.response_headers()).append("X-Content-Type-Options", option);
        }
        assert_eq!(ContentSniffer::new().sniff(&message, b"<html>").0, expected);
    }
}

#[test]
fn mp3_without_a_tag_needs_a_second_frame_where_the_first_ends() {
    // 128 and 320 kbit/s at 44.1 kHz, the second padded; and MPEG-2 with 64 kbit/s at 24 kHz.
    for (header, length) in [
        (b"\xff\xfb\x90\0", 417),
        (b"\xff\xfb\xe2\0", 1045),
        (b"\xff\xf3\x84\0", 192),
    ] {
        let frames = |length: usize| [&header[..], &vec![0; length - 4], header].concat();
        assert_eq!(sniff("", false, &frames(length)), "audio/mpeg");
        assert_eq!(sniff("audio/x", false, &frames(length + 1)), "audio/x");
    }
}

#[test]
fn only_512_bytes_count() {
    let after = |count| sniff("text/plain", false, &[vec![b'a'; count], vec![0]].concat());
    assert_eq!(
        [after(511), after(512)],
        ["application/octet-stream", "text/plain"]
    );
}

fn sniffing_session() -> Session {
    let session = Session::new();
    session.add_feature(&ContentSniffer::new());
    session
}

#[test]
fn the_sniffed_bytes_are_still_read() {
    run(async || {
        let body = [&b"GIF89a"[..], &[7; 40_000]].concat();
        let (message, _request) = answered_with("GET", response(&[], &body));
        let (sender, types) = mpsc::channel();
        message.connect_content_sniffed(move |_, media_type, _| {
            sender.send(media_type.to_owned()).unwrap()
        });
        assert!(
            sniffing_session()
                .send_and_read_future(&message)
                .await
                .unwrap()[..]
                == body
        );
        assert_eq!(types.try_iter().collect::<Vec<_>>(), ["image/gif"]);
    });
}

#[test]
fn an_event_stream_is_not_held_back() {
    run(async || {
        let (url, peer) = scripted_server(|listener| {
            let mut peer = listener.accept();
            peer.read_head();
            peer.send("HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\nx");
            peer
        });
        let (_peer, session) = (peer, sniffing_session());
        let stream = session
            .send_future(&Message::new("GET", &url).unwrap())
            .await
            .unwrap();
        assert_eq!(
            &stream
                .read_bytes_future(9, Default::default())
                .await
                .unwrap()[..],
            b"x"
        );
    });
}
