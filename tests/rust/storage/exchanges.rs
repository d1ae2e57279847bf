//! The jar and the cache against servers that are scripted byte by byte.

use bisque::{
    Cache, CacheType, Cookie, CookieJar, Message, Method, Session, SessionFeature, gio, glib,
    prelude::*,
};

use crate::harness::*;

/// Sends a GET for each of `responses`, which each come on a connection of their own.
async fn exchange(
    feature: &impl IsA<SessionFeature>,
    responses: &'static [&'static [u8]],
) -> (Vec<RawMessage>, Vec<Result<glib::Bytes, glib::Error>>) {
    let (url, requests) = scripted_server(move |listener| {
        let answer = |response| {
            let mut peer = listener.accept();
            let request = peer.read_message();
            peer.send(response);
            request
        };
        responses.iter().map(answer).collect()
    });
    let session = Session::new();
    session.add_feature(feature);
    let mut bodies = Vec::new();
    for _ in responses {
        let message = Message::new(Method::GET, &url).unwrap();
        bodies.push(session.send_and_read_future(&message).await);
    }
    (requests.await, bodies)
}

#[test]
fn a_cookie_that_is_not_utf8_is_sent_as_it_is() {
    run(async || {
        let jar = CookieJar::new();
        jar.add_cookie(Cookie::new("a", b"caf\xe9", "127.0.0.1", "/", -1));
        let (requests, _) = exchange(&jar, &[b"HTTP/1.0 200 OK\r\n\r\n"]).await;
        // The script reads Latin-1.
        assert_eq!(requests[0].header("Cookie"), Some("a=café"));
    });
}

#[test]
fn a_body_that_ends_early_is_not_stored() {
    run(async || {
        let directory = tempfile::tempdir().unwrap();
        let responses: &[&[u8]] = &[
            b"HTTP/1.1 200 OK\r\nCache-Control: max-age=3600\r\nContent-Length: 9\r\n\r\nhalf",
            b"HTTP/1.1 200 OK\r\nCache-Control: max-age=3600\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n",
        ];
        let (_, bodies) = exchange(
            &Cache::new(Some(directory.path()), CacheType::SingleUser),
            responses,
        )
        .await;
        for body in bodies {
            assert!(body.unwrap_err().matches(gio::IOErrorEnum::PartialInput));
        }
        assert_eq!(directory.path().read_dir().unwrap().count(), 0);
    });
}
