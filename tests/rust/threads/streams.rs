//! A program's streams, which must never be used on two threads.

use std::{sync::mpsc, thread};

use bisque::{Message, MultipartInputStream, Status, prelude::*};

use super::{assert_not_thread_safe, echo_server, fetch, get, on_another_thread, session};
use crate::harness::{ServerThread, run};

fn stream() -> gio::MemoryInputStream {
    gio::MemoryInputStream::from_bytes(&glib::Bytes::from_static(b"body"))
}

fn post(url: &str, body: &impl IsA<gio::InputStream>) -> Message {
    let message = Message::new("POST", url).unwrap();
    message.set_request_body(None, body, Some(4));
    message
}

#[test]
fn a_request_body_moves_with_its_message_once_the_program_has_dropped_it() {
    let (server, body) = (echo_server(), stream());
    let message = post(&server.url("/"), &body);
    let send = || fetch(&session(), &message);

    assert_not_thread_safe(&on_another_thread(send).unwrap_err());
    drop(body);
    assert_eq!(on_another_thread(send).unwrap(), b"body"[..]);
}

#[test]
fn a_filter_does_not_hide_the_stream_that_the_program_holds() {
    let (server, base) = (echo_server(), stream());
    let message = post(&server.url("/"), &gio::BufferedInputStream::new(&base));
    assert_not_thread_safe(&on_another_thread(|| fetch(&session(), &message)).unwrap_err());
}

#[test]
fn a_future_does_not_write_to_its_target_on_another_thread() {
    let server = echo_server();
    run(async move || {
        let (context, session) = (glib::MainContext::new(), session());
        let (message, target) = (
            get(&server.url("/")),
            gio::MemoryOutputStream::new_resizable(),
        );
        let flags = gio::OutputStreamSpliceFlags::NONE;
        let start = || session.send_and_splice_future(&message, &target, flags);
        let spliced = context.with_thread_default(start).unwrap();

        let main_loop = glib::MainLoop::new(Some(&context), false);
        let running = main_loop.clone();
        thread::spawn(move || running.run());
        assert_not_thread_safe(&spliced.await.unwrap_err());
        assert_eq!(target.data_size(), 0);
        main_loop.quit();
    });
}

#[test]
fn a_future_does_not_read_a_multipart_body_on_another_thread() {
    run(async || {
        let context = glib::MainContext::new();
        let parts = MultipartInputStream::new(&get("http://localhost/"), &stream());
        let part = context.with_thread_default(|| parts.next_part_future());

        let main_loop = glib::MainLoop::new(Some(&context), false);
        let running = main_loop.clone();
        thread::spawn(move || running.run());
        assert_not_thread_safe(&part.unwrap().await.unwrap_err());
        main_loop.quit();
    });
}

#[test]
fn a_worker_can_give_a_response_stream_but_not_keep_it() {
    let (sender, requests) = mpsc::channel();
    let server = ServerThread::start(move |server| {
        server.add_handler(None, move |_, message, _, _| {
            message.pause();
            sender.send(message.clone()).unwrap();
        });
    });
    let status_when = |keeps_it: bool| {
        let message = get(&server.url("/"));
        thread::scope(|scope| {
            let client = scope.spawn(|| fetch(&session(), &message));
            let (request, body) = (requests.recv().unwrap(), stream());
            request.set_status(Status::OK, None);
            request.set_response_stream(None, &body, Some(4));
            request.unpause();
            let _kept = keeps_it.then_some(body);
            client.join().unwrap().unwrap();
        });
        message.status()
    };
    assert_eq!(status_when(false), Status::OK);
    assert_eq!(status_when(true), Status::INTERNAL_SERVER_ERROR);
}
