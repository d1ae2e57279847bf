//! A panic in a handler costs one request, and the server goes on.

use std::io::{ErrorKind, Read};

use bisque::{AuthDomainBasic, Encoding, Server, ServerMessage, Status, glib, prelude::*};

use super::{echo_server, frames::*, get, reply, report_aborts, request};
use crate::harness::ServerThread;

/// Prepares a response that must not be sent, and panics, for the path `/bad`.
fn stumble(message: &ServerMessage) {
    if message.uri().is_some_and(|uri| uri.path() == "/bad") {
        reply(message, "half");
        message.response_headers().append("X-Half", "1");
        message.pause();
        panic!("on purpose");
    }
}

fn on_each_message(server: &Server, connect: fn(&ServerMessage) -> glib::SignalHandlerId) {
    server.connect_request_started(move |_, message| _ = connect(message));
}

fn add_domain(server: &Server) -> AuthDomainBasic {
    let domain = AuthDomainBasic::new("test");
    domain.add_path("/bad");
    server.add_auth_domain(&domain);
    domain
}

fn is_bare_500(frame: &Frame) -> bool {
    const STATUS_500: u8 = 0x8e;
    (frame.kind, frame.flags, frame.payload[0]) == (HEADERS, END_HEADERS | END_STREAM, STATUS_500)
}

fn assert_only_bad_fails(server: &ServerThread, place: &str) {
    let login = "Basic YTpi";
    let fields = format!("Authorization: {login}\r\nContent-Length: 2\r\n\r\nab");
    let response = server.connect().exchange(request("POST /bad", &fields));
    let seen = (
        response.status(),
        response.header("X-Half"),
        response.text(),
    );
    assert_eq!(seen, (500, None, ""), "{place}");
    assert_eq!(server.connect().exchange(get("/good")).text(), "/good");

    let mut client = Client::connect(server);
    client.open(1, "POST", "/bad", &[("authorization", login)]);
    client.send(DATA, END_STREAM, 1, b"ab");
    assert!(is_bare_500(&client.next()), "{place}");
    client.open(3, "GET", "/good", &[]);
    let answer = std::iter::repeat_with(|| client.next()).find(|frame| frame.stream == 3);
    assert_eq!(answer.unwrap().status(), 200, "{place}");
}

#[test]
fn a_panic_before_the_response_is_a_500() {
    type Setup = fn(&Server);
    let places: [(&str, Setup); _] = [
        ("handler", |server| {
            server.add_handler(Some("/bad"), |_, it, _, _| stumble(it))
        }),
        ("early handler", |server| {
            server.add_early_handler(None, |_, it, _, _| stumble(it))
        }),
        ("async handler", |server| {
            server.add_async_handler(Some("/bad"), async |_, message, _, _| {
                glib::timeout_future(std::time::Duration::ZERO).await;
                stumble(message);
            });
        }),
        ("auth filter", |server| {
            add_domain(server).set_filter(|_, _| panic!("on purpose"))
        }),
        ("auth callback", |server| {
            add_domain(server).set_auth_callback(|_, _, _, _| panic!("on purpose"));
        }),
        ("request-read", |server| {
            _ = server.connect_request_read(|_, it| stumble(it))
        }),
        ("got-headers", |server| {
            on_each_message(server, |it| it.connect_got_headers(stumble))
        }),
        ("got-chunk", |server| {
            on_each_message(server, |it| it.connect_got_chunk(|it, _| stumble(it)));
        }),
        ("got-body", |server| {
            on_each_message(server, |it| it.connect_got_body(stumble))
        }),
        ("header handler", |server| {
            on_each_message(server, |it| {
                it.add_header_handler("got-body", "Authorization", stumble)
                    .unwrap()
            });
        }),
    ];
    for (place, setup) in places {
        assert_only_bad_fails(&echo_server(setup), place);
    }
}

#[test]
fn a_handler_that_is_needed_on_the_wrong_thread_is_a_500() {
    let server = echo_server(|_| {});
    let elsewhere = server.call(Server::clone);
    elsewhere.add_handler(Some("/bad"), |_, message, _, _| reply(message, "never"));
    assert_only_bad_fails(&server, "another thread");
}

#[test]
fn a_panic_before_the_request_is_read_is_a_500() {
    let setups: [fn(&Server); _] = [
        |server| _ = server.connect_request_started(|_, _| panic!("on purpose")),
        |server| on_each_message(server, |it| it.connect_connected(|_| panic!("on purpose"))),
    ];
    for setup in setups {
        let server = echo_server(setup);
        assert_eq!(server.connect().exchange(get("/")).status(), 500);
        let mut client = Client::connect(&server);
        client.open(1, "GET", "/", &[]);
        assert!(is_bare_500(&client.next()));
    }
}

#[test]
fn a_connection_whose_request_was_read_survives_a_panic() {
    let server = echo_server(|server| server.add_handler(Some("/bad"), |_, it, _, _| stumble(it)));
    let aborted = report_aborts(&server);
    let mut peer = server.connect();
    assert_eq!(peer.exchange(get("/bad") + &get("/good")).status(), 500);
    assert_eq!(peer.read_message().text(), "/good");
    assert_eq!(aborted.next(), "/bad");
}

#[test]
fn a_panic_within_the_response_breaks_it_off() {
    for encoding in [Encoding::Chunked, Encoding::Eof] {
        let server = echo_server(move |server| {
            server.add_handler(Some("/bad"), move |_, message, _, _| {
                message.set_status(Status::OK, None);
                message.response_headers().set_encoding(encoding);
                message.connect_wrote_headers(stumble);
            });
        });
        let mut peer = server.connect();
        peer.send(get("/bad"));
        assert_eq!(peer.read_head().status(), 200);
        let end = peer.stream().read(&mut [0]).map_err(|error| error.kind());
        match encoding {
            Encoding::Chunked => assert_eq!(end, Ok(0)),
            _ => assert_eq!(end, Err(ErrorKind::ConnectionReset)),
        }

        let mut client = Client::connect(&server);
        client.open(1, "GET", "/bad", &[]);
        let end = std::iter::repeat_with(|| client.next()).find(|frame| frame.kind != HEADERS);
        assert_eq!(end.unwrap().kind, RST_STREAM);
        client.open(3, "GET", "/good", &[]);
        assert_eq!(client.body(3), "/good");
    }
}

#[test]
fn a_panic_after_the_response_costs_nothing() {
    let server = echo_server(|server| {
        on_each_message(server, |it| it.connect_finished(stumble));
        server.connect_request_finished(|_, message| stumble(message));
    });
    let mut peer = server.connect();
    assert_eq!(peer.exchange(get("/bad")).text(), "/bad");
    assert_eq!(peer.exchange(get("/good")).text(), "/good");
}

#[test]
fn a_panic_in_a_websocket_handler_ends_that_connection() {
    let server = echo_server(|server| {
        server.add_websocket_handler(Some("/bad"), None, &[], |_, _, _, _| panic!("on purpose"));
    });
    let mut peer = server.connect();
    peer.send(request(
        "GET /bad",
        "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n\
         Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n",
    ));
    assert_eq!(peer.read_head().status(), 101);
    peer.expect_close();
    assert_eq!(server.connect().exchange(get("/good")).text(), "/good");
}
