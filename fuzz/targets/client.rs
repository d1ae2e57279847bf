//! A whole exchange of a client on HTTP/1, with every feature that reads a response.

#![no_main]

use bisque::{Message, gio, prelude::*};
use bisque_fuzz::{
    peers::{send_and_drain, with_server},
    programs::{self, MAX_BODY_SIZE},
};

/// The first byte of the input chooses what comes before the rest.
const OPENINGS: [&[u8]; 8] = [
    b"",
    b"HTTP/1.1 200 OK\r\n",
    b"HTTP/1.1 302 Found\r\nLocation: ",
    b"HTTP/1.1 401 Unauthorized\r\nWWW-Authenticate: ",
    b"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n\x1f\x8b\x08\0\0\0\0\0\0\0",
    b"HTTP/1.1 200 OK\r\nContent-Encoding: deflate, deflate\r\n\r\n",
    b"HTTP/1.1 200 OK\r\nContent-Encoding: br\r\n\r\n",
    b"HTTP/1.1 200 OK\r\nContent-Encoding: zstd\r\n\r\n\x28\xb5\x2f\xfd",
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, rest)) = data.split_first() else {
        return;
    };
    let bytes = [OPENINGS[usize::from(choice) % OPENINGS.len()], rest].concat();
    let cache = tempfile::tempdir().unwrap();
    with_server(
        |stream| send_and_drain(stream, &bytes),
        |builder| {
            let session = programs::session(builder, cache.path());
            // The second meets what the first left in the cache and the jar.
            for _ in 0..2 {
                let message = Message::new("GET", "http://user:password@fuzz.invalid/").unwrap();
                if let Ok(body) = session.send_and_read(&message, gio::Cancellable::NONE) {
                    assert!(body.len() as u64 <= MAX_BODY_SIZE);
                }
            }
            session.abort();
        },
    );
});
