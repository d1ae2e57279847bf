//! The server.

mod fallible;
mod faults;
mod frames;
mod hostile;
mod http1;
mod http2;
mod http2_limits;
mod limits;
mod listening;
mod malformed;
mod odd_clients;
mod panics;
mod pausing;
mod reentrancy;
mod shutdown;
mod streams;
mod uploads;

use std::sync::mpsc;

use bisque::{Server, ServerMessage, Status, prelude::*};

use crate::harness::{ServerThread, TIMEOUT};

/// A request with a `Host`, and with `rest` after it.
fn request(line: &str, rest: &str) -> String {
    format!("{line} HTTP/1.1\r\nHost: test\r\n{rest}")
}

fn get(path: &str) -> String {
    request(&format!("GET {path}"), "\r\n")
}

fn reply(message: &ServerMessage, body: impl AsRef<[u8]>) {
    message.set_response(Some("text/plain"), body);
    message.set_status(Status::OK, None);
}

/// Answers with the path, and then the request's body.
fn add_echo(server: &Server) {
    server.add_handler(None, |_, message, path, _| {
        reply(
            message,
            [path.as_bytes(), &message.request_body().flatten()].concat(),
        );
    });
}

fn echo_server(setup: impl FnOnce(&Server) + Send + 'static) -> ServerThread {
    ServerThread::start(|server| {
        server.set_http2_enabled(true);
        add_echo(server);
        setup(server);
    })
}

/// What the server's thread reports, in order.
struct Reports<T>(mpsc::Receiver<T>);

impl<T> Reports<T> {
    fn new() -> (mpsc::Sender<T>, Self) {
        let (sender, receiver) = mpsc::channel();
        (sender, Self(receiver))
    }

    fn next(&self) -> T {
        self.0.recv_timeout(TIMEOUT).unwrap()
    }
}

/// An echo server that pauses the requests for `/held`, and hands them to the test.
fn holding_server(
    setup: impl FnOnce(&Server) + Send + 'static,
) -> (ServerThread, Reports<ServerMessage>) {
    let (sender, held) = Reports::new();
    let server = echo_server(move |server| {
        server.add_handler(Some("/held"), move |_, message, _, _| {
            message.pause();
            let _ = sender.send(message.clone());
        });
        setup(server);
    });
    (server, held)
}

/// Reports the path of each aborted request.
fn report_aborts(server: &ServerThread) -> Reports<String> {
    let (sender, aborted) = Reports::new();
    server.call(|server| {
        server.connect_request_aborted(move |_, message| {
            let _ = sender.send(
                message
                    .uri()
                    .map(|uri| uri.path().into())
                    .unwrap_or_default(),
            );
        });
    });
    aborted
}
