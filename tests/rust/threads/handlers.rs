//! A message's handlers on other threads, and their panics.

use std::{
    cell::Cell,
    rc::Rc,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
};

use bisque::prelude::*;

use super::{echo_server, fetch, get, on_another_thread, session};

#[test]
fn a_handler_that_is_not_send_fails_its_message_on_another_thread() {
    let server = echo_server();
    let (message, calls) = (get(&server.url("/")), Rc::new(Cell::new(0)));
    let counter = calls.clone();
    message.connect_got_headers(move |_| counter.set(counter.get() + 1));

    let error = on_another_thread(|| fetch(&session(), &message)).unwrap_err();
    assert!(error.message().contains("not Send"), "{error}");
    assert_eq!(calls.get(), 0);

    fetch(&session(), &message).unwrap();
    assert_eq!(calls.get(), 1);
}

#[test]
fn a_finished_handler_that_is_not_send_is_skipped_on_another_thread() {
    let server = echo_server();
    let (message, was_called) = (get(&server.url("/")), Rc::new(Cell::new(false)));
    let flag = was_called.clone();
    message.connect_finished(move |_| flag.set(true));

    on_another_thread(|| {
        let stream = session().send(&message, gio::Cancellable::NONE).unwrap();
        stream
            .read_all(vec![0; 999], gio::Cancellable::NONE)
            .unwrap();
        stream.close(gio::Cancellable::NONE).unwrap();
        fetch(&session(), &message).unwrap();
    });
    assert!(!was_called.get());
}

#[test]
fn a_handler_that_is_send_runs_on_any_thread() {
    let server = echo_server();
    let (message, calls) = (get(&server.url("/")), Arc::new(AtomicU32::new(0)));
    let counter = calls.clone();
    message.connect_finished_send(move |_| _ = counter.fetch_add(1, Ordering::Relaxed));

    on_another_thread(|| fetch(&session(), &message)).unwrap();
    assert_eq!(calls.load(Ordering::Relaxed), 1);
}

#[test]
fn a_panic_in_a_handler_fails_that_message_alone() {
    let (server, session) = (echo_server(), session());
    let message = get(&server.url("/"));
    message.connect_got_headers(|_| panic!("out of cheese"));

    let error = fetch(&session, &message).unwrap_err();
    assert!(error.message().contains("out of cheese"), "{error}");
    fetch(&session, &get(&server.url("/"))).unwrap();
}

#[test]
fn a_panic_during_a_read_of_the_stream_fails_the_stream() {
    let server = echo_server();
    let message = get(&server.url("/"));
    message.connect_got_chunk(|_, _| panic!("out of cheese"));

    let stream = session().send(&message, gio::Cancellable::NONE).unwrap();
    let read = || stream.read_bytes(999, gio::Cancellable::NONE);
    let error = read().and_then(|_| read()).unwrap_err();
    assert!(error.message().contains("out of cheese"), "{error}");
}
