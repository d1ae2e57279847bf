//! The opening handshake, through a server and a session.

use std::cell::RefCell;

use bisque::{Message, Server, Session, Status, WebsocketError};

use super::fixture::*;
use crate::harness::{Peer, RawMessage, certificate, listen, scripted_server, tls_database};

const REQUEST: &str = "GET /ws HTTP/1.1\r\nHost: localhost\r\nUpgrade: WebSocket\r\n\
    Connection: keep-alive, Upgrade\r\nSec-WebSocket-Version: 13\r\nOrigin: https://example.org\r\n\
    Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n";

fn add_echo(server: &Server, origin: Option<&str>, protocols: &[&str]) {
    let sockets = RefCell::new(Vec::new());
    server.add_websocket_handler(Some("/ws"), origin, protocols, move |_, _, _, socket| {
        echo(socket);
        sockets.borrow_mut().push(socket.clone());
    });
}

pub fn echo_server(origin: Option<&str>, protocols: &[&str]) -> (Server, String) {
    let server = Server::new();
    add_echo(&server, origin, protocols);
    let url = listen(&server).url("/ws").replace("http", "ws");
    (server, url)
}

fn peer_of(server: &Server) -> Peer {
    Peer::connect(([127, 0, 0, 1], server.uris()[0].port() as u16).into())
}

async fn answer(server: &Server, request: String) -> RawMessage {
    let mut peer = peer_of(server);
    in_thread(move || {
        peer.send(request);
        peer.read_head()
    })
    .await
}

fn with_field(field: &str) -> String {
    REQUEST.replace("\r\n\r\n", &format!("\r\n{field}\r\n\r\n"))
}

async fn connect(session: &Session, url: &str) -> Result<WebsocketConnection, glib::Error> {
    session
        .websocket_connect_future(&Message::new("GET", url)?, None, &["b", "a"])
        .await
}

async fn assert_echoes(client: &WebsocketConnection) {
    let log = Log::of(client);
    client.send_binary(&[1; 300_000]).unwrap();
    client.close(Code::Normal, "");
    assert_eq!(log.all().await, ["closing", "300000 bytes", "closed"]);
    assert_eq!(client.close_code(), Some(1000));
}

/// A 101 for the request that `peer` sends, whose end is left open.
fn switch(peer: &mut Peer) -> String {
    let key = peer
        .read_head()
        .header("Sec-WebSocket-Key")
        .unwrap()
        .to_owned();
    let mut sha1 = glib::Checksum::new(glib::ChecksumType::Sha1).unwrap();
    sha1.update(format!("{key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11").as_bytes());
    let accept = glib::base64_encode(&sha1.digest());
    format!(
        "HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: upgrade\r\nSec-WebSocket-Accept: {accept}\r\n"
    )
}

#[test]
fn a_server_keeps_the_frames_that_come_with_the_request() {
    run(async || {
        let (server, _) = echo_server(Some("https://example.org"), &[]);
        let mut peer = peer_of(&server);
        in_thread(move || {
            peer.send([REQUEST.as_bytes(), &frame(0x81, "early")].concat());
            let head = peer.read_head();
            assert_eq!(
                head.header("Sec-WebSocket-Accept"),
                Some("s3pPLMBiTxaQ9kYGzzhZRbK+xOo=")
            );
            assert_eq!(peer.read_exact(7), b"\x81\x05early");
        })
        .await;
    });
}

#[test]
fn a_client_keeps_the_frames_that_come_with_the_response() {
    run(async || {
        let (url, done) = scripted_server(|listener| {
            let mut peer = listener.accept();
            let head = switch(&mut peer);
            peer.send([head.as_bytes(), b"\r\n\x81\x05early"].concat());
        });
        let client = connect(&Session::new(), &url).await.unwrap();
        // As glib's `block_on` does before it returns.
        settle();
        assert_eq!(Log::of(&client).all().await, ["text early", "closed"]);
        done.await;
    });
}

#[test]
fn a_client_that_only_sends_still_hears_the_close() {
    run(async || {
        let (server, url) = echo_server(None, &[]);
        let client = connect(&Session::new(), &url).await.unwrap();
        server.shutdown_future().await;
        assert_eq!(client.close_code(), Some(1001));
    });
}

#[test]
fn a_server_refuses_a_bad_request() {
    run(async || {
        let (server, _) = echo_server(Some("https://example.org"), &["chat"]);
        for (request, status) in [
            (REQUEST.replace("GET", "POST"), 400),
            (REQUEST.replace("HTTP/1.1", "HTTP/1.0"), 400),
            (REQUEST.replace(": WebSocket", ": h2c"), 400),
            (REQUEST.replace(", Upgrade", ""), 400),
            (REQUEST.replace(": 13", ": 8"), 400),
            (REQUEST.replace("dGhl", ""), 400),
            (REQUEST.replace("example.org", "example.org.test"), 403),
            (REQUEST.replace("Origin", "Other"), 403),
            (with_field("Sec-WebSocket-Protocol: Chat"), 400),
            (with_field("Sec-WebSocket-Protocol:"), 400),
        ] {
            let head = answer(&server, request.clone()).await;
            assert_eq!(head.status(), status, "{request}");
            assert_eq!(
                head.header("Sec-WebSocket-Version"),
                (status == 400).then_some("13")
            );
        }
    });
}

#[test]
fn a_server_takes_the_first_workable_offer_of_compression() {
    run(async || {
        let (server, _) = echo_server(None, &[]);
        for (offer, agreed) in [
            ("", Some("")),
            (
                "; client_max_window_bits",
                Some("; client_max_window_bits=15"),
            ),
            (
                "; server_max_window_bits=\"8\"",
                Some("; server_max_window_bits=8"),
            ),
            (
                "; server_max_window_bits=10; client_no_context_takeover",
                Some("; client_no_context_takeover; server_max_window_bits=10"),
            ),
            (
                "; x, y, permessage-deflate; server_no_context_takeover",
                Some("; server_no_context_takeover"),
            ),
            ("; x", None),
            ("; server_max_window_bits", None),
            ("; server_max_window_bits=7", None),
            ("; client_max_window_bits=16", None),
            (
                "; client_max_window_bits=09",
                Some("; client_max_window_bits=9"),
            ),
            ("; client_no_context_takeover=1", None),
            (
                "; client_no_context_takeover; client_no_context_takeover",
                None,
            ),
        ] {
            let field = format!("Sec-WebSocket-Extensions: permessage-deflate{offer}");
            let head = answer(&server, with_field(&field)).await;
            let params = head
                .header("Sec-WebSocket-Extensions")
                .and_then(|it| it.strip_prefix("permessage-deflate"));
            assert_eq!(
                (head.status(), params),
                (agreed.map_or(400, |_| 101), agreed),
                "{offer}"
            );
        }
    });
}

#[test]
fn a_client_refuses_a_bad_response() {
    for field in [
        "Sec-WebSocket-Accept: other",
        "Sec-WebSocket-Protocol: A",
        "Sec-WebSocket-Protocol: a, b",
        "Sec-WebSocket-Extensions: permessage-deflate",
    ] {
        run(async move || {
            let (url, done) = scripted_server(move |listener| {
                let mut peer = listener.accept();
                let head = switch(&mut peer);
                peer.send(format!("{head}{field}\r\n\r\n"));
                peer.expect_close();
            });
            let error = connect(&Session::new(), &url).await.unwrap_err();
            assert!(
                error.matches(WebsocketError::BadHandshake),
                "{field}: {error}"
            );
            done.await;
        });
    }
}

#[test]
fn a_line_break_in_the_origin_is_an_error() {
    run(async || {
        let (_server, url) = echo_server(None, &[]);
        let message = Message::new("GET", &url).unwrap();
        let outcome = Session::new()
            .websocket_connect_future(&message, Some("a\r\nb: c"), &[])
            .await;
        assert!(outcome.unwrap_err().matches(WebsocketError::BadHandshake));
    });
}

#[test]
fn another_handler_can_refuse_or_redirect_first() {
    run(async || {
        let (server, url) = echo_server(None, &["a", "b"]);
        server.add_handler(Some("/ws"), |_, message, path, _| match path {
            "/ws/old" => message.set_redirect(Status::FOUND, "/ws/new"),
            "/ws/shut" => message.set_status(Status::FORBIDDEN, None),
            _ => {}
        });
        let session = Session::new();
        let error = connect(&session, &format!("{url}/shut")).await.unwrap_err();
        assert!(error.matches(WebsocketError::NotWebsocket));
        let client = connect(&session, &format!("{url}/old")).await.unwrap();
        assert_eq!(client.uri().unwrap().path(), "/ws/new");
        assert_eq!(client.protocol().unwrap(), "a");
        assert_echoes(&client).await;
    });
}

#[test]
fn a_websocket_runs_over_tls_and_outlives_its_session() {
    run(async || {
        let server = Server::builder()
            .tls_certificate(&certificate("server"))
            .build();
        add_echo(&server, None, &[]);
        let url = listen(&server).url("/ws").replace("https", "wss");
        let session = Session::builder()
            .tls_database(Some(&tls_database()))
            .build();
        let client = connect(&session, &url).await.unwrap();
        session.abort();
        drop(session);
        assert!(client.io_stream().unwrap().is::<gio::TlsConnection>());
        assert_echoes(&client).await;
    });
}

#[test]
fn a_graceful_shutdown_closes_with_1001() {
    run(async || {
        let (server, url) = echo_server(None, &[]);
        let client = connect(&Session::new(), &url).await.unwrap();
        let log = Log::of(&client);
        server.shutdown_future().await;
        assert_eq!(client.close_code(), Some(1001));
        assert_eq!(log.all().await, ["closing", "closed"]);
    });
}

#[test]
fn the_handler_may_do_anything_to_its_server() {
    let actions: [fn(&Server); 3] = [
        |server| server.remove_handler(Some("/ws")),
        Server::disconnect,
        |_| settle(),
    ];
    for action in actions {
        run(async move || {
            let (server, kept) = (Server::new(), std::rc::Rc::new(RefCell::new(None)));
            let keep = kept.clone();
            server.add_websocket_handler(Some("/ws"), None, &[], move |server, _, _, socket| {
                echo(socket);
                keep.replace(Some(socket.clone()));
                action(server);
            });
            let client = connect(&Session::new(), &listen(&server).url("/ws"))
                .await
                .unwrap();
            drop(server);
            assert_echoes(&client).await;
        });
    }
}
