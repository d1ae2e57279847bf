//! `MultipartInputStream`.

use std::sync::mpsc;

use bisque::{
    Message, MultipartInputStream, Session,
    gio::{Cancellable, IOErrorEnum, InputStream, MemoryInputStream},
    glib::Bytes,
    prelude::*,
};

use crate::harness::*;

const BODY: &[u8] = b"--b\r\nName: 1\r\n\r\none\r\n--b\r\nName: 2\r\n\r\ntwo\r\n--b--";
const NONE: Option<&Cancellable> = None;

fn stream_of(content_type: &str) -> MultipartInputStream {
    let message = Message::new("GET", "http://127.0.0.1/").unwrap();
    message
        .response_headers()
        .append("Content-Type", content_type);
    MultipartInputStream::new(
        &message,
        &MemoryInputStream::from_bytes(&Bytes::from_static(BODY)),
    )
}

fn read(stream: &impl IsA<InputStream>, count: usize) -> Vec<u8> {
    stream.read_bytes(count, NONE).unwrap().to_vec()
}

#[test]
fn blocking_calls_read_a_stream_that_cannot_be_polled_on_the_callers_thread() {
    struct OnOneThread(std::thread::ThreadId, &'static [u8]);

    impl std::io::Read for OnOneThread {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            if self.0 != std::thread::current().id() {
                return Err(std::io::Error::other("read on another thread"));
            }
            std::io::Read::read(&mut self.1, &mut buffer[..1])
        }
    }

    let message = Message::new("GET", "http://localhost/").unwrap();
    (message.response_headers()).append("Content-Type", "multipart/mixed; boundary=b");
    let body = OnOneThread(
        std::thread::current().id(),
        b"--b\r\n\r\nfirst\r\n--b--\r\n",
    );
    let parts = MultipartInputStream::new(&message, &gio::ReadInputStream::new(body));
    let part = parts.next_part(gio::Cancellable::NONE).unwrap().unwrap();
    let mut text = [0; 9];
    let (count, error) = part.read_all(&mut text, gio::Cancellable::NONE).unwrap();
    assert_eq!((&text[..count], error), (&b"first"[..], None));
}

#[test]
fn moving_on_ends_the_last_part() {
    let parts = stream_of("multipart/mixed; boundary=b");
    let first = parts.next_part(NONE).unwrap().unwrap();
    assert_eq!(read(&first, 1), b"o");
    parts.next_part(NONE).unwrap().unwrap().close(NONE).unwrap();
    assert_eq!(read(&first, 9), b"");
    assert_eq!(parts.headers().unwrap().one("Name").unwrap(), "2");
    assert_eq!(
        (parts.skip(1, NONE), read(&parts, 9)),
        (Ok(1), b"wo".into())
    );
    assert_eq!(parts.next_part(NONE), Ok(None));
    assert!(parts.headers().is_none());
}

#[test]
fn a_part_keeps_the_base_open_until_it_is_dropped() {
    let parts = stream_of("multipart/mixed; boundary=b");
    let (part, base) = (parts.next_part(NONE).unwrap().unwrap(), parts.base_stream());
    drop(parts);
    assert_eq!((read(&part, 9), base.is_closed()), (b"one".into(), false));
    drop(part);
    assert!(base.is_closed());
}

#[test]
fn another_type_or_a_closed_stream_is_an_error() {
    let parts = stream_of("text/plain");
    assert!(
        parts
            .next_part(NONE)
            .unwrap_err()
            .matches(IOErrorEnum::InvalidData)
    );
    parts.close(NONE).unwrap();
    assert!(
        parts
            .next_part(NONE)
            .unwrap_err()
            .matches(IOErrorEnum::Closed)
    );
}

#[test]
fn each_frame_is_read_before_the_next_is_sent() {
    run(async || {
        let (go_on, permits) = mpsc::channel();
        let (url, served) = scripted_server(move |listener| {
            let mut peer = listener.accept();
            peer.read_head();
            peer.send(
                "HTTP/1.1 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=b\r\n\r\n",
            );
            for frame in permits {
                peer.send(format!("--b\r\nContent-Length: 1\r\n\r\n{frame}\r\n"));
            }
        });
        let (message, session) = (Message::new("GET", &url).unwrap(), Session::new());
        let parts =
            MultipartInputStream::new(&message, &session.send_future(&message).await.unwrap());
        for frame in ["1", "2", "3"] {
            let next = parts.next_part_future();
            go_on.send(frame).unwrap();
            let part = next.await.unwrap().unwrap();
            assert_eq!(
                &parts
                    .read_bytes_future(9, Default::default())
                    .await
                    .unwrap()[..],
                frame.as_bytes()
            );
            assert!(
                part.read_bytes_future(9, Default::default())
                    .await
                    .unwrap()
                    .is_empty()
            );
        }
        drop(go_on);
        assert_eq!(parts.next_part_future().await, Ok(None));
        served.await;
    });
}
