//! What safe Rust may do with our objects across threads, and what a panic in a handler does.

#![forbid(unsafe_code)]

mod handlers;
mod objects;
mod streams;

use bisque::{Message, Session, Status, prelude::*};

use crate::harness::ServerThread;

/// A server that answers with the request's body, or else with its target.
fn echo_server() -> ServerThread {
    ServerThread::start(|server| {
        server.add_handler(None, |_, message, _, _| {
            let body = message.request_body().flatten();
            match body.is_empty() {
                true => message.set_response(None, message.uri().unwrap().to_string()),
                false => message.set_response(None, &body),
            }
            message.set_status(Status::OK, None);
        });
    })
}

fn session() -> Session {
    Session::builder().proxy_resolver(None).build()
}

fn get(url: &str) -> Message {
    Message::new("GET", url).unwrap()
}

fn fetch(session: &Session, message: &Message) -> Result<glib::Bytes, glib::Error> {
    session.send_and_read(message, gio::Cancellable::NONE)
}

fn on_another_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| scope.spawn(work).join().unwrap())
}

#[track_caller]
fn assert_not_thread_safe(error: &glib::Error) {
    assert!(error.message().contains("is not thread-safe"), "{error}");
}
