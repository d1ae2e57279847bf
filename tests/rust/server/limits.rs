//! Each limit of the server on HTTP/1: at the limit, and one past it.

use std::{cell::Cell, io::Write, rc::Rc};

use bisque::{Server, prelude::*};

use super::{Reports, echo_server, get, holding_server, reply, report_aborts, request};
use crate::harness::ServerThread;

const HEAD_SIZE: usize = 100 * 1024;

fn status_of(server: &ServerThread, request: impl AsRef<[u8]>) -> u16 {
    server.connect().exchange(request).status()
}

fn head_of(size: usize) -> String {
    let head = |padding: &str| request("GET /", &format!("A: {padding}\r\n\r\n"));
    head(&"a".repeat(size - head("").len()))
}

fn chunked(body: &str) -> String {
    request(
        "POST /",
        &format!("Transfer-Encoding: chunked\r\n\r\n{body}"),
    )
}

#[test]
fn the_defaults_are_the_documented_ones() {
    let server = Server::new();
    assert_eq!(
        (server.max_header_size(), server.max_request_body_size()),
        (102_400, 256 << 20)
    );
    assert_eq!(
        (
            server.header_timeout(),
            server.idle_timeout(),
            server.send_timeout()
        ),
        (30, 120, 0)
    );
    let descriptors = rustix::process::getrlimit(rustix::process::Resource::Nofile)
        .current
        .unwrap();
    assert_eq!(u64::from(server.max_connections()), descriptors - 128);
}

#[test]
fn a_head_is_limited_in_bytes_and_in_fields() {
    let server = echo_server(|_| {});
    let fields = |count: usize| request("GET /", &("A: b\r\n".repeat(count - 1) + "\r\n"));
    assert_eq!(status_of(&server, head_of(HEAD_SIZE)), 200);
    assert_eq!(status_of(&server, head_of(HEAD_SIZE + 1)), 431);
    let line_of = |size: usize| get(&"/".repeat(size - "GET  HTTP/1.1\r\n".len()));
    assert_eq!(status_of(&server, line_of(HEAD_SIZE)), 431);
    assert_eq!(status_of(&server, line_of(HEAD_SIZE + 1)), 414);
    assert_eq!(status_of(&server, fields(1000)), 200);
    assert_eq!(status_of(&server, fields(1001)), 431);
    server.call(|server| server.set_max_header_size(0));
    assert_eq!(status_of(&server, head_of(10 * HEAD_SIZE)), 200);
}

#[test]
fn chunk_lines_and_trailers_are_limited() {
    let server = echo_server(|_| {});
    let line = |size: usize| chunked(&format!("1;{}\r\na\r\n0\r\n\r\n", "x".repeat(size - 4)));
    assert_eq!(status_of(&server, line(4096)), 200);
    assert_eq!(status_of(&server, line(4097)), 400);
    let trailers = |size: usize| chunked(&format!("0\r\nA: {}\r\n\r\n", "a".repeat(size - 7)));
    assert_eq!(status_of(&server, trailers(HEAD_SIZE)), 200);
    assert_eq!(status_of(&server, trailers(HEAD_SIZE + 1)), 400);
    let fields = |count| chunked(&format!("0\r\n{}\r\n", "A: b\r\n".repeat(count)));
    assert_eq!(status_of(&server, fields(1000)), 200);
    assert_eq!(status_of(&server, fields(1001)), 400);
}

#[test]
fn a_declared_body_may_have_256_mib_and_zero_is_no_limit() {
    let server = echo_server(|_| {});
    let declared = |length: u64| {
        let fields = format!("Content-Length: {length}\r\nExpect: 100-continue\r\n\r\n");
        status_of(&server, request("POST /", &fields))
    };
    assert_eq!(declared(256 << 20), 100);
    assert_eq!(declared((256 << 20) + 1), 413);
    server.call(|server| server.set_max_request_body_size(0));
    assert_eq!(declared(1 << 40), 100);
}

#[test]
fn a_body_is_limited_while_it_accumulates() {
    let server = echo_server(|server| {
        server.set_max_request_body_size(4);
        server.add_early_handler(Some("/stream"), |_, message, _, _| {
            message.request_body().set_accumulate(false);
            let length = Rc::new(Cell::new(0));
            let counted = length.clone();
            message.connect_got_chunk(move |_, chunk| counted.set(counted.get() + chunk.len()));
            message.connect_got_body(move |message| {
                reply(
                    message,
                    format!("{} {}", length.get(), message.request_body().len()),
                )
            });
        });
    });
    assert_eq!(
        status_of(&server, request("POST /", "Content-Length: 4\r\n\r\nabcd")),
        200
    );
    assert_eq!(
        status_of(&server, request("POST /", "Content-Length: 5\r\n\r\n")),
        413
    );
    assert_eq!(
        status_of(
            &server,
            request(
                "POST /",
                "Content-Length: 5\r\nExpect: 100-continue\r\n\r\n"
            )
        ),
        413
    );
    assert_eq!(
        status_of(&server, chunked("2\r\nab\r\n2\r\ncd\r\n0\r\n\r\n")),
        200
    );
    assert_eq!(status_of(&server, chunked("2\r\nab\r\n3\r\ncde\r\n")), 413);
    let upload =
        request("POST /stream", "Content-Length: 3000000\r\n\r\n") + &"x".repeat(3_000_000);
    assert_eq!(server.connect().exchange(upload).text(), "3000000 0");
}

#[test]
fn too_many_ranges_are_refused() {
    let server = echo_server(|server| {
        server.add_handler(None, |_, message, _, _| reply(message, [b'x'; 1000]))
    });
    let ranges = |specs: Vec<String>| {
        server.connect().exchange(request(
            "GET /",
            &format!("Range: bytes={}\r\n\r\n", specs.join(",")),
        ))
    };
    let apart = |count| {
        (0..count)
            .map(|index| format!("{0}-{0}", index * 2))
            .collect()
    };
    let parts = ranges(apart(200));
    assert_eq!(
        (
            parts.status(),
            parts.text().matches("Content-Range").count()
        ),
        (206, 200)
    );
    let refusal = ranges(apart(201));
    assert_eq!((refusal.status(), refusal.body.len()), (416, 0));
    let merged = ranges(vec!["0-".into(); 200]);
    assert_eq!((merged.status(), merged.body.len()), (206, 1000));
}

#[test]
fn a_query_is_limited_in_fields() {
    let server = echo_server(|_| {});
    assert_eq!(
        status_of(&server, get(&format!("/?{}", vec!["a="; 10_000].join("&")))),
        200
    );
    assert_eq!(
        status_of(&server, get(&format!("/?{}", vec!["a="; 10_001].join("&")))),
        400
    );
}

#[test]
fn a_head_must_be_finished_in_time_however_it_drips() {
    let server = echo_server(|server| server.set_header_timeout(1));
    let (mut silent, mut later, mut dripping) =
        (server.connect(), server.connect(), server.connect());
    assert_eq!(later.exchange(get("/") + "GET").status(), 200);
    dripping.send("GET / HTTP/1.1\r\nA: ");
    let mut tap = dripping.stream().try_clone().unwrap();
    std::thread::spawn(move || {
        while tap.write_all(b"a").is_ok() {
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
    });
    for peer in [&mut silent, &mut later, &mut dripping] {
        assert_eq!(peer.read_message().status(), 408);
        peer.expect_close();
    }
}

#[test]
fn a_tls_handshake_must_be_finished_in_time() {
    let server = ServerThread::start_tls(|server| server.set_header_timeout(1));
    let (mut silent, mut stalled) = (server.connect(), server.connect());
    stalled.send(b"\x16\x03\x01\x02\x00\x01");
    silent.expect_close();
    stalled.expect_close();
}

#[test]
fn silence_ends_a_connection_but_not_a_paused_message() {
    let (server, held) = holding_server(|server| server.set_idle_timeout(1));
    let (mut paused, mut between, mut within) =
        (server.connect(), server.connect(), server.connect());
    paused.send(get("/held"));
    let message = held.next();
    assert_eq!(between.exchange(get("/")).status(), 200);
    within.send(request("POST /", "Content-Length: 2\r\n\r\na"));
    between.expect_close();
    within.expect_close();
    reply(&message, "late");
    message.unpause();
    assert_eq!(paused.read_message().text(), "late");
}

#[test]
fn silence_does_not_end_a_websocket() {
    let server = echo_server(|server| {
        server.set_idle_timeout(1);
        server.set_header_timeout(1);
        let kept = Cell::new(None);
        server.add_websocket_handler(Some("/socket"), None, &[], move |_, _, _, socket| {
            kept.set(Some(socket.clone()));
        });
    });
    let mut socket = server.connect();
    let upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
        Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
    let response = socket.exchange(request("GET /socket", upgrade));
    assert_eq!(response.status(), 101);
    let mut idle = server.connect();
    assert_eq!(idle.exchange(get("/")).status(), 200);
    idle.expect_close();
    let (ping, pong) = (b"\x89\x80\0\0\0\0", b"\x8a\0");
    socket.send(ping);
    assert_eq!(socket.read_exact(2), pong);
}

#[test]
fn a_client_that_does_not_read_is_dropped_once_that_is_asked_for() {
    let server = echo_server(|server| {
        server.set_send_timeout(1);
        server.add_handler(None, |_, message, _, _| reply(message, vec![0; 64 << 20]));
    });
    let aborted = report_aborts(&server);
    let mut peer = server.connect();
    peer.send(get("/large"));
    assert_eq!(aborted.next(), "/large");
}

#[test]
fn a_full_server_closes_the_longest_idle_connection() {
    let (sender, settled) = Reports::new();
    let server = echo_server(move |server| {
        server.set_max_connections(2);
        server.connect_request_finished(move |_, _| _ = sender.send(()));
    });
    let mut peers = ["/old", "/young", "/new"].map(|path| {
        let mut peer = server.connect();
        assert_eq!(peer.exchange(get(path)).text(), path);
        settled.next();
        peer
    });
    peers[0].expect_close();
    assert_eq!(peers[1].exchange(get("/still")).text(), "/still");
}

#[test]
fn a_full_server_with_nothing_idle_lets_the_next_client_wait() {
    let (server, held) = holding_server(|server| server.set_max_connections(1));
    let mut busy = server.connect();
    busy.send(get("/held"));
    let first = held.next();
    let mut waiting = server.connect();
    waiting.send(get("/held"));
    server.call(|_| {});
    server.call(|_| {});
    assert!(held.0.try_recv().is_err());

    reply(&first, "first");
    first.unpause();
    assert_eq!(busy.read_message().text(), "first");
    assert_eq!(
        held.next()
            .remote_address()
            .and_downcast::<gio::InetSocketAddress>()
            .unwrap()
            .port(),
        waiting.stream().local_addr().unwrap().port()
    );
}
