//! Clients that try to get more than their share, or past a refusal.

use std::{cell::Cell, rc::Rc, sync::Arc};

use bisque::{AuthDomainBasic, Server, Status, prelude::*};

use super::{Reports, echo_server, get, request};
use crate::harness::{listen, run, until};

#[test]
fn an_interim_status_does_not_let_a_refused_request_in() {
    for status in [Status::CONTINUE, Status::EARLY_HINTS, Status::NONE] {
        let server = echo_server(move |server| {
            server.add_auth_domain(&AuthDomainBasic::builder("Staff").add_path("/").build());
            server.connect_request_started(move |_, message| {
                message.connect_got_headers(move |message| message.set_status(status, None));
            });
        });
        for rest in ["\r\n", "Content-Length: 1\r\n\r\na"] {
            let response = server.connect().exchange(request("POST /", rest));
            assert_eq!(
                (response.status(), response.header("WWW-Authenticate")),
                (401, Some(r#"Basic realm="Staff""#))
            );
            assert_eq!(
                server
                    .connect()
                    .exchange(request("POST /..", rest))
                    .status(),
                400
            );
        }
    }
}

#[test]
fn a_flood_of_requests_or_chunks_leaves_the_main_loop_its_turns() {
    let chunked = request("POST /", "Transfer-Encoding: chunked\r\n\r\n");
    let floods = [
        (get("/").repeat(500), 500),
        (chunked + &"1\r\na\r\n".repeat(3000), 3000),
    ];
    for (flood, count) in floods {
        run(async move || {
            let (server, handled) = (Server::new(), Rc::new(Cell::new(0)));
            let counter = handled.clone();
            server.connect_request_started(move |_, message| {
                let (chunks, bodies) = (counter.clone(), counter.clone());
                message.connect_got_chunk(move |_, _| chunks.set(chunks.get() + 1));
                message.connect_got_body(move |_| bodies.set(bodies.get() + 1));
            });
            let mut peer = listen(&server).connect();
            peer.send(flood);
            until(|| handled.get() > 0).await;
            assert!(handled.get() < count);
            until(|| handled.get() == count).await;
        });
    }
}

#[test]
fn an_aborted_response_lets_go_of_the_programs_bytes_before_it_finishes() {
    let (sender, holders) = Reports::new();
    let server = echo_server(move |server| {
        server.set_send_timeout(1);
        server.add_handler(None, move |_, message, _, _| {
            let (data, sender) = (Arc::<[u8]>::from(vec![0; 64 << 20]), sender.clone());
            message.set_status(Status::OK, None);
            (message.response_body()).append_bytes(&glib::Bytes::from_owned(data.clone()));
            message.connect_finished(move |message| {
                message.response_body().truncate();
                sender.send(Arc::strong_count(&data)).unwrap();
            });
        });
    });
    let mut peer = server.connect();
    peer.send(get("/"));
    assert_eq!(holders.next(), 1);
}
