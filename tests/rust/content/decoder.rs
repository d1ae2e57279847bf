//! `ContentDecoder`.

use std::io::Read;

use bisque::{ContentDecoder, Session, SessionError, gio::IOErrorEnum, glib, prelude::*};
use flate2::{
    Compression,
    read::{DeflateEncoder, GzEncoder, ZlibEncoder},
};

use super::{answered_with, response};
use crate::harness::*;

fn text() -> Vec<u8> {
    b"All work and no play. ".repeat(2000)
}

fn read_all(mut encoder: impl Read) -> Vec<u8> {
    let mut out = Vec::new();
    encoder.read_to_end(&mut out).unwrap();
    out
}

fn gzip(data: &[u8]) -> Vec<u8> {
    read_all(GzEncoder::new(data, Compression::fast()))
}

fn zstd(data: &[u8]) -> Vec<u8> {
    zstd::encode_all(data, 1).unwrap()
}

/// One uncompressed meta-block of up to 64 KiB, then an empty last one (RFC 7932, section 9.2).
fn brotli(data: &[u8]) -> Vec<u8> {
    let header = (data.len() as u32 - 1) << 4 | 1 << 20;
    [&header.to_le_bytes()[..3], data, &[3]].concat()
}

/// `data` in each coding.
fn encodings(data: &[u8]) -> [(&'static str, Vec<u8>); 5] {
    [
        ("gzip", gzip(data)),
        (
            "deflate",
            read_all(ZlibEncoder::new(data, Compression::fast())),
        ),
        (
            "deflate",
            read_all(DeflateEncoder::new(data, Compression::fast())),
        ),
        ("br", brotli(data)),
        ("zstd", zstd(data)),
    ]
}

async fn fetch(session: &Session, response: Vec<u8>) -> Result<Vec<u8>, glib::Error> {
    let (message, request) = answered_with("GET", response);
    let body = session.send_and_read_future(&message).await;
    request.await;
    body.map(|body| body.to_vec())
}

async fn decode(coding: &str, body: &[u8]) -> Result<Vec<u8>, glib::Error> {
    fetch(
        &Session::new(),
        response(&[&format!("Content-Encoding: {coding}")], body),
    )
    .await
}

#[test]
fn each_coding_is_undone_and_junk_after_it_dropped() {
    run(async || {
        for (coding, body) in encodings(&text()) {
            assert!(decode(coding, &body).await.unwrap() == text(), "{coding}");
            assert!(
                decode(coding, &[&body, &b"junk"[..]].concat())
                    .await
                    .unwrap()
                    == text(),
                "{coding}"
            );
            assert_eq!(decode(coding, b"").await.unwrap(), b"", "{coding}");
        }
    });
}

#[test]
fn a_body_may_come_and_be_read_a_byte_at_a_time() {
    run(async || {
        let text = b"abc".repeat(40);
        for (coding, body) in encodings(&text) {
            let mut wire = format!("HTTP/1.1 200 OK\r\nContent-Encoding: {coding}\r\nTransfer-Encoding: chunked\r\n\r\n").into_bytes();
            wire.extend(
                body.iter()
                    .flat_map(|&byte| [b'1', b'\r', b'\n', byte, b'\r', b'\n'])
                    .chain(*b"0\r\n\r\n"),
            );
            let (message, _request) = answered_with("GET", wire);
            let session = Session::new();
            let stream = session.send_future(&message).await.unwrap();
            let mut decoded = Vec::new();
            while let [byte] = stream
                .read_bytes_future(1, Default::default())
                .await
                .unwrap()[..]
            {
                decoded.push(byte);
            }
            assert_eq!(decoded, text, "{coding}");
        }
    });
}

#[test]
fn members_and_frames_are_joined() {
    run(async || {
        assert_eq!(
            decode("X-GZIP", &[gzip(b"a"), gzip(b""), gzip(b"b")].concat())
                .await
                .unwrap(),
            b"ab"
        );
        assert_eq!(
            decode("zstd", &[zstd(b"a"), zstd(b"b")].concat())
                .await
                .unwrap(),
            b"ab"
        );
    });
}

#[test]
fn an_unfinished_stream_gives_what_it_decodes_to_unless_the_body_is_cut() {
    run(async || {
        for (coding, body) in encodings(&text()) {
            let decoded = decode(coding, &body[..body.len() - 1]).await.unwrap();
            // Zstandard gives only whole blocks.
            let least = if coding == "zstd" {
                0
            } else {
                text().len() / 2
            };
            assert!(
                text().starts_with(&decoded) && decoded.len() >= least,
                "{coding}"
            );

            let mut cut = response(&[&format!("Content-Encoding: {coding}")], &body);
            cut.pop();
            let error = fetch(&Session::new(), cut).await.unwrap_err();
            assert!(
                error.matches(IOErrorEnum::PartialInput),
                "{coding}: {error}"
            );
        }
    });
}

#[test]
fn a_range_is_decoded_only_if_it_has_the_start() {
    run(async || {
        let whole = brotli(b"0123456789");
        for (start, expected) in [(0, &b"01234"[..]), (3, &whole[3..8])] {
            let head = format!(
                "HTTP/1.1 206 Partial Content\r\nContent-Encoding: br\r\nContent-Range: bytes {start}-7/14\r\n\r\n"
            );
            let wire = [head.as_bytes(), &whole[start..8]].concat();
            assert_eq!(fetch(&Session::new(), wire).await.unwrap(), expected);
        }
    });
}

#[test]
fn gzip_and_zlib_are_read_under_either_name() {
    run(async || {
        let [(_, gzip), (_, zlib), ..] = encodings(b"text");
        assert_eq!(decode("gzip", &zlib).await.unwrap(), b"text");
        assert_eq!(decode("deflate", &gzip).await.unwrap(), b"text");
        assert_eq!(decode("gzip, gzip", &gzip).await.unwrap(), b"text");
    });
}

#[test]
fn a_corrupt_body_is_an_error() {
    run(async || {
        let mut body = gzip(b"text");
        let checksum = body.len() - 8;
        body[checksum] ^= 1;
        assert!(
            decode("gzip", &body)
                .await
                .unwrap_err()
                .matches(IOErrorEnum::InvalidData)
        );
    });
}

#[test]
fn a_mislabelled_or_unknown_body_is_left_alone() {
    run(async || {
        for (coding, body) in [
            ("gzip", &b"x"[..]),
            ("gzip", b"plain"),
            ("gzip", b"x^group is like zlib"),
            ("deflate", b"From me"),
            ("gzip, other", &gzip(b"a")),
        ] {
            assert_eq!(decode(coding, body).await.unwrap(), body, "{coding}");
        }
        let archive = response(
            &["Content-Encoding: gzip", "Content-Type: application/x-gzip"],
            &gzip(b"a"),
        );
        assert_eq!(fetch(&Session::new(), archive).await.unwrap(), gzip(b"a"));
    });
}

#[test]
fn five_codings_may_be_stacked() {
    run(async || {
        let five = gzip(&gzip(&brotli(&zstd(&gzip(b"core")))));
        assert_eq!(
            decode("gzip, zstd, identity, br, gzip, gzip", &five)
                .await
                .unwrap(),
            b"core"
        );
        let error = decode("gzip, zstd, br, gzip, gzip, gzip", &gzip(&five))
            .await
            .unwrap_err();
        assert!(error.matches(SessionError::Encoding));
    });
}

#[test]
fn a_zstd_window_may_be_8_mib() {
    run(async || {
        let frame = |window_log: u8| {
            [
                0x28,
                0xb5,
                0x2f,
                0xfd,
                0,
                (window_log - 10) << 3,
                9,
                0,
                0,
                b'x',
            ]
        };
        assert_eq!(decode("zstd", &frame(23)).await.unwrap(), b"x");
        assert!(
            decode("zstd", &frame(24))
                .await
                .unwrap_err()
                .matches(IOErrorEnum::InvalidData)
        );
    });
}

#[test]
fn the_size_limit_counts_decoded_bytes() {
    run(async || {
        let session = Session::builder().max_response_body_size(100_000).build();
        let zeros = |count| response(&["Content-Encoding: gzip"], &gzip(&vec![0; count]));
        assert_eq!(
            fetch(&session, zeros(100_000)).await.unwrap().len(),
            100_000
        );
        let error = fetch(&session, zeros(100_001)).await.unwrap_err();
        assert!(error.message().contains("max-response-body-size"));
    });
}

#[test]
fn the_offer_yields_to_the_program() {
    run(async || {
        for (own, is_disabled, sent) in [
            (None, false, Some("gzip, deflate")),
            (Some("br"), false, Some("br")),
            (None, true, None),
        ] {
            let (message, request) = answered_with("GET", response(&[], b""));
            own.inspect(|value| message.request_headers().append("Accept-Encoding", value));
            if is_disabled {
                message.disable_feature(ContentDecoder::static_type());
            }
            Session::new().send_and_read_future(&message).await.unwrap();
            assert_eq!(request.await.header("Accept-Encoding"), sent);
        }
    });
}
