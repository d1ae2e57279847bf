//! Each client gets the same from each server, and both libraries tell of it in the same order.

use glib::prelude::*;

use crate::{
    harness::{run, until},
    library::{Bisque, Library, Libsoup, PASSWORD, Reply, Request, SignalLog},
};

const SERVER_SIGNALS: &[&str] = &["request-read", "request-finished"];
const SERVER_MESSAGE_SIGNALS: &[&str] = &[
    "got-headers",
    "got-chunk",
    "got-body",
    "wrote-informational",
    "wrote-headers",
    "wrote-body-data",
    "wrote-chunk",
    "wrote-body",
    "finished",
];
const SESSION_SIGNALS: &[&str] = &["request-queued", "request-unqueued"];
const MESSAGE_SIGNALS: &[&str] = &[
    "network-event",
    "starting",
    "wrote-headers",
    "wrote-body-data",
    "wrote-body",
    "got-informational",
    "got-headers",
    "got-body",
    "restarted",
    "finished",
];

struct Outcome {
    reply: Reply,
    server_signals: Vec<&'static str>,
    client_signals: Vec<&'static str>,
}

async fn exchange<Client: Library, Server: Library>(request: &Request, tls: bool) -> Outcome {
    let (server_log, client_log) = (SignalLog::default(), SignalLog::default());
    let (server, base) = Server::serve(tls);
    server_log.watch(&server, SERVER_SIGNALS);
    let log = server_log.clone();
    server.connect_local("request-started", false, move |arguments| {
        log.watch(&arguments[1].get().unwrap(), SERVER_MESSAGE_SIGNALS);
        None
    });

    let observe = |session: &_, message: &_| {
        client_log.watch(session, SESSION_SIGNALS);
        client_log.watch(message, MESSAGE_SIGNALS);
    };
    let reply = Client::fetch(&base, request, observe).await;
    until(|| {
        client_log.count("request-unqueued") == 1
            && server_log.count("request-finished") == client_log.count("starting")
    })
    .await;
    Outcome {
        reply,
        server_signals: in_order(&server_log),
        client_signals: in_order(&client_log),
    }
}

/// How many pieces a body takes depends on buffers and timing, so a run of them counts once.
fn in_order(log: &SignalLog) -> Vec<&'static str> {
    let mut signals = log.signals();
    signals.dedup_by(|a, b| a == b && matches!(*a, "got-chunk" | "wrote-body-data"));
    signals
}

fn check(request: Request, status: u16, body: impl Into<Vec<u8>>) {
    let expected = Reply {
        status,
        body: body.into(),
    };
    run(async move || {
        for tls in [false, true] {
            let theirs = exchange::<Libsoup, Libsoup>(&request, tls).await;
            let our_server = exchange::<Libsoup, Bisque>(&request, tls).await;
            let our_client = exchange::<Bisque, Libsoup>(&request, tls).await;
            let ours = exchange::<Bisque, Bisque>(&request, tls).await;

            assert_eq!(theirs.reply, expected, "libsoup on both sides, TLS {tls}");
            assert_eq!(our_server.reply, expected, "our server, TLS {tls}");
            assert_eq!(our_client.reply, expected, "our client, TLS {tls}");
            assert_eq!(ours.reply, expected, "Bisque on both sides, TLS {tls}");
            assert_eq!(
                our_server.server_signals, theirs.server_signals,
                "the servers, TLS {tls}"
            );
            assert_eq!(
                our_client.client_signals, theirs.client_signals,
                "the clients, TLS {tls}"
            );
        }
    });
}

fn get(path: &'static str) -> Request {
    Request {
        method: "GET",
        path,
        ..Request::default()
    }
}

fn post(path: &'static str, body: impl Into<Vec<u8>>) -> Request {
    Request {
        method: "POST",
        body: Some(body.into()),
        ..get(path)
    }
}

#[test]
fn the_soup3_crate_runs_on_libsoup() {
    assert_eq!(soup::Server::static_type().name(), "SoupServer");
    assert_eq!(bisque::Server::static_type().name(), "BisqueServer");
    let server = soup::Server::builder().build();
    assert!(
        !server.has_property("max-header-size"),
        "that property is Bisque's"
    );
}

#[test]
fn a_query() {
    check(get("/hello?name=Zo%C3%AB+%26+co"), 200, "Hello, Zoë & co");
}

#[test]
fn head() {
    check(
        Request {
            method: "HEAD",
            ..get("/hello")
        },
        200,
        "",
    );
}

#[test]
fn no_content() {
    check(get("/empty"), 204, "");
}

#[test]
fn not_found() {
    check(get("/missing"), 404, "");
}

#[test]
fn a_chunked_response() {
    check(get("/chunked"), 200, "one two");
}

#[test]
fn a_compressed_response() {
    check(get("/gzip"), 200, "squeezed");
}

#[test]
fn a_response_that_closes_the_connection() {
    check(get("/closing"), 200, "bye");
}

#[test]
fn a_paused_response() {
    check(get("/late"), 200, "Hello, world");
}

#[test]
fn a_range() {
    check(
        Request {
            headers: vec![("Range", "bytes=7-9")],
            ..get("/hello")
        },
        206,
        "wor",
    );
}

#[test]
fn a_large_body_both_ways() {
    let body = "0123456789".repeat(100_000);
    check(post("/mirror", &*body), 200, format!("POST {body}"));
}

#[test]
fn a_chunked_request() {
    check(
        Request {
            chunked: true,
            ..post("/mirror", "data")
        },
        200,
        "POST data",
    );
}

#[test]
fn a_request_that_expects_100_continue() {
    check(
        Request {
            headers: vec![("Expect", "100-continue")],
            ..post("/mirror", "data")
        },
        200,
        "POST data",
    );
}

#[test]
fn a_redirect_that_turns_post_into_get() {
    check(post("/see-other", "data"), 200, "GET ");
}

#[test]
fn a_temporary_redirect() {
    check(get("/temporary"), 200, "Hello, world");
}

#[test]
fn basic_authentication() {
    check(
        Request {
            password: Some(PASSWORD),
            ..get("/basic")
        },
        200,
        "Hello, world",
    );
}

#[test]
fn digest_authentication() {
    check(
        Request {
            password: Some(PASSWORD),
            ..get("/digest")
        },
        200,
        "Hello, world",
    );
}

#[test]
fn a_wrong_password() {
    check(
        Request {
            password: Some("wrong"),
            ..get("/digest")
        },
        401,
        "",
    );
}

/// With our client alone, since libsoup 3.2's never completes this call.
#[test]
fn a_refusal_before_the_body() {
    run(async || {
        let request = Request {
            headers: vec![("Expect", "100-continue")],
            ..post("/basic", "data")
        };
        let theirs = exchange::<Bisque, Libsoup>(&request, false).await;
        let ours = exchange::<Bisque, Bisque>(&request, false).await;
        assert_eq!((ours.reply.status, theirs.reply.status), (401, 401));
        assert_eq!(ours.server_signals, theirs.server_signals);
        assert!(!ours.client_signals.contains(&"wrote-body-data"));
    });
}
