//! Response bodies and events as `Stream`s, and uploads that cross threads.

use std::time::Duration;

use bisque::{
    BodyStream, EventReader, HttpVersion, Message, MultipartUpload, Session, Status, form, gio,
    glib, prelude::*,
};
use futures_util::{FutureExt, StreamExt, TryStreamExt};

use super::{get, session};
use crate::harness::*;

/// A server for each of HTTP/1 and HTTP/2 that echoes the request's body, with this type.
fn echo_servers(content_type: &'static str) -> [ServerThread; 2] {
    let setup = move |server: &bisque::Server| {
        server.set_property("http2-enabled", true);
        server.add_handler(None, move |_, message, _, _| {
            message.set_response(
                Some(content_type),
                Vec::from(&*message.request_body().flatten()),
            );
            message.set_status(Status::OK, None);
        });
    };
    [ServerThread::start(setup), ServerThread::start_tls(setup)]
}

fn trusting() -> Session {
    let session = session();
    (session.trust_certificate("127.0.0.1", &certificate("server"))).unwrap();
    session
}

fn post(server: &ServerThread, body: &[u8]) -> Message {
    let message = Message::new("POST", &server.url("/")).unwrap();
    message.set_request_body_from_bytes(None, &body.into());
    message
}

#[test]
fn a_body_is_a_stream_of_its_pieces() {
    run(async || {
        let body: Vec<u8> = (0..300_000u32).map(|it| (it % 251) as u8).collect();
        let versions = [HttpVersion::Http11, HttpVersion::Http20];
        for (server, version) in echo_servers("text/plain").iter().zip(versions) {
            let message = post(server, &body);
            let response = trusting().send_future(&message).await.unwrap();
            assert_eq!(message.http_version(), version);
            let pieces: Vec<_> = BodyStream::new(&response).try_collect().await.unwrap();
            assert!(pieces.len() > 1);
            assert!(pieces.iter().flat_map(|it| it.iter()).eq(&body));
        }
    });
}

#[test]
fn a_cut_body_ends_with_one_error() {
    run(async || {
        let (url, _served) = scripted_server(|listener| {
            let mut peer = listener.accept();
            peer.read_head();
            peer.send("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf");
        });
        let response = session().send_future(&get(&url)).await.unwrap();
        let items: Vec<_> = BodyStream::new(&response).collect().await;
        let [Ok(piece), Err(error)] = &items[..] else {
            panic!("{items:?}");
        };
        assert_eq!(&piece[..], b"half");
        assert!(error.matches(gio::IOErrorEnum::PartialInput));
    });
}

#[test]
fn events_are_a_stream_that_ends_after_an_error() {
    run(async || {
        for server in echo_servers("text/event-stream") {
            let message = post(
                &server,
                b"retry: 5\ndata: a\n\ndata: b\n\ndata: too large\n\n",
            );
            let response = trusting().send_future(&message).await.unwrap();
            let reader = EventReader::new(&message, &response);
            reader.set_max_event_size(10);
            let data = reader.clone().map_ok(|event| event.data().to_string());
            let items: Vec<_> = data.map_err(|error| error.kind()).collect().await;
            let too_large = Err(Some(gio::IOErrorEnum::MessageTooLarge));
            assert_eq!(items, [Ok("a".into()), Ok("b".into()), too_large]);
            assert_eq!(reader.reconnection_time(), Some(Duration::from_millis(5)));
        }
    });
}

#[test]
fn dropping_either_stream_closes_the_connection() {
    run(async || {
        for as_events in [false, true] {
            let (url, closed) = scripted_server(|listener| {
                let mut peer = listener.accept();
                peer.read_head();
                peer.send("HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\ndata: a\n\n");
                peer.expect_close();
            });
            let message = get(&url);
            let response = session().send_future(&message).await.unwrap();
            let mut stream = match as_events {
                true => (EventReader::new(&message, &response).map_ok(drop)).boxed_local(),
                false => BodyStream::new(&response).map_ok(drop).boxed_local(),
            };
            drop(response);
            assert_eq!(stream.next().await, Some(Ok(())));
            assert_eq!(stream.next().now_or_never(), None);
            drop(stream);
            closed.await;
        }
    });
}

#[test]
fn another_thread_sends_an_upload_only_once_its_streams_are_let_go() {
    run(async || {
        let [server, _] = echo_servers("text/plain");
        let stream = gio::MemoryInputStream::from_bytes(&glib::Bytes::from_static(b"content"));
        let upload = MultipartUpload::new(form::MIME_TYPE_MULTIPART);
        upload.append_form_stream("a", None, None, &stream, Some(7));
        let message = post(&server, b"");
        message.set_request_body_from_upload(&upload);
        let send = move || session().send_and_read(&message, gio::Cancellable::NONE);

        let error = in_thread(send.clone()).await.unwrap_err();
        assert!(error.matches(gio::IOErrorEnum::Busy), "{error}");
        drop(stream);
        let echo = in_thread(send).await.unwrap();
        assert!(
            str::from_utf8(&echo)
                .unwrap()
                .contains("\r\n\r\ncontent\r\n--")
        );
    });
}
