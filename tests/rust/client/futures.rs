//! What the Rust API adds: futures that cancel when dropped, and objects that cross threads.

use std::{cell::Cell, rc::Rc};

use bisque::{Message, Session, Status, gio, glib, prelude::*};

use super::{get, session};
use crate::harness::*;

fn count_finishes(message: &Message) -> Rc<Cell<u32>> {
    let count = Rc::new(Cell::new(0));
    let counter = count.clone();
    message.connect_finished(move |_| counter.set(counter.get() + 1));
    count
}

fn hello_server() -> ServerThread {
    ServerThread::start(|server| {
        server.add_handler(None, |_, message, _, _| {
            message.set_status(Status::OK, None);
            message.set_response(None, "hello");
        });
    })
}

#[test]
fn dropping_a_future_finishes_its_message_and_closes_its_connection() {
    run(async || {
        let (url, closed) = scripted_server(|listener| {
            let mut peer = listener.accept();
            peer.read_head();
            peer.expect_close();
        });
        let (session, message) = (session(), get(&url));
        let (finishes, written) = (count_finishes(&message), Rc::new(Cell::new(false)));
        let flag = written.clone();
        message.connect_wrote_body(move |_| flag.set(true));

        drop(session.send_future(&message));
        until(|| finishes.get() == 1).await;
        assert!(!written.get());

        let response = session.send_future(&message);
        until(|| written.get()).await;
        drop(response);
        closed.await;
        assert_eq!(
            (finishes.get(), session.ref_count(), message.ref_count()),
            (2, 1, 1)
        );
    });
}

#[test]
fn thousands_of_waiting_messages_share_two_connections() {
    run(async || {
        let (server, session) = (hello_server(), session());
        let messages: Vec<_> = (0..3000).map(|_| get(&server.url("/"))).collect();
        let bodies: Vec<_> = messages
            .iter()
            .map(|it| session.send_and_read_future(it))
            .collect();
        for body in bodies {
            assert_eq!(body.await.unwrap(), b"hello"[..]);
        }
        assert_eq!(messages.iter().map(Message::connection_id).max(), Some(2));
    });
}

#[test]
fn threads_take_turns_on_one_connection() {
    let server = hello_server();
    let session = Session::builder().proxy_resolver(None).max_conns(1).build();
    let url = server.url("/");
    run(async move || {
        std::thread::scope(|threads| {
            for _ in 0..4 {
                threads.spawn(|| {
                    for message in (0..100).map(|_| get(&url)) {
                        let body = session
                            .send_and_read(&message, gio::Cancellable::NONE)
                            .unwrap();
                        assert_eq!((&*body, message.connection_id()), (&b"hello"[..], 1));
                    }
                });
            }
        });
    });
}

#[test]
fn abort_reaches_a_call_that_blocks_another_thread() {
    run(async || {
        let session = session();
        let aborter = session.clone();
        let (url, done) = scripted_server(move |listener| {
            let mut peer = listener.accept();
            peer.read_head();
            aborter.abort();
            peer.expect_close();
        });
        let error = session
            .send(&get(&url), gio::Cancellable::NONE)
            .unwrap_err();
        assert!(error.matches(gio::IOErrorEnum::Cancelled));
        done.await;
    });
}

#[test]
fn a_future_of_low_priority_yields_to_drawing() {
    run(async || {
        let (server, session) = (hello_server(), session());
        let (low, usual) = (get(&server.url("/")), get(&server.url("/")));
        low.set_io_priority(glib::Priority::LOW);
        let drawing = glib::idle_source_new(None, glib::Priority::HIGH_IDLE, || {
            glib::ControlFlow::Continue
        });
        drawing.attach(Some(&glib::MainContext::ref_thread_default()));

        let waiting = session.send_and_read_future(&low);
        session.send_and_read_future(&usual).await.unwrap();
        assert_eq!(low.connection_id(), 0);
        drawing.destroy();
        assert_eq!(waiting.await.unwrap(), b"hello"[..]);
    });
}
