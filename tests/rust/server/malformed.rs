//! What malformed HTTP/1 requests get.

use super::{echo_server, get, request};

#[test]
fn a_request_that_could_be_framed_two_ways_is_refused_and_ends_the_connection() {
    let server = echo_server(|_| {});
    let post = |rest: &str| request("POST /", rest);
    let chunked = |body: &str| post(&format!("Transfer-Encoding: chunked\r\n\r\n{body}"));
    for (request, status) in [
        (post("Content-Length: 1\r\nContent-Length: 2\r\n\r\n"), 400),
        (post("Content-Length: 1, 2\r\n\r\n"), 400),
        (post("Content-Length: +1\r\n\r\n"), 400),
        (post("Content-Length: -1\r\n\r\n"), 400),
        (post("Content-Length: 0x1\r\n\r\n"), 400),
        (post("Content-Length: 18446744073709551617\r\n\r\n"), 400),
        (post("Transfer-Encoding: chunked, gzip\r\n\r\n"), 501),
        (post("Transfer-Encoding: identity\r\n\r\n"), 501),
        (post("Transfer-Encoding : chunked\r\n\r\n"), 400),
        (
            post("Content-Length: 3\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n"),
            200,
        ),
        (chunked("1\na\r\n0\r\n\r\n"), 400),
        (chunked("1\r\na\n0\r\n\r\n"), 400),
        (chunked("1\r\nab\r\n0\r\n\r\n"), 400),
        (chunked("10000000000000001\r\na\r\n0\r\n\r\n"), 413),
        (post("Host: second\r\n\r\n"), 400),
        (post("A: b\0c\r\n\r\n"), 400),
        (post("A: b\rc\r\n\r\n"), 400),
        (post("Expect: miracles\r\n\r\n"), 417),
        ("GET / HTTP/1.1\r\n\r\n".into(), 400),
        ("GET / HTTP/1.1\r\nHost: a/b\r\n\r\n".into(), 400),
        ("GET /%zz HTTP/1.1\r\nHost: a\r\n\r\n".into(), 400),
        ("GET / HTTP/3.0\r\nHost: a\r\n\r\n".into(), 505),
        ("\x16\x03\x01".into(), 400),
    ] {
        let mut peer = server.connect();
        let response = peer.exchange(request.clone() + &get("/smuggled"));
        assert_eq!(
            (response.status(), response.header("Connection")),
            (status, Some("close")),
            "{request:?}"
        );
        peer.expect_close();
    }
}

#[test]
fn a_path_that_escapes_reaches_no_handler() {
    let server = echo_server(|_| {});
    let mut peer = server.connect();
    for path in ["/../a", "/a/%2e%2e/%2E%2E/b", "/a/..%2fb", "/a%00.txt"] {
        assert_eq!(peer.exchange(get(path)).status(), 400, "{path}");
    }
}

#[test]
fn ordinary_sloppiness_is_accepted() {
    let server = echo_server(|_| {});
    let mut peer = server.connect();
    for request in [
        &b"\r\n\nGET /a HTTP/1.1\nhost: h\n\n"[..],
        b"GET /a?q=\"100%\"|\xe9 HTTP/1.1\r\nHost: h\r\nName: Andr\xe9\r\n\r\n",
        b"POST /a HTTP/1.1\r\nHost: h\r\nContent-Length: 0\r\nContent-Length: 0\r\n\r\n",
    ] {
        assert_eq!(peer.exchange(request).text(), "/a");
    }
}

#[test]
fn a_refusal_reaches_a_client_that_is_still_sending() {
    let server =
        echo_server(|server| bisque::prelude::ServerExt::set_max_request_body_size(server, 10));
    let mut peer = server.connect();
    peer.send(request("POST /", "Content-Length: 8000000\r\n\r\n"));
    peer.send(vec![0; 8_000_000]);
    assert_eq!(peer.read_message().status(), 413);
}
