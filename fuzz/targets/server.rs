//! A whole connection to a server: HTTP/1, HTTP/2, auth domains and WebSockets.

#![no_main]

use std::{
    cell::RefCell,
    os::{fd::OwnedFd, unix::net::UnixStream},
    thread,
};

use bisque::{AuthDomainBasic, AuthDomainDigest, Server, Status, gio, glib, prelude::*};
use bisque_fuzz::send_and_drain;

/// The first byte of the input chooses what comes before the rest.
const OPENINGS: [&[u8]; 4] = [
    b"",
    b"GET / HTTP/1.1\r\nHost: h\r\n",
    b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0",
    b"GET /socket HTTP/1.1\r\nHost: h\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
      Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Extensions: permessage-deflate",
];

fn server() -> Server {
    let server = Server::builder().http2_enabled(true).build();
    server.add_handler(None, |_, message, path, _| {
        assert!(!path.split('/').any(|segment| segment == ".."));
        message.uri();
        message.set_status(Status::OK, None);
        message.set_response(Some("text/plain"), "0123456789");
        message
            .response_body()
            .append_bytes(&message.request_body().flatten());
    });
    let sockets = RefCell::new(Vec::new());
    server.add_websocket_handler(Some("/socket"), None, &[], move |_, _, _, socket| {
        sockets.borrow_mut().push(socket.clone());
    });

    let basic = AuthDomainBasic::builder("a").add_path("/basic").build();
    basic.set_auth_callback(|_, _, user, _| user == "a");
    server.add_auth_domain(&basic);
    let digest = AuthDomainDigest::builder("a").add_path("/digest").build();
    digest.set_auth_callback(|_, _, user| Some(AuthDomainDigest::encode_password(user, "a", "b")));
    server.add_auth_domain(&digest);
    server
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, rest)) = data.split_first() else {
        return;
    };
    let bytes = [OPENINGS[usize::from(choice) % OPENINGS.len()], rest].concat();
    let (ours, theirs) = UnixStream::pair().unwrap();
    let socket = gio::Socket::from_fd(OwnedFd::from(theirs)).unwrap();
    let server = server();
    server
        .accept_iostream(&socket.connection_factory_create_connection(), None, None)
        .unwrap();
    drop(socket);

    let main_loop = glib::MainLoop::new(None, false);
    thread::scope(|scope| {
        scope.spawn(|| {
            send_and_drain(ours, &bytes);
            let main_loop = main_loop.clone();
            glib::idle_add_once(move || main_loop.quit());
        });
        main_loop.run();
    });
    server.disconnect();
});
