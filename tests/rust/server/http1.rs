//! What well-formed HTTP/1 requests get, byte for byte.

use bisque::{Encoding, ServerMessage, Status, prelude::*};

use super::{Reports, echo_server, get, reply, request};
use crate::harness::ServerThread;

/// The response to `request`, without its date, from a connection that then ends.
fn response_of(request: &str, handler: fn(&ServerMessage)) -> String {
    let server = ServerThread::start(move |server| {
        server.add_handler(None, move |_, message, _, _| {
            message.response_headers().remove("Date");
            handler(message);
        });
    });
    let mut peer = server.connect();
    peer.send(request);
    peer.finish_sending();
    String::from_utf8(peer.read_to_end()).unwrap()
}

fn in_chunks(message: &ServerMessage) {
    message.set_status(Status::OK, None);
    message.response_headers().set_encoding(Encoding::Chunked);
    message.response_body().append("ab");
    message.response_body().append("cde");
    message.response_body().complete();
}

#[test]
fn a_body_is_counted_and_head_leaves_it_out() {
    let head = "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 2\r\n\r\n";
    assert_eq!(
        response_of(&get("/"), |message| reply(message, "hi")),
        format!("{head}hi")
    );
    assert_eq!(
        response_of(&request("HEAD /", "\r\n"), |message| reply(message, "hi")),
        head
    );
}

#[test]
fn chunks_go_out_as_appended_except_to_http_1_0() {
    assert_eq!(
        response_of(&get("/"), in_chunks),
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n3\r\ncde\r\n0\r\n\r\n"
    );
    assert_eq!(
        response_of("GET / HTTP/1.0\r\n\r\n", in_chunks),
        "HTTP/1.0 200 OK\r\n\r\nabcde"
    );
}

#[test]
fn a_status_without_a_body_sends_none() {
    let response = response_of(&get("/"), |message| {
        message.response_body().append("lost");
        message.set_status(Status::NO_CONTENT, None);
    });
    assert_eq!(response, "HTTP/1.1 204 No Content\r\n\r\n");
}

#[test]
fn a_declared_length_bounds_the_body_and_a_short_one_ends_the_connection() {
    let two = get("/").repeat(2);
    let long = response_of(&two, |message| {
        in_chunks(message);
        message.response_headers().set_content_length(3);
    });
    assert_eq!(
        long,
        "HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nabc".repeat(2)
    );
    let short = response_of(&two, |message| {
        in_chunks(message);
        message.response_headers().set_content_length(9);
    });
    assert_eq!(short, "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabcde");
}

#[test]
fn a_reason_or_a_redirect_cannot_add_a_line() {
    let response = response_of(&get("/"), |message| {
        message.set_status(Status::OK, Some("a\r\nX: y"))
    });
    assert_eq!(
        response,
        "HTTP/1.1 200 a  X: y\r\nContent-Length: 0\r\n\r\n"
    );
    let response = response_of(&get("/a%2520/b"), |message| {
        message.set_redirect(Status::FOUND, "c\r\nX: é")
    });
    assert!(
        response.contains("Location: http://test/a%2520/c%0D%0AX:%20%C3%A9\r\n"),
        "{response}"
    );
}

#[test]
fn trailers_travel_both_ways() {
    let upload = request(
        "POST /",
        "Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\nSum: 97\r\n\r\n",
    );
    let response = response_of(&upload, |message| {
        message
            .response_trailers()
            .append("Seen", message.request_trailers().one("Sum").unwrap());
        reply(message, "ok");
    });
    assert!(
        response.ends_with("chunked\r\n\r\n2\r\nok\r\n0\r\nSeen: 97\r\n\r\n"),
        "{response}"
    );
}

#[test]
fn pipelined_requests_are_answered_in_order_however_the_bytes_arrive() {
    let server = echo_server(|_| {});
    let requests = [
        get("/a"),
        request("POST /b", "Content-Length: 2\r\n\r\nhi\r\n"),
        request(
            "POST /c",
            "Transfer-Encoding: chunked\r\n\r\n1;x=y\r\nh\r\n1\r\no\r\n0\r\n\r\n",
        ),
        "get /d HTTP/1.1\nhOsT: test\n\n".into(),
    ]
    .concat()
    .repeat(20);
    for step in [1, 7, requests.len()] {
        let mut peer = server.connect();
        requests
            .as_bytes()
            .chunks(step)
            .for_each(|piece| peer.send(piece));
        for expected in ["/a", "/bhi", "/cho", "/d"].repeat(20) {
            assert_eq!(peer.read_message().text(), expected);
        }
    }
}

#[test]
fn a_response_does_not_wait_for_the_rest_of_the_next_request() {
    let server = echo_server(|_| {});
    for next in [
        "GET /b HT".into(),
        request("POST /b", "Content-Length: 2\r\n\r\n"),
    ] {
        assert_eq!(server.connect().exchange(get("/a") + &next).text(), "/a");
    }
}

#[test]
fn the_connection_ends_when_either_side_says_so() {
    let server = echo_server(|server| {
        server.add_handler(Some("/bye"), |_, message, _, _| {
            message.response_headers().append("Connection", "close");
            reply(message, "bye");
        });
    });
    for last in [
        request("GET /", "Connection: close\r\n\r\n"),
        "GET / HTTP/1.0\r\n\r\n".into(),
        get("/bye"),
    ] {
        let mut peer = server.connect();
        assert_eq!(peer.exchange(last + &get("/unanswered")).status(), 200);
        peer.expect_close();
    }
}

#[test]
fn the_body_is_asked_for_only_if_the_request_is_not_refused() {
    let server = echo_server(|server| {
        server.add_early_handler(Some("/no"), |_, message, _, _| {
            message.set_status(Status::FORBIDDEN, None)
        });
    });
    let rest = "Expect: 100-continue\r\nContent-Length: 2\r\n\r\n";
    let mut peer = server.connect();
    peer.send(request("POST /yes", rest));
    assert_eq!(peer.read_head().head, "HTTP/1.1 100 Continue\r\n\r\n");
    assert_eq!(peer.exchange("hi").text(), "/yeshi");

    let refusal = peer.exchange(request("POST /no", rest));
    assert_eq!(
        (refusal.status(), refusal.header("Connection")),
        (403, Some("close"))
    );
    peer.expect_close();
}

#[test]
fn an_interim_response_takes_its_headers_with_it() {
    let server = echo_server(|server| {
        server.add_handler(Some("/hints"), |_, message, _, _| {
            message.response_headers().append("Link", "</a.css>");
            message.set_status(Status::new(103), None);
            message.connect_wrote_informational(|message| {
                message.pause();
                let message = message.clone();
                glib::MainContext::ref_thread_default().spawn(async move {
                    reply(&message, "page");
                    message.unpause();
                });
            });
        });
    });
    let mut peer = server.connect();
    peer.send(get("/hints"));
    let (hints, page) = (peer.read_head(), peer.read_message());
    assert_eq!(
        (hints.status(), hints.header("Link")),
        (103, Some("</a.css>"))
    );
    assert_eq!((page.text(), page.header("Link")), ("page", None));
}

#[test]
fn an_early_handlers_interim_response_goes_before_the_handlers_answer() {
    let server = echo_server(|server| {
        server.add_early_handler(None, |_, message, _, _| {
            message.set_status(Status::CONTINUE, None)
        });
    });
    let mut peer = server.connect();
    peer.send(get("/page"));
    assert_eq!(peer.read_head().status(), 100);
    assert_eq!(peer.read_message().text(), "/page");
}

#[test]
fn a_response_without_an_encoding_has_no_length() {
    let response = response_of(&get("/"), |message| {
        reply(message, "left out");
        message.response_headers().set_encoding(Encoding::None);
    });
    assert_eq!(
        response,
        "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n\r\n"
    );
}

#[test]
fn only_a_head_that_cannot_be_read_is_refused_in_http_1_0() {
    let server = echo_server(|_| {});
    let lengths = "Content-Length: 1\r\nContent-Length: 2\r\n\r\n";
    let refusal = server.connect().exchange(request("POST /", lengths));
    assert_eq!(refusal.first_line(), "HTTP/1.0 400 Bad Request");
    let refusal = server.connect().exchange("GET / HTTP/1.1\r\n\r\n");
    assert_eq!(refusal.first_line(), "HTTP/1.1 400 Bad Request");
}

#[test]
fn the_longest_prefix_wins_and_the_star_is_apart() {
    let server = echo_server(|server| {
        for prefix in ["/a", "/a/b", "/gone"] {
            server.add_handler(Some(prefix), move |_, message, _, query| {
                reply(
                    message,
                    format!("{prefix} {:?}", query.and_then(|query| query.get("q"))),
                );
            });
        }
        server.remove_handler(Some("/gone"));
    });
    let mut peer = server.connect();
    for (path, expected) in [
        ("/a/b/c?q=1+%32", r#"/a/b Some("1 2")"#),
        ("/a/c", "/a None"),
        ("/gone", "/gone"),
    ] {
        assert_eq!(peer.exchange(get(path)).text(), expected);
    }
    assert_eq!(peer.exchange(request("OPTIONS *", "\r\n")).status(), 404);
}

#[test]
fn another_scheme_is_served_only_as_an_alias() {
    let server = echo_server(|server| server.set_http_aliases(vec!["dav".into()]));
    let mut peer = server.connect();
    for (target, status) in [
        ("dav://test/a", 200),
        ("ftp://test/a", 400),
        ("https://test/a", 400),
    ] {
        assert_eq!(peer.exchange(get(target)).status(), status, "{target}");
    }
}

#[test]
fn a_thief_gets_the_unread_input_and_writes_after_the_earlier_responses() {
    let (sender, read) = Reports::new();
    let server = echo_server(move |server| {
        server.add_handler(Some("/steal"), move |_, message, _, _| {
            let stream = message.steal_connection().unwrap();
            assert!(message.steal_connection().is_none());
            stream
                .output_stream()
                .write_all(b"mine", gio::Cancellable::NONE)
                .unwrap();
            let mut input = [0; 9];
            stream
                .input_stream()
                .read_all(&mut input, gio::Cancellable::NONE)
                .unwrap();
            let _ = sender.send(input);
        });
    });
    let mut peer = server.connect();
    assert_eq!(
        peer.exchange(get("/a") + &get("/steal") + "early").text(),
        "/a"
    );
    assert_eq!(peer.read_exact(4), b"mine");
    peer.send("late");
    assert_eq!(&read.next(), b"earlylate");
    peer.expect_close();
}
