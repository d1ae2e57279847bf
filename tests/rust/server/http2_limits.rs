//! The limits and the malformed requests that HTTP/2 has in common with HTTP/1.

use std::{cell::Cell, rc::Rc};

use bisque::prelude::*;

use super::{Reports, echo_server, frames::*, get, holding_server, reply};
use crate::harness::ServerThread;

const PROTOCOL_ERROR: u32 = 1;

/// The first frame that answers a request, on a connection of its own.
fn answer(server: &ServerThread, method: &str, path: &str, fields: &[(&str, &str)]) -> Frame {
    let mut client = Client::connect(server);
    client.open(1, method, path, fields);
    client.next()
}

#[test]
fn a_head_may_have_exactly_its_limit_and_zero_is_none() {
    let server = echo_server(|_| {});
    // HTTP/2 counts 32 bytes for each field, the four that stand for the first line included.
    let fixed = 5 * 32 + ":methodGET:schemehttp:authoritytest:path/a".len();
    let status_of =
        |size| answer(&server, "GET", "/", &[("a", &"b".repeat(size - fixed))]).status();
    assert_eq!(status_of(100 * 1024), 200);
    assert_eq!(status_of(100 * 1024 + 1), 431);
    server.call(|server| server.set_max_header_size(0));
    assert_eq!(status_of(1000 * 1024), 200);
}

#[test]
fn a_declared_body_may_have_256_mib_and_zero_is_no_limit() {
    let server = echo_server(|_| {});
    let status_of = |length: u64| {
        let length = length.to_string();
        let fields = [("content-length", &*length), ("expect", "100-continue")];
        answer(&server, "POST", "/", &fields).status()
    };
    assert_eq!(status_of(256 << 20), 100);
    assert_eq!(status_of((256 << 20) + 1), 413);
    server.call(|server| server.set_max_request_body_size(0));
    assert_eq!(status_of(1 << 40), 100);
}

#[test]
fn a_body_that_does_not_accumulate_has_no_limit() {
    let server = echo_server(|server| {
        server.set_max_request_body_size(4);
        server.add_early_handler(Some("/stream"), |_, message, _, _| {
            message.request_body().set_accumulate(false);
            let length = Rc::new(Cell::new(0));
            let counted = length.clone();
            message.connect_got_chunk(move |_, chunk| counted.set(counted.get() + chunk.len()));
            message.connect_got_body(move |message| reply(message, length.get().to_string()));
        });
    });
    let mut client = Client::connect(&server);
    client.open(1, "POST", "/stream", &[("content-length", "5")]);
    client.send(DATA, END_STREAM, 1, b"abcde");
    assert_eq!(client.body(1), "5");
}

#[test]
fn too_many_ranges_are_refused() {
    let server = echo_server(|server| {
        server.add_handler(None, |_, message, _, _| reply(message, [b'x'; 1000]))
    });
    let fetch = |specs: Vec<String>| {
        let mut client = Client::connect(&server);
        let range = format!("bytes={}", specs.join(","));
        client.open(1, "GET", "/", &[("range", &range)]);
        client.response(1)
    };
    let apart = |count| Vec::from_iter((0..count).map(|index| format!("{0}-{0}", index * 2)));
    let (status, parts) = fetch(apart(200));
    assert_eq!((status, parts.matches("Content-Range").count()), (206, 200));
    assert_eq!(fetch(apart(201)), (416, String::new()));
    assert_eq!(fetch(vec!["0-".into(); 200]), (206, "x".repeat(1000)));
}

#[test]
fn a_query_is_limited_in_fields() {
    let server = echo_server(|_| {});
    for (count, status) in [(10_000, 200), (10_001, 400)] {
        let path = format!("/?{}", vec!["a="; count].join("&"));
        assert_eq!(answer(&server, "GET", &path, &[]).status(), status);
    }
}

#[test]
fn silence_does_not_end_a_paused_message() {
    let (server, held) = holding_server(|server| server.set_idle_timeout(1));
    let (mut paused, mut idle) = (Client::connect(&server), Client::connect(&server));
    paused.open(1, "GET", "/held", &[]);
    let message = held.next();
    idle.open(1, "GET", "/", &[]);
    assert_eq!(idle.body(1), "/");
    assert_eq!(idle.next().kind, GOAWAY);
    reply(&message, "late");
    message.unpause();
    assert_eq!(paused.body(1), "late");
}

#[test]
fn a_full_server_sends_the_longest_idle_connection_away() {
    let (sender, settled) = Reports::new();
    let server = echo_server(move |server| {
        server.set_max_connections(2);
        server.connect_request_finished(move |_, _| _ = sender.send(()));
    });
    let [mut old, mut young, _new] = ["/old", "/young", "/new"].map(|path| {
        let mut client = Client::connect(&server);
        client.open(1, "GET", path, &[]);
        assert_eq!(client.body(1), path);
        settled.next();
        client
    });
    old.0.read_to_end();
    young.open(3, "GET", "/still", &[]);
    assert_eq!(young.body(3), "/still");
}

#[test]
fn a_malformed_request_reaches_no_handler() {
    let server = echo_server(|_| {});
    let length = |value| ("content-length", value);
    for fields in [
        &[length("1"), length("2")][..],
        &[length("1, 2")],
        &[length("+1")],
        &[length("-1")],
        &[length("0x1")],
        &[length("18446744073709551617")],
        &[("transfer-encoding", "chunked")],
        &[("host", "test"), ("host", "second")],
        &[("a ", "b")],
        &[("a", "b\0c")],
        &[("a", "b\rc")],
        &[("a", "b\nc")],
    ] {
        let refusal = answer(&server, "POST", "/", fields);
        match refusal.kind {
            RST_STREAM => assert_eq!(refusal.number(0), PROTOCOL_ERROR, "{fields:?}"),
            _ => assert_eq!(refusal.status(), 400, "{fields:?}"),
        }
    }
    for path in [
        "/../a",
        "/a/%2e%2e/%2E%2E/b",
        "/a/..%2fb",
        "/a%00.txt",
        "/a b",
        "/a\r\nb",
    ] {
        assert_eq!(answer(&server, "GET", path, &[]).status(), 400, "{path}");
    }
}

#[test]
fn ordinary_sloppiness_is_accepted() {
    let server = echo_server(|_| {});
    let zero = ("content-length", "0");
    for (path, fields) in [
        ("/a?q=100%|é{}", &[("name", "André")][..]),
        ("/a", &[zero, zero]),
    ] {
        assert_eq!(answer(&server, "GET", path, fields).status(), 200, "{path}");
    }
}

#[test]
fn a_target_is_served_as_it_is_over_http1() {
    let server = echo_server(|server| {
        server.add_handler(None, |_, message, path, _| {
            reply(
                message,
                format!("{path} {:?}", message.uri().unwrap().query()),
            )
        })
    });
    let long = format!("/?{}", "a".repeat(70_000));
    for target in ["/a`<b>?q={\"c\":\"%41<\"}", "/\x01?%", &long] {
        let mut client = Client::connect(&server);
        client.send(WINDOW_UPDATE, 0, 0, &(1u32 << 20).to_be_bytes());
        client.open(1, "GET", target, &[]);
        client.send(WINDOW_UPDATE, 0, 1, &(1u32 << 20).to_be_bytes());
        assert_eq!(
            client.body(1),
            server.connect().exchange(get(target)).text()
        );
    }
}

#[test]
fn a_bad_request_costs_only_its_stream() {
    let server = echo_server(|_| {});
    let mut client = Client::connect(&server);
    client.open(1, "GET", "/", &[("Upper", "a"), ("a", "\0")]);
    assert_eq!(client.next().kind, RST_STREAM);
    // The server's own notes cannot be forged.
    client.open(
        3,
        "GET",
        "/next",
        &[("*bisque-target", "/other"), ("*bisque-fault", "")],
    );
    assert_eq!(client.body(3), "/next");
}

#[test]
fn empty_frames_are_no_flood() {
    let server = echo_server(|_| {});
    let mut client = Client::connect(&server);
    client.open(1, "POST", "/", &[]);
    client.0.send(frame(DATA, 0, 1, b"").repeat(1000));
    client.send(DATA, END_STREAM, 1, b"");
    assert_eq!(client.response(1).0, 200);
}

/// The frames that open these streams, and those that cancel them.
fn open_and_cancel(streams: std::ops::Range<u32>, path: &str) -> [Vec<u8>; 2] {
    let (head, cancel) = (block("GET", path, &[]), 8u32.to_be_bytes());
    [
        (HEADERS, END_STREAM | END_HEADERS, &head[..]),
        (RST_STREAM, 0, &cancel),
    ]
    .map(|(kind, flags, payload)| {
        (streams
            .clone()
            .flat_map(|index| frame(kind, flags, 2 * index + 1, payload)))
        .collect()
    })
}

#[test]
fn a_client_that_cancels_all_its_streams_keeps_its_connection() {
    let (server, _held) = holding_server(|_| {});
    let mut client = Client::connect(&server);
    client.0.send(
        [
            open_and_cancel(0..100, "/held"),
            open_and_cancel(100..200, "/held"),
        ]
        .concat()
        .concat(),
    );
    client.open(401, "GET", "/next", &[]);
    assert_eq!(client.body(401), "/next");
}

#[test]
fn a_client_that_keeps_cancelling_what_handlers_have_begun_is_sent_away() {
    const ENHANCE_YOUR_CALM: u32 = 11;
    let (server, _held) = holding_server(|_| {});
    let mut client = Client::connect(&server);
    let mut last = (0..500).map(|round| {
        let [open, cancel] = open_and_cancel(round * 50..round * 50 + 49, "/held");
        client.0.send(open);
        // Its answer shows that the server has taken the others.
        client.open(round * 100 + 99, "HEAD", "/", &[]);
        let answer = client.next();
        client.0.send(cancel);
        answer
    });
    let goaway = last.find(|frame| frame.kind == GOAWAY).unwrap();
    assert_eq!(goaway.number(4), ENHANCE_YOUR_CALM);
}
