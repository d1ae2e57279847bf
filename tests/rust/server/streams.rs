//! Response bodies that come from a `GInputStream`, and ranges of either kind of body.

use std::{
    io::Write,
    os::unix::net::UnixStream,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Instant,
};

use bisque::{Status, prelude::*};

use super::{echo_server, get, holding_server, reply, report_aborts, request};
use crate::harness::{ServerThread, TIMEOUT};

/// Serves the digits from memory, and from a stream of known and of unknown length.
fn digit_server() -> ServerThread {
    echo_server(|server| {
        server.add_handler(None, |_, message, path, _| {
            message.response_headers().append("ETag", "\"1\"");
            if path == "/memory" {
                reply(message, "01234");
                return message.response_body().append("56789");
            }
            let stream =
                gio::MemoryInputStream::from_bytes(&glib::Bytes::from_static(b"--0123456789"));
            stream.skip(2, gio::Cancellable::NONE).unwrap();
            message.set_response_stream(
                Some("text/plain"),
                &stream,
                (path == "/sized").then_some(10),
            );
            message.set_status(Status::OK, None);
        });
    })
}

#[test]
fn ranges_are_the_same_for_every_kind_of_body() {
    let server = digit_server();
    let mut peer = server.connect();
    for path in ["/memory", "/sized", "/unsized"] {
        let mut ask = |fields: &str| {
            peer.exchange(request(
                &format!("GET {path}"),
                &format!("{fields}\r\n\r\n"),
            ))
        };
        for (fields, status, range, body) in [
            ("A: b", 200, None, "0123456789"),
            ("Range: bytes=3-6", 206, Some("bytes 3-6/10"), "3456"),
            ("Range: bytes=-2", 206, Some("bytes 8-9/10"), "89"),
            ("Range: bytes=10-", 416, Some("bytes */10"), ""),
            ("Range: bytes=10-20,x", 200, None, "0123456789"),
            ("Range: bytes=9223372036854775808-", 200, None, "0123456789"),
            ("Range: lines=1-2", 200, None, "0123456789"),
            (
                "Range: bytes=9-\r\nIf-Range: \"1\"",
                206,
                Some("bytes 9-9/10"),
                "9",
            ),
            (
                "Range: bytes=9-\r\nIf-Range: \"0\"",
                200,
                None,
                "0123456789",
            ),
        ] {
            let response = ask(fields);
            assert_eq!(
                (
                    response.status(),
                    response.header("Content-Range"),
                    response.text()
                ),
                (status, range, body),
                "{path} {fields}"
            );
        }
        let parts = ask("Range: bytes=7-8,0-1");
        let boundary = parts
            .header("Content-Type")
            .unwrap()
            .strip_prefix("multipart/byteranges; boundary=")
            .unwrap();
        assert_eq!(
            parts.text().replace(boundary, "B"),
            "--B\r\nContent-Type: text/plain\r\nContent-Range: bytes 0-1/10\r\n\r\n01\r\n\
             --B\r\nContent-Type: text/plain\r\nContent-Range: bytes 7-8/10\r\n\r\n78\r\n--B--\r\n"
        );
    }
}

#[test]
fn head_tells_the_length_of_a_stream() {
    let server = digit_server();
    let mut peer = server.connect();
    peer.send(request("HEAD /sized", "\r\n"));
    let head = peer.read_head();
    assert_eq!(
        (head.header("Content-Length"), head.header("Accept-Ranges")),
        (Some("10"), Some("bytes"))
    );
    assert_eq!(
        peer.exchange(get("/unsized")).header("Transfer-Encoding"),
        Some("chunked")
    );
}

/// Has a held message answer with whatever is written to the first of a pair of sockets.
fn answer_from_socket(
    message: &bisque::ServerMessage,
    length: Option<u64>,
) -> (UnixStream, gio::SocketConnection) {
    let (ours, theirs) = UnixStream::pair().unwrap();
    let theirs = gio::Socket::from_fd(theirs.into())
        .unwrap()
        .connection_factory_create_connection();
    message.set_response_stream(Some("text/event-stream"), &theirs.input_stream(), length);
    message.set_status(Status::OK, None);
    message.unpause();
    (ours, theirs)
}

#[test]
fn events_arrive_as_they_are_written_and_the_stream_is_closed_when_the_client_leaves() {
    let (server, held) = holding_server(|_| {});
    let mut peer = server.connect();
    peer.send(get("/held"));
    let (mut events, source) = answer_from_socket(&held.next(), None);
    assert_eq!(peer.read_head().status(), 200);
    events.write_all(b"data: 1\n\n").unwrap();
    assert_eq!(peer.read_exact(14), b"9\r\ndata: 1\n\n\r\n");
    drop(peer);
    let deadline = Instant::now() + TIMEOUT;
    while !source.input_stream().is_closed() {
        assert!(server.call(move |_| Instant::now() < deadline));
    }
}

#[test]
fn a_stream_that_ends_early_breaks_the_response_off() {
    let (server, held) = holding_server(|_| {});
    let aborted = report_aborts(&server);
    let mut peer = server.connect();
    peer.send(get("/held"));
    let (mut writer, _source) = answer_from_socket(&held.next(), Some(5));
    writer.write_all(b"abc").unwrap();
    drop(writer);
    assert_eq!(peer.read_head().header("Content-Length"), Some("5"));
    assert_eq!(
        (peer.read_to_end(), aborted.next()),
        (b"abc".into(), "/held".into())
    );
}

#[test]
fn a_stream_is_read_no_faster_than_the_client_takes_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(4 << 30).unwrap();
    let (server, held) = holding_server(|_| {});
    let aborted = report_aborts(&server);
    let mut peer = server.connect();
    peer.send(get("/held"));
    let (message, stream) = (
        held.next(),
        gio::File::for_path(file.path())
            .read(gio::Cancellable::NONE)
            .unwrap(),
    );
    message.set_response_stream(None, &stream, Some(4 << 30));
    message.set_status(Status::OK, None);
    let written = Arc::new(AtomicU64::new(0));
    let (counter, reported) = (written.clone(), message.clone());
    server.call(move |_| {
        reported.connect_wrote_body_data(move |_, count| {
            _ = counter.fetch_add(count.into(), Ordering::SeqCst)
        });
    });
    message.unpause();
    assert_eq!(
        peer.read_head().header("Content-Length"),
        Some("4294967296")
    );
    peer.read_exact(8 << 20);
    drop(peer);
    aborted.next();
    assert!((8 << 20..64 << 20).contains(&written.load(Ordering::SeqCst)));
}
