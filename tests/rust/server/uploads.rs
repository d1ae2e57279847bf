//! Answers that a program settles on while the request's body is still to come.

use bisque::{AuthDomainBasic, Status, prelude::*};

use super::{Reports, echo_server, frames::*, get, report_aborts, request};
use crate::harness::ServerThread;

/// Refuses an upload at the piece "no".
fn picky_server() -> ServerThread {
    echo_server(|server| {
        server.add_early_handler(None, |_, message, _, _| {
            message.connect_got_chunk(|message, piece| {
                if piece.ends_with(b"no") {
                    message.set_status(Status::FORBIDDEN, None);
                }
            });
        });
    })
}

#[test]
fn an_error_from_got_chunk_does_not_wait_for_the_rest_of_the_body() {
    let server = picky_server();
    let mut peer = server.connect();
    let refusal = peer.exchange(request("POST /", "Content-Length: 9\r\n\r\nno"));
    assert_eq!(
        (refusal.status(), refusal.header("Connection")),
        (403, Some("close"))
    );

    let mut client = Client::connect(&server);
    client.open(1, "POST", "/", &[]);
    client.send(DATA, 0, 1, b"no");
    assert_eq!(client.response(1).0, 403);
}

#[test]
fn an_error_at_the_last_piece_keeps_the_connection() {
    let server = picky_server();
    let mut peer = server.connect();
    let refusal = peer.exchange(request("POST /", "Content-Length: 2\r\n\r\nno"));
    assert_eq!(refusal.status(), 403);
    assert_eq!(peer.exchange(get("/next")).text(), "/next");
}

#[test]
fn an_error_that_is_set_while_the_client_is_silent_goes_out_on_unpause() {
    let (sender, pieces) = Reports::new();
    let server = echo_server(move |server| {
        server.add_early_handler(None, move |_, message, _, _| {
            let sender = sender.clone();
            message.connect_got_chunk(move |message, _| drop(sender.send(message.clone())));
        });
    });
    let mut peer = server.connect();
    peer.send(request("POST /", "Content-Length: 9\r\n\r\nab"));
    let message = pieces.next();
    server.call(move |_| {
        message.set_status(Status::INSUFFICIENT_STORAGE, None);
        message.unpause();
    });
    assert_eq!(peer.read_head().status(), 507);
}

#[test]
fn an_early_success_lets_the_body_arrive_unless_it_is_too_large() {
    let server = echo_server(|server| {
        server.set_max_request_body_size(4);
        server.add_early_handler(None, |_, message, _, _| {
            message.set_status(Status::CREATED, Some("Stored"));
            message.connect_got_body(|message| {
                message.set_response(Some("text/plain"), message.request_body().flatten());
            });
        });
    });
    let mut peer = server.connect();
    peer.send(request(
        "PUT /",
        "Expect: 100-continue\r\nContent-Length: 4\r\n\r\n",
    ));
    assert_eq!(peer.read_head().status(), 100);
    let response = peer.exchange("abcd");
    assert_eq!(
        (response.first_line(), response.text()),
        ("HTTP/1.1 201 Stored", "abcd")
    );
    let upload = request("PUT /", "Content-Length: 5\r\n\r\nabcde");
    assert_eq!(peer.exchange(upload).status(), 413);
}

#[test]
fn only_a_small_body_is_kept_of_a_request_that_is_not_admitted() {
    let (sender, lengths) = Reports::new();
    let server = echo_server(move |server| {
        let domain = AuthDomainBasic::new("test");
        domain.add_path("/");
        server.add_auth_domain(&domain);
        server.connect_request_read(move |_, message| {
            let _ = sender.send(message.request_body().flatten().len());
        });
    });
    let mut peer = server.connect();
    for (length, kept) in [(65_536, 65_536), (65_537, 0)] {
        let head = request("POST /", &format!("Content-Length: {length}\r\n\r\n"));
        assert_eq!(peer.exchange(head + &"x".repeat(length)).status(), 401);
        assert_eq!(lengths.next(), kept);
    }
}

#[test]
fn a_pause_within_a_body_learns_that_the_client_has_left() {
    let server = echo_server(|server| {
        server.add_early_handler(None, |_, message, _, _| message.pause());
    });
    let aborted = report_aborts(&server);
    for (path, body) in [("/cut", "ab"), ("/whole", "abcd")] {
        let head = request(&format!("POST {path}"), "Content-Length: 4\r\n\r\n");
        server.connect().send(head + body);
        assert_eq!(aborted.next(), path);
    }
}
