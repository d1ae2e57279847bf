//! One small interface to both libraries, and the site that both servers serve through it.

mod ours;
mod theirs;

use std::{cell::RefCell, rc::Rc};

use glib::prelude::*;

pub use self::{ours::Bisque, theirs::Libsoup};

pub const REALM: &str = "test";
pub const USER: &str = "user";
pub const PASSWORD: &str = "secret";
/// `printf 'squeezed' | gzip -n`
const GZIPPED: &[u8] = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\x2b\x2e\x2c\x4d\x4d\xad\x4a\x4d\x01\x00\xde\x26\x14\x00\x08\x00\x00\x00";

pub trait Library {
    /// Serves [`site`], with Basic on /basic, Digest on /digest and an echoing WebSocket on /echo.
    /// Returns the server and its URL.
    fn serve(tls: bool) -> (glib::Object, glib::Uri);

    /// Sends a request from a new session. `observe` gets the session and the message beforehand.
    async fn fetch(
        base: &glib::Uri,
        request: &Request,
        observe: impl FnOnce(&glib::Object, &glib::Object),
    ) -> Reply;

    /// Opens a WebSocket that offers the protocol "chat".
    async fn connect(uri: &glib::Uri) -> glib::Object;

    fn send(websocket: &glib::Object, is_text: bool, data: &glib::Bytes);

    fn close(websocket: &glib::Object, code: u16, reason: &str);

    /// The code and the reason with which the peer closed, and the names of the extensions.
    fn outcome(websocket: &glib::Object) -> (u16, String, Vec<String>);
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub method: &'static str,
    pub path: &'static str,
    pub headers: Vec<(&'static str, &'static str)>,
    pub body: Option<Vec<u8>>,
    /// Whether the body is sent in chunks, with no length.
    pub chunked: bool,
    pub password: Option<&'static str>,
}

#[derive(Debug, PartialEq)]
pub struct Reply {
    pub status: u16,
    pub body: Vec<u8>,
}

/// What a handler does.
#[derive(Default)]
struct Answer {
    status: u16,
    headers: Vec<(&'static str, &'static str)>,
    chunks: Vec<Vec<u8>>,
    /// Whether the message is paused until the main loop is idle.
    late: bool,
}

fn site(method: &str, path: &str, name: Option<&str>, body: &[u8]) -> Answer {
    let answer = |status, headers: &[_], chunks: &[&[u8]]| Answer {
        status,
        headers: headers.to_vec(),
        chunks: chunks.iter().map(|chunk| chunk.to_vec()).collect(),
        late: path == "/late",
    };
    match path {
        "/hello" | "/late" | "/basic" | "/digest" => {
            answer(200, &[], &[b"Hello, ", name.unwrap_or("world").as_bytes()])
        }
        "/mirror" => answer(200, &[], &[method.as_bytes(), b" ", body]),
        "/chunked" => answer(200, &[("Transfer-Encoding", "chunked")], &[b"one ", b"two"]),
        "/gzip" => answer(200, &[("Content-Encoding", "gzip")], &[GZIPPED]),
        "/closing" => answer(200, &[("Connection", "close")], &[b"bye"]),
        "/empty" => answer(204, &[], &[]),
        "/see-other" => answer(303, &[("Location", "/mirror")], &[b"elsewhere"]),
        "/temporary" => answer(307, &[("Location", "/hello")], &[]),
        _ => answer(404, &[], &[]),
    }
}

/// The names of the signals that were emitted, in order.
#[derive(Clone, Default)]
pub struct SignalLog(Rc<RefCell<Vec<&'static str>>>);

impl SignalLog {
    /// Logs signals that return nothing.
    pub fn watch(&self, object: &glib::Object, signals: &[&'static str]) {
        for &signal in signals {
            let log = self.clone();
            object.connect_local(signal, false, move |_| {
                log.0.borrow_mut().push(signal);
                None
            });
        }
    }

    pub fn count(&self, signal: &str) -> usize {
        self.0
            .borrow()
            .iter()
            .filter(|&&logged| logged == signal)
            .count()
    }

    pub fn signals(&self) -> Vec<&'static str> {
        self.0.borrow().clone()
    }
}
