//! Conversions to and from the `http` crate.

use bisque::{HttpVersion, Message, Method, Server, Session, Status, prelude::*};

use super::headers_with;
use crate::harness::*;

#[test]
fn a_request_and_its_response_make_the_round_trip() {
    run(async || {
        let server = Server::new();
        server.add_handler(None, |_, message, _, _| {
            let (request, body) = message.to_http_request().unwrap().into_parts();
            let line = format!(
                "{} {}",
                request.method,
                request.uri.path_and_query().unwrap()
            );
            let name = request.headers["X-Name"].as_bytes().escape_ascii();
            let response = http::Response::builder().status(429).header("X-Echo", line);
            message.set_http_response(
                response
                    .header("X-Echo", name.to_string())
                    .body(body)
                    .unwrap(),
            );
        });
        let request =
            http::Request::put(listen(&server).url("/a?b")).header("X-Name", &b"caf\xe9"[..]);
        let message = Message::from_http(request.body("text").unwrap()).unwrap();
        let body = Session::new().send_and_read_future(&message).await.unwrap();

        let response = message.to_http_response(body).unwrap();
        let echoes: Vec<_> = response
            .headers()
            .get_all("X-Echo")
            .iter()
            .map(|value| value.as_bytes())
            .collect();
        assert_eq!(echoes, [&b"PUT /a?b"[..], br"caf\xe9"]);
        assert_eq!(
            (response.status().as_u16(), &response.body()[..]),
            (429, &b"text"[..])
        );
    });
}

#[test]
fn what_the_other_side_cannot_hold_is_an_error() {
    assert!(http::StatusCode::try_from(Status::NONE).is_err());
    assert!(http::HeaderMap::try_from(&headers_with("a[b]", "c")).is_err());
    assert_eq!(
        HttpVersion::try_from(http::Version::HTTP_3),
        Ok(HttpVersion::Http30)
    );
    assert!(HttpVersion::try_from(http::Version::HTTP_09).is_err());
    assert!(Message::from_http(http::Request::new("")).is_err());
}

#[test]
fn every_method_of_the_http_crate_is_one_of_ours() {
    for method in (0..=255).filter_map(|byte| http::Method::from_bytes(&[byte]).ok()) {
        assert_eq!(Method::from(&method), method.as_str());
    }
}
