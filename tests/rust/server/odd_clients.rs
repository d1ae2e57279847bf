//! What devices and other libraries send, as their users have reported it.

use bisque::{glib, prelude::*};

use super::{Reports, echo_server, get, report_aborts, request};
use crate::harness::{listen, run, until};

#[test]
fn an_offer_of_h2c_does_not_cost_a_post_its_body() {
    let server = echo_server(|_| {});
    let offer =
        "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAQAEAAA\r\n";
    let mut peer = server.connect();
    for body in [
        "Content-Length: 2\r\n\r\nab",
        "Transfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\n\r\n",
    ] {
        assert_eq!(
            peer.exchange(request("POST /", &format!("{offer}{body}")))
                .text(),
            "/ab"
        );
    }
}

#[test]
fn bytes_after_a_request_do_not_spoil_its_answer() {
    let server = echo_server(|_| {});
    let mut peer = server.connect();
    let upload = request("POST /", "Content-Length: 2\r\n\r\nab\r\n");
    assert_eq!(peer.exchange(upload).text(), "/ab");
    let last = request("GET /last", "Connection: close\r\n\r\njunk\r\n\r\n");
    assert_eq!(peer.exchange(last).text(), "/last");
    peer.expect_close();
}

#[test]
fn a_target_and_a_host_may_hold_what_a_device_does_not_escape() {
    let server = echo_server(|_| {});
    let mut peer = server.connect();
    for path in ["//a///b", "/report/ID=a&temp=8.5", "/a|{b}^\"c\""] {
        assert_eq!(peer.exchange(get(path)).text(), path);
    }
    assert_eq!(peer.exchange(get("/a?humidity=54%")).text(), "/a");
    assert_eq!(peer.exchange(get("http:///a")).text(), "/a");
    assert_eq!(
        peer.exchange("GET /a HTTP/1.1\r\nHost: {{host}}\r\n\r\n")
            .text(),
        "/a"
    );
}

#[test]
fn a_cut_head_of_an_unsafe_method_reaches_no_handler() {
    let server = echo_server(|_| {});
    let mut peer = server.connect();
    peer.send(request("PUT /file", ""));
    peer.finish_sending();
    assert_eq!(peer.read_to_end(), b"");
}

#[test]
fn the_end_of_the_input_ends_a_head_but_not_a_body() {
    let server = echo_server(|_| {});
    let aborted = report_aborts(&server);
    let answer = |text: String| {
        let mut peer = server.connect();
        peer.send(text);
        peer.finish_sending();
        peer.read_message()
    };
    assert_eq!(answer(request("GET /a", "")).text(), "/a");
    for rest in [
        "Content-Length: 4\r\n\r\nab",
        "Content-Length: 400000\r\n\r\nab",
        "Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n",
    ] {
        assert_eq!(answer(request("POST /cut", rest)).status(), 400);
        assert_eq!(aborted.next(), "/cut");
    }
}

#[test]
fn a_post_whose_client_leaves_at_once_reaches_a_program_that_pauses_for_each_piece() {
    run(async || {
        let (sender, bodies) = Reports::new();
        let server = bisque::Server::new();
        server.add_early_handler(None, |_, message, _, _| {
            message.connect_got_chunk(|message, _| {
                message.pause();
                let message = message.clone();
                // Only once the server has nothing left to do, and so has seen the close.
                let context = glib::MainContext::ref_thread_default();
                context.spawn_with_priority(glib::Priority::LOW, async move { message.unpause() });
            });
        });
        server.add_handler(None, |_, _, _, _| {});
        server.connect_request_read(move |_, message| {
            let _ = sender.send(message.request_body().flatten());
        });
        let body = "Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n1\r\nb\r\n0\r\n\r\n";
        listen(&server).connect().send(request("POST /", body));
        until(|| bodies.0.try_recv().is_ok_and(|body| *body == *b"ab")).await;
    });
}
