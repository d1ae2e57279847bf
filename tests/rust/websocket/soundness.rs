//! What safe code could get wrong: addresses in properties, other threads, and panics.

use std::{sync::mpsc, thread};

use super::fixture::*;

fn in_memory() -> (gio::SimpleIOStream, gio::MemoryOutputStream) {
    let output = gio::MemoryOutputStream::new_resizable();
    (
        gio::SimpleIOStream::new(&gio::MemoryInputStream::new(), &output),
        output,
    )
}

#[test]
fn an_address_in_the_extensions_property_is_not_followed() {
    run(async || {
        let (stream, output) = in_memory();
        let address: glib::Pointer = std::ptr::dangling_mut();
        let server: WebsocketConnection = glib::Object::builder()
            .property("io-stream", &stream)
            .property("connection-type", Server)
            .property("extensions", address)
            .build();
        server.send_text("Hi").unwrap();
        assert_eq!((server.extensions().len(), output.data_size()), (0, 4));
    });
}

#[test]
fn another_thread_neither_gets_nor_writes_to_the_programs_stream() {
    run(async || {
        let (stream, output) = in_memory();
        let uri = bisque::uri::parse("ws://localhost/").unwrap();
        let server = WebsocketConnection::builder(&stream, &uri, Server).build();
        let context = glib::MainContext::ref_thread_default();
        assert!(context.is_owner());
        thread::scope(|scope| {
            scope.spawn(|| {
                assert!(server.io_stream().is_none());
                assert!(
                    server
                        .property::<Option<gio::IOStream>>("io-stream")
                        .is_none()
                );
                server.send_text("Hi").unwrap();
            });
        });
        assert_eq!(output.data_size(), 0);
        assert_eq!(server.io_stream().unwrap(), stream);
        until(|| output.data_size() == 4).await;
    });
}

#[test]
fn a_context_on_another_thread_takes_only_a_stream_that_the_program_has_dropped() {
    for is_kept in [false, true] {
        let (context, uri) = (
            glib::MainContext::new(),
            bisque::uri::parse("ws://localhost/").unwrap(),
        );
        let build = || WebsocketConnection::builder(&in_memory().0, &uri, Server).build();
        let server = context.with_thread_default(build).unwrap();
        let _kept = is_kept.then(|| server.io_stream());
        let (sender, errors) = mpsc::channel();
        server.connect("error", false, move |values| {
            let error: glib::Error = values[1].get().unwrap();
            sender.send(error.kind::<gio::IOErrorEnum>()).unwrap();
            None
        });
        let iterate = move || {
            while server.state() != WebsocketState::Closed {
                context.iteration(true);
            }
        };
        thread::spawn(iterate).join().unwrap();
        let refusal = is_kept.then_some(Some(gio::IOErrorEnum::Busy));
        assert_eq!(errors.try_recv().ok(), refusal);
    }
}

#[test]
fn a_panic_in_a_message_handler_closes_with_1011() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let log = Log::of(&server);
        server.connect_message(|_, _, _| panic!("in the handler"));
        raw.send([frame(0x81, "a"), frame(0x81, "b")].concat())
            .await;
        assert_eq!(raw.rest().await, b"\x88\x02\x03\xf3");
        assert_eq!(log.all().await, ["text a", "ServerError", "closed"]);
    });
}

#[test]
fn dropping_a_connection_emits_nothing() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let log = Log::of(&server);
        settle();
        drop(server);
        assert_eq!(raw.rest().await, b"");
        assert!(log.events().is_empty());
    });
}
