//! The server's HTTP/2 connections: their limits, and how streams keep out of each other's way.

use bisque::prelude::*;

use super::{echo_server, frames::*, get, holding_server, reply, report_aborts};

const REFUSED_STREAM: u32 = 7;
const CANCEL: [u8; 4] = [0, 0, 0, 8];

#[test]
fn one_listener_speaks_both_versions_only_when_enabled() {
    let server = echo_server(|_| {});
    let mut client = Client::connect(&server);
    client.open(1, "GET", "/two", &[]);
    assert_eq!(client.body(1), "/two");
    assert_eq!(server.connect().exchange(get("/one")).text(), "/one");
    server.call(|server| server.set_http2_enabled(false));
    assert_eq!(server.connect().exchange(PREFACE).status(), 505);
}

#[test]
fn handlers_see_a_host_and_one_cookie_field() {
    let server = echo_server(|server| {
        server.add_handler(None, |_, message, _, _| {
            let headers = message.request_headers();
            message.response_headers().append("Connection", "close");
            reply(
                message,
                format!(
                    "{} {:?} {:?}",
                    message.uri().unwrap(),
                    headers.all("Host"),
                    headers.all("Cookie")
                ),
            );
        });
    });
    let mut client = Client::connect(&server);
    client.open(1, "GET", "/a?b", &[("cookie", "a=1"), ("cookie", "b=2")]);
    assert_eq!(client.body(1), r#"http://test/a?b ["test"] ["a=1; b=2"]"#);
}

#[test]
fn a_bad_stream_fails_alone() {
    let server = echo_server(|_| {});
    let mut client = Client::connect(&server);
    client.open(1, "GET", "/../a", &[]);
    assert_eq!(client.next().status(), 400);
    client.open(3, "GET", "/", &[("host", "other")]);
    assert_eq!(client.next().status(), 400);
    client.open(5, "GET", "/", &[("connection", "close")]);
    assert_eq!(client.next().kind, RST_STREAM);
    client.open(7, "POST", "/", &[("content-length", "1")]);
    client.send(DATA, END_STREAM, 7, b"too long");
    assert_eq!(client.next().kind, RST_STREAM);
    client.open(9, "GET", "/fine", &[]);
    assert_eq!(client.body(9), "/fine");
}

#[test]
fn streams_are_limited_to_a_hundred() {
    let (server, held) = holding_server(|_| {});
    let mut client = Client::connect(&server);
    (0..101).for_each(|index| client.open(2 * index + 1, "GET", "/held", &[]));
    let refusal = client.next();
    assert_eq!(
        (refusal.kind, refusal.stream, refusal.number(0)),
        (RST_STREAM, 201, REFUSED_STREAM)
    );
    let messages: Vec<_> = (0..100).map(|_| held.next()).collect();
    reply(&messages[99], "last first");
    messages[99].unpause();
    assert_eq!(client.body(199), "last first");
}

#[test]
fn a_head_is_limited_in_bytes_and_in_fields() {
    let server = echo_server(|_| {});
    let status_of = |fields: &[(&str, &str)]| {
        let mut client = Client::connect(&server);
        client.open(1, "GET", "/", fields);
        client.next().status()
    };
    // HTTP/2 counts 32 bytes for each field, the four that stand for the first line included.
    let room = 100 * 1024 - 5 * 32 - ":methodGET:schemehttp:authoritytest:path/a".len();
    assert_eq!(status_of(&[("a", &"b".repeat(room))]), 200);
    assert_eq!(status_of(&[("a", &"b".repeat(room + 1))]), 431);
    assert_eq!(status_of(&[("a", "b"); 1000]), 200);
    assert_eq!(status_of(&[("a", "b"); 1001]), 431);
}

#[test]
fn trailers_are_limited_as_a_head_is_and_never_cut() {
    let server = echo_server(|_| {});
    let status_of = |block: &[u8]| {
        let mut client = Client::connect(&server);
        client.open(1, "POST", "/", &[]);
        client.send_block(1, true, block);
        client.next().status()
    };
    let sized = |size: usize| literals(&[("a", &"b".repeat(size - 33))]);
    assert_eq!(status_of(&sized(100 * 1024)), 200);
    assert_eq!(status_of(&sized(100 * 1024 + 1)), 400);
    assert_eq!(status_of(&sized(320 * 1024)), 400);
    assert_eq!(status_of(&literals(&[("a", "b"); 1000])), 200);
    assert_eq!(status_of(&literals(&[("a", "b"); 1001])), 400);

    // A field goes into the table, and each further byte repeats it.
    let (enter, repeat) = (0x40, 0x80 | 62);
    let repeated = |count: usize| [&[enter], &sized(2048)[1..], &vec![repeat; count - 1]].concat();
    assert_eq!(status_of(&repeated(50)), 200);
    assert_eq!(status_of(&repeated(51)), 400);
    assert_eq!(status_of(&repeated(500)), 400);
}

#[test]
fn a_body_is_limited() {
    let server = echo_server(|server| server.set_max_request_body_size(4));
    for (declared, body, status) in [
        (None, "abcd", 200),
        (None, "abcde", 413),
        (Some("5"), "", 413),
    ] {
        let mut client = Client::connect(&server);
        client.open(
            1,
            "POST",
            "/",
            declared.map(|length| ("content-length", length)).as_slice(),
        );
        client.send(
            DATA,
            if status == 200 { END_STREAM } else { 0 },
            1,
            body.as_bytes(),
        );
        assert_eq!(client.next().status(), status);
    }
}

#[test]
fn a_flood_ends_the_connection() {
    let server = echo_server(|_| {});
    let head = block("GET", "/", &[]);
    let open = |stream, flags| frame(HEADERS, END_STREAM | flags, stream, &head);
    let resets = (0..5000).flat_map(|index| {
        [
            open(2 * index + 1, END_HEADERS),
            frame(RST_STREAM, 0, 2 * index + 1, &CANCEL),
        ]
    });
    let continuations = [open(1, 0), frame(CONTINUATION, 0, 1, &[]).repeat(1000)];
    for flood in [resets.collect::<Vec<_>>().concat(), continuations.concat()] {
        let mut client = Client::connect(&server);
        client.0.send(flood);
        while client.next().kind != GOAWAY {}
    }
    assert_eq!(server.connect().exchange(get("/alive")).text(), "/alive");
}

#[test]
fn a_reset_or_a_hang_up_reaches_a_paused_message() {
    let (server, held) = holding_server(|_| {});
    let aborted = report_aborts(&server);
    let mut client = Client::connect(&server);
    client.open(1, "GET", "/held/reset", &[]);
    client.open(3, "GET", "/held/left", &[]);
    let _messages = [held.next(), held.next()];
    client.send(RST_STREAM, 0, 1, &CANCEL);
    assert_eq!(aborted.next(), "/held/reset");
    drop(client);
    assert_eq!(aborted.next(), "/held/left");
}

#[test]
fn a_stream_without_credit_is_sent_nothing_more_until_its_time_is_up() {
    let server = echo_server(|server| {
        server.set_send_timeout(1);
        server.add_handler(Some("/large"), |_, message, _, _| {
            reply(message, vec![0; 1 << 20])
        });
    });
    let mut client = Client::connect(&server);
    client.send(WINDOW_UPDATE, 0, 0, &(1u32 << 24).to_be_bytes());
    client.open(1, "GET", "/large", &[]);
    assert_eq!(client.next().status(), 200);
    let mut received = 0;
    while received < 65_535 {
        received += client.next().payload.len();
    }
    assert_eq!((received, client.next().kind), (65_535, RST_STREAM));
    client.open(3, "GET", "/small", &[]);
    assert_eq!(client.body(3), "/small");
}

#[test]
fn silence_ends_a_stream_and_then_the_connection() {
    let server = echo_server(|server| server.set_idle_timeout(1));
    let mut client = Client::connect(&server);
    client.open(1, "POST", "/", &[]);
    assert_eq!(client.next().kind, RST_STREAM);
    assert_eq!(client.next().kind, GOAWAY);
    assert_eq!(client.next().number(0), 1);
    client.0.expect_close();
}

#[test]
fn a_preface_and_a_first_head_must_be_finished_in_time() {
    let server = echo_server(|server| server.set_header_timeout(1));
    let mut stalled = server.connect();
    stalled.send(&PREFACE[..20]);
    let mut client = Client::connect(&server);
    client.send(HEADERS, 0, 1, &block("GET", "/", &[]));
    assert_eq!(client.next().kind, GOAWAY);
    assert_eq!(stalled.read_to_end()[3], SETTINGS);
}

#[test]
fn a_later_head_must_be_finished_in_time_too() {
    let server = echo_server(|server| {
        server.set_header_timeout(1);
        server.set_idle_timeout(0);
    });
    let head = block("GET", "/", &[]);
    let starts = [
        frame(HEADERS, END_STREAM, 3, &head),
        frame(HEADERS, END_STREAM | END_HEADERS, 3, &head)[..12].to_vec(),
        Vec::new(),
    ];
    let [continued, cut, mut resting] = starts.map(|start| {
        let mut client = Client::connect(&server);
        client.open(1, "GET", "/first", &[]);
        assert_eq!(client.body(1), "/first");
        client.0.send(start);
        client
    });
    for mut client in [continued, cut] {
        assert_eq!(client.next().kind, GOAWAY);
        client.0.read_to_end();
    }
    resting.open(3, "GET", "/second", &[]);
    assert_eq!(resting.body(3), "/second");
}

#[test]
fn a_client_that_is_still_sending_is_not_reset_out_of_its_goaway() {
    let server = echo_server(|_| {});
    let mut client = Client::connect(&server);
    client.send(DATA, 0, 0, b"on no stream");
    client.0.send(frame(0xff, 0, 0, &[0; 16_384]).repeat(1000));
    assert_eq!(client.next().kind, GOAWAY);
    assert_eq!(client.0.read_to_end(), b"");
}
