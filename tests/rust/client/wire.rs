//! The bytes that the client writes, and the replies that it reads.

use bisque::{ContentDecoder, Message, SessionError, gio, glib, prelude::*};

use super::{get, session};
use crate::harness::*;

const OK: &str = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";

/// The request as it was on the wire, with `HOST` for the server's address.
async fn written(make: impl FnOnce(&str) -> Message) -> (String, Vec<u8>) {
    let (url, request) = scripted_server(|listener| {
        let mut peer = listener.accept();
        let request = peer.read_message();
        peer.send(OK);
        request
    });
    let message = make(&url);
    message.disable_feature(ContentDecoder::static_type());
    session().send_and_read_future(&message).await.unwrap();
    let request = request.await;
    (
        request.head.replace(&url["http://".len()..], "HOST"),
        request.body,
    )
}

async fn read(reply: &'static [u8], trickles: bool) -> Result<glib::Bytes, glib::Error> {
    let (url, done) = scripted_server(move |listener| {
        let mut peer = listener.accept();
        peer.read_head();
        if trickles {
            peer.trickle(reply)
        } else {
            peer.send(reply)
        }
    });
    let body = session().send_and_read_future(&get(&url)).await;
    done.await;
    body
}

#[test]
fn a_request_names_its_host_and_keeps_the_fragment_to_itself() {
    let (head, _) = run(async || written(|url| get(&format!("{url}/a b?c=d#e"))).await);
    assert_eq!(
        head,
        "GET /a%20b?c=d HTTP/1.1\r\nConnection: Keep-Alive\r\nHost: HOST\r\n\r\n"
    );
}

#[test]
fn an_empty_post_declares_its_length() {
    let (head, _) = run(async || written(|url| Message::new("POST", url).unwrap()).await);
    assert!(head.contains("\r\nContent-Length: 0\r\n"), "{head}");
}

#[test]
fn a_ping_asks_about_the_whole_server() {
    let ping = |url: &str| Message::options_ping(&bisque::uri::parse(url).unwrap()).unwrap();
    let (head, _) = run(async move || written(ping).await);
    assert!(head.starts_with("OPTIONS * HTTP/1.1\r\n"), "{head}");
}

#[test]
fn a_stream_is_cut_at_its_declared_length() {
    let put = |url: &str| {
        let message = Message::new("PUT", url).unwrap();
        let stream = gio::MemoryInputStream::from_bytes(&glib::Bytes::from_static(b"dataGET /"));
        message.set_request_body(None, &stream, Some(4));
        message
    };
    assert_eq!(run(async move || written(put).await).1, b"data");
}

#[test]
fn sloppy_replies_read_the_same_whole_and_byte_by_byte() {
    let replies: [&[u8]; 6] = [
        b"\r\nHTTP/1.1 200\nContent-Length: 2\n\nok",
        b"HTTP/1.0 200 OK\r\nnot a field\r\n\r\nok",
        b"ICY 200 OK\r\n\r\nok",
        b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 \xe9\r\nA: \xe9\r\nContent-Length: 2\r\n\r\nok",
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1;a=b\r\no\r\n1 \nk\n0\r\nA: b\r\n\r\n",
        b"HTTP/1.1 200 OK\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n",
    ];
    run(async move || {
        for (reply, trickles) in replies
            .into_iter()
            .flat_map(|reply| [(reply, false), (reply, true)])
        {
            assert_eq!(
                read(reply, trickles).await.unwrap(),
                b"ok"[..],
                "{}",
                reply.escape_ascii()
            );
        }
    });
}

#[test]
fn replies_that_cannot_be_framed_are_errors() {
    let replies: [(&[u8], _); 5] = [
        (b"SSH-2.0-OpenSSH\r\n\r\n", SessionError::Parsing),
        (
            b"HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nok",
            SessionError::Parsing,
        ),
        (
            b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nok\r\n",
            SessionError::Parsing,
        ),
        (
            b"HTTP/1.1 200 OK\r\nContent-Length: 2, 1\r\n\r\nok",
            SessionError::Parsing,
        ),
        (
            b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked, gzip\r\n\r\nbx",
            SessionError::Encoding,
        ),
    ];
    run(async move || {
        for (reply, expected) in replies {
            assert_eq!(
                read(reply, false).await.unwrap_err().kind(),
                Some(expected),
                "{}",
                reply.escape_ascii()
            );
        }
    });
}
