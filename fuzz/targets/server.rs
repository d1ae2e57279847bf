//! A whole connection to a server, as raw bytes that end with a FIN.

#![no_main]

use std::thread;

use bisque::glib;
use bisque_fuzz::{
    peers::{connect, send_and_drain},
    programs::{self, UPGRADE},
};

/// The first byte of the input chooses what comes before the rest.
const OPENINGS: [&[u8]; 4] = [
    b"",
    b"GET / HTTP/1.1\r\nHost: h\r\n",
    b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0",
    UPGRADE,
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, rest)) = data.split_first() else {
        return;
    };
    let bytes = [OPENINGS[usize::from(choice) % OPENINGS.len()], rest].concat();
    let server = programs::server();
    let stream = connect(&server);

    let main_loop = glib::MainLoop::new(None, false);
    let quitting = main_loop.clone();
    let client = thread::spawn(move || {
        send_and_drain(stream, &bytes);
        glib::idle_add_once(move || quitting.quit());
    });
    main_loop.run();
    client.join().unwrap();
    server.disconnect();
});
