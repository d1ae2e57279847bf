//! Handlers that return a `Result`, and read the request as a stream.

use bisque::{HandlerError, Server, ServerMessage, Status, gio, glib, prelude::*};

use super::{echo_server, frames::*, get, reply, request};

/// Prepares a response, and then fails as the path says.
async fn stumble(message: &ServerMessage, path: &str) -> Result<(), HandlerError> {
    reply(message, "whole");
    message.response_headers().append("X-Prepared", "1");
    match path {
        "/status" => Err(Status::CONFLICT)?,
        "/interim" => Err(Status::CONTINUE)?,
        "/error" => _ = "text".parse::<u8>()?,
        _ => {}
    }
    Ok(())
}

#[test]
fn an_error_replaces_the_response_with_its_bare_status() {
    let setups: [fn(&Server); _] = [
        |server| server.add_fallible_handler(None, async |_, it, path, _| stumble(it, path).await),
        |server| {
            server.add_fallible_early_handler(None, async |_, it, path, _| stumble(it, path).await)
        },
    ];
    for setup in setups {
        let server = echo_server(setup);
        for (path, expected) in [
            ("/fine", (200, Some("1"), "whole")),
            ("/status", (409, None, "")),
            ("/interim", (500, None, "")),
            ("/error", (500, None, "")),
        ] {
            let response = server.connect().exchange(get(path));
            let prepared = response.header("X-Prepared");
            assert_eq!((response.status(), prepared, response.text()), expected);
        }
    }
}

#[test]
fn an_error_breaks_off_a_response_that_has_begun() {
    let server = echo_server(|server| {
        server.add_fallible_handler(None, async |_, message, _, _| {
            let (sender, written) = futures_channel::oneshot::channel();
            let sender = std::cell::Cell::new(Some(sender));
            message.connect_wrote_chunk(move |_| _ = sender.take().map(|it| it.send(())));
            message.send_event(None, "1", None);
            written.await?;
            Err(Status::CONFLICT.into())
        });
    });
    let mut peer = server.connect();
    peer.send(get("/"));
    assert_eq!(peer.read_head().status(), 200);
    assert_eq!(peer.read_to_end(), b"9\r\ndata: 1\n\n\r\n");
}

#[test]
fn an_early_handler_streams_the_body() {
    let server = echo_server(|server| {
        server.set_max_request_body_size(1);
        server.add_fallible_early_handler(None, async |_, message, _, _| {
            let (stream, mut body) = (message.request_stream()?, Vec::new());
            while let piece = stream.read_bytes_future(2, glib::Priority::DEFAULT).await?
                && !piece.is_empty()
            {
                body.extend_from_slice(&piece);
            }
            reply(message, body);
            Ok(())
        });
    });
    let mut peer = server.connect();
    let post = request("POST /", "Content-Length: 5\r\n\r\nhello");
    peer.trickle(&post);
    peer.send(post.repeat(2));
    for _ in 0..3 {
        assert_eq!(peer.read_message().text(), "hello");
    }

    let mut client = Client::connect(&server);
    client.open(1, "POST", "/", &[]);
    client.send(DATA, 0, 1, b"hel");
    client.send(DATA, END_STREAM, 1, b"lo");
    assert_eq!(client.response(1), (200, "hello".into()));
}

#[test]
fn the_request_stream_is_on_one_thread_at_a_time() {
    let (server, held) = super::holding_server(|_| {});
    let mut peer = server.connect();
    peer.send(request("POST /held", "Content-Length: 2\r\n\r\nab"));
    let message = held.next();
    let read_elsewhere = || {
        let read = || {
            message
                .request_stream()?
                .read_bytes(9, gio::Cancellable::NONE)
        };
        std::thread::scope(|scope| scope.spawn(read).join().unwrap())
    };
    let stream = message.request_stream().unwrap();
    assert!(
        read_elsewhere()
            .unwrap_err()
            .matches(gio::IOErrorEnum::Busy)
    );
    drop(stream);
    assert_eq!(read_elsewhere().unwrap(), b"ab"[..]);
}
