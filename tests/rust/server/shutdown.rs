//! Shutting down gracefully.

use bisque::prelude::*;

use super::{Reports, frames::*, get, holding_server, reply, report_aborts};
use crate::harness::ServerThread;

/// Starts the shutdown, and reports its end.
fn shut_down(server: &ServerThread) -> Reports<()> {
    let (sender, done) = Reports::new();
    server.call(|server| {
        let drained = server.shutdown_future();
        assert!(server.listeners().is_empty());
        glib::MainContext::ref_thread_default().spawn_local(async move {
            drained.await;
            let _ = sender.send(());
        });
    });
    done
}

#[test]
fn requests_in_flight_are_answered_and_idle_connections_closed() {
    let (server, held) = holding_server(|_| {});
    let (mut idle, mut busy) = (server.connect(), server.connect());
    assert_eq!(idle.exchange(get("/")).status(), 200);
    busy.send(get("/held"));
    let message = held.next();

    let done = shut_down(&server);
    idle.expect_close();
    assert!(done.0.try_recv().is_err());
    reply(&message, "late");
    message.unpause();
    let response = busy.read_message();
    assert_eq!(
        (response.text(), response.header("Connection")),
        ("late", Some("close"))
    );
    drop(busy);
    done.next();
}

#[test]
fn a_client_that_was_not_accepted_yet_is_served() {
    let (server, _) = holding_server(|_| {});
    let address = *server;
    let mut peer = server.call(move |server| {
        let mut peer = address.connect();
        peer.send(get("/queued"));
        drop(server.shutdown_future());
        peer
    });
    assert_eq!(peer.read_message().text(), "/queued");
}

#[test]
fn an_http2_client_gets_goaway_and_its_open_streams_finish() {
    let (server, held) = holding_server(|_| {});
    let mut client = Client::connect(&server);
    client.open(1, "GET", "/held", &[]);
    let message = held.next();

    let done = shut_down(&server);
    assert_eq!(client.next().kind, GOAWAY);
    let last = client.next();
    assert_eq!((last.kind, last.number(0), last.number(4)), (GOAWAY, 1, 0));
    reply(&message, "late");
    message.unpause();
    assert_eq!(client.body(1), "late");
    client.0.expect_close();
    drop(client);
    done.next();
}

#[test]
fn a_connection_that_another_thread_took_in_is_still_aborted_on_the_servers() {
    let (server, held) = holding_server(|_| {});
    let aborted = report_aborts(&server);
    let address = *server;
    let (go, _peer) = server.call(move |server| {
        let mut peer = address.connect();
        peer.send(get("/held"));
        // This thread lives on, to disconnect when it is told to.
        let ((go, told), (sender, begun)) = (Reports::new(), Reports::new());
        let server = server.clone();
        std::thread::spawn(move || {
            drop(server.shutdown_future());
            sender.send(()).unwrap();
            let () = told.next();
            server.disconnect();
        });
        begun.next();
        (go, peer)
    });
    let _message = held.next();
    go.send(()).unwrap();
    assert_eq!(aborted.next(), "/held");
}
