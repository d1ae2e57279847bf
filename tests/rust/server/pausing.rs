//! Answering later, and clients that leave meanwhile.

use std::{future::pending, sync::mpsc, time::Instant};

use bisque::{Encoding, ServerMessage, Status, prelude::*};

use super::{Reports, echo_server, get, holding_server, reply, report_aborts, request};
use crate::harness::{ServerThread, TIMEOUT, in_thread, listen, run, until, wait};

/// Starts a body whose rest is to come, in each framing.
const STREAMS: [fn(&ServerMessage); 3] = [
    |message| message.response_headers().set_encoding(Encoding::Chunked),
    |message| message.response_headers().set_encoding(Encoding::Eof),
    |message| message.response_headers().set_content_length(4),
];

/// Returns when the server has seen the client's FIN, upon which it turns keep-alive probes on.
fn await_probes(server: &ServerThread, message: &ServerMessage) {
    let start = Instant::now();
    let is_probing = || {
        let message = message.clone();
        server.call(move |_| {
            rustix::net::sockopt::socket_keepalive(message.socket().unwrap()).unwrap()
        })
    };
    while !is_probing() {
        assert!(start.elapsed() < TIMEOUT);
    }
}

#[test]
fn a_paused_message_holds_up_only_its_own_connection() {
    let (server, held) = holding_server(|_| {});
    let mut peer = server.connect();
    assert_eq!(
        peer.exchange(get("/before") + &get("/held") + &get("/after"))
            .text(),
        "/before"
    );
    let message = held.next();
    assert_eq!(server.connect().exchange(get("/other")).text(), "/other");
    reply(&message, "held");
    message.unpause();
    assert_eq!(
        [peer.read_message().text(), peer.read_message().text()],
        ["held", "/after"]
    );
}

#[test]
fn a_paused_message_learns_that_its_client_hung_up() {
    let (server, held) = holding_server(|_| {});
    let aborted = report_aborts(&server);
    for start in STREAMS.map(Some).into_iter().chain([None]) {
        let mut peer = server.connect();
        peer.send(get("/held"));
        let message = held.next();
        if let Some(start) = start {
            reply(&message, "ab");
            start(&message);
            message.unpause();
            peer.read_head();
            let rest = if message.response_headers().encoding() == Encoding::Chunked {
                7
            } else {
                2
            };
            peer.read_exact(rest);
        }
        drop(peer);
        assert_eq!(aborted.next(), "/held");
        assert_eq!(message.remote_host().unwrap(), "127.0.0.1");
    }
}

#[test]
fn a_client_that_only_stops_sending_still_gets_its_answer() {
    let (server, held) = holding_server(|_| {});
    for start in STREAMS {
        let mut peer = server.connect();
        peer.send(get("/held"));
        peer.finish_sending();
        let message = held.next();
        await_probes(&server, &message);
        reply(&message, "ab");
        start(&message);
        message.unpause();
        assert_eq!(peer.read_head().first_line(), "HTTP/1.1 200 OK");
        message.response_body().append("cd");
        message.response_body().complete();
        message.unpause();
        let expected: &[u8] = match message.response_headers().encoding() {
            Encoding::Chunked => b"2\r\nab\r\n2\r\ncd\r\n0\r\n\r\n",
            _ => b"abcd",
        };
        assert_eq!(peer.read_to_end(), expected);
    }
}

#[test]
fn a_client_that_stops_sending_and_leaves_later_is_missed_then() {
    let (server, held) = holding_server(|_| {});
    let aborted = report_aborts(&server);
    let mut peer = server.connect();
    peer.send(get("/held"));
    peer.finish_sending();
    await_probes(&server, &held.next());
    assert!(aborted.0.try_recv().is_err());
    drop(peer);
    assert_eq!(aborted.next(), "/held");
}

#[test]
fn a_client_that_stops_sending_gets_only_what_a_thief_writes() {
    let (server, held) = holding_server(|_| {});
    let mut peer = server.connect();
    peer.send(get("/held"));
    peer.finish_sending();
    let message = held.next();
    await_probes(&server, &message);
    server.call(move |_| {
        let stream = message.steal_connection().unwrap();
        let cancellable = gio::Cancellable::NONE;
        stream
            .output_stream()
            .write_all(b"SSH-2.0", cancellable)
            .unwrap();
        stream.close(cancellable).unwrap();
    });
    assert_eq!(peer.read_to_end(), b"SSH-2.0");
}

#[test]
fn a_pause_stops_the_reading_of_a_body() {
    let (sender, chunks) = Reports::new();
    let server = echo_server(move |server| {
        server.add_early_handler(None, move |_, message, _, _| {
            let sender = sender.clone();
            message.connect_got_chunk(move |message, chunk| {
                message.pause();
                let _ = sender.send((message.clone(), chunk.to_vec()));
            });
        });
    });
    let mut peer = server.connect();
    peer.send(request(
        "POST /",
        "Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n1\r\nb\r\n0\r\n\r\n",
    ));
    for expected in [b"a", b"b"] {
        let (message, chunk) = chunks.next();
        server.call(|_| {});
        assert!(chunk == expected && chunks.0.try_recv().is_err());
        message.unpause();
    }
    assert_eq!(peer.read_message().text(), "/ab");
}

#[test]
fn an_async_handler_answers_when_it_ends_and_is_dropped_if_the_client_leaves() {
    let (sender, started) = Reports::new();
    let server = echo_server(move |server| {
        server.add_async_handler(Some("/soon"), async |_, message, path, _| {
            glib::timeout_future(std::time::Duration::ZERO).await;
            reply(message, path);
        });
        server.add_async_handler(Some("/never"), async move |_, _, _, _| {
            let (_alive, dropped) = mpsc::channel::<()>();
            let _ = sender.send(dropped);
            pending::<()>().await;
        });
    });
    let mut peer = server.connect();
    assert_eq!(peer.exchange(get("/soon")).text(), "/soon");
    peer.send(get("/never"));
    let dropped = Reports(started.next());
    drop(peer);
    assert_eq!(
        dropped.0.recv_timeout(TIMEOUT),
        Err(mpsc::RecvTimeoutError::Disconnected)
    );
}

#[test]
fn other_clients_are_served_while_a_handler_spins_a_nested_loop() {
    run(async || {
        let server = bisque::Server::new();
        super::add_echo(&server);
        let address = listen(&server);
        server.add_handler(Some("/outer"), move |_, message, _, _| {
            reply(
                message,
                wait(in_thread(move || {
                    address.connect().exchange(get("/inner")).body
                })),
            );
        });
        assert_eq!(
            in_thread(move || address.connect().exchange(get("/outer")))
                .await
                .text(),
            "/inner"
        );
    });
}

#[test]
fn a_handler_that_sets_no_status_causes_a_500() {
    run(async || {
        let server = bisque::Server::new();
        server.add_handler(None, |_, _, _, _| {});
        let status = std::rc::Rc::new(std::cell::Cell::new(Status::NONE));
        let seen = status.clone();
        server.connect_request_aborted(move |_, message| seen.set(message.status()));
        let address = listen(&server);
        assert_eq!(
            in_thread(move || address.connect().exchange(get("/")))
                .await
                .status(),
            500
        );
        until(|| status.get() == Status::INTERNAL_SERVER_ERROR).await;
    });
}
