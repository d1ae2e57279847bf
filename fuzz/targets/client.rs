//! A whole exchange of a client, with every feature that reads a response.

#![no_main]

use std::{
    os::unix::net::{UnixListener, UnixStream},
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use bisque::{
    AuthNTLM, Cache, CacheType, ContentSniffer, CookieJar, HSTSEnforcer, Logger, LoggerLogLevel,
    Message, Session, gio, prelude::*,
};
use bisque_fuzz::send_and_drain;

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

const MAX_BODY_SIZE: u64 = 100_000;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, rest)) = data.split_first() else {
        return;
    };
    let bytes = [OPENINGS[usize::from(choice) % OPENINGS.len()], rest].concat();
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("socket");
    let listener = UnixListener::bind(&path).unwrap();

    // Every connection goes to the socket, wherever a response redirects.
    let session = Session::builder()
        .remote_connectable(&gio::UnixSocketAddress::new(&path))
        .proxy_resolver(None)
        .max_response_body_size(MAX_BODY_SIZE)
        .build();
    let logger = Logger::new(LoggerLogLevel::Body);
    logger.set_printer(|_, _, _, line| assert!(!line.contains(['\n', '\0'])));
    session.add_feature(&logger);
    session.add_feature(&Cache::new(
        Some(&directory.path().join("cache")),
        CacheType::SingleUser,
    ));
    for feature in [
        AuthNTLM::static_type(),
        ContentSniffer::static_type(),
        CookieJar::static_type(),
        HSTSEnforcer::static_type(),
    ] {
        session.add_feature_by_type(feature);
    }

    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            let connections = listener
                .incoming()
                .take_while(|_| !is_over.load(Ordering::SeqCst));
            for stream in connections.flatten() {
                scope.spawn(|| send_and_drain(stream, &bytes));
            }
        });
        // The second meets what the first left in the cache and the jar.
        for _ in 0..2 {
            let message = Message::new("GET", "http://user:password@fuzz.invalid/").unwrap();
            if let Ok(body) = session.send_and_read(&message, gio::Cancellable::NONE) {
                assert!(body.len() as u64 <= MAX_BODY_SIZE);
            }
        }
        session.abort();
        is_over.store(true, Ordering::SeqCst);
        UnixStream::connect(&path).unwrap();
    });
});
