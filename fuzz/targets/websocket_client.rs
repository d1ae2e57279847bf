//! A WebSocket response with its choice of extensions and protocol, and frames under what was agreed.

#![no_main]

use std::{
    io::{BufRead, BufReader},
    os::unix::net::UnixStream,
};

use bisque::{Message, WebsocketExtensionManager, WebsocketState, glib, prelude::*};
use bisque_fuzz::{
    peers::{send_and_drain, settle, with_server},
    programs, split,
};

const PROTOCOLS: [&str; 2] = ["a", "b"];

/// The response to the request that comes on `stream`, with its last field left open.
fn switch(stream: &UnixStream) -> Option<String> {
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    let key = lines.find_map(|line| Some(line.strip_prefix("Sec-WebSocket-Key: ")?.to_owned()))?;
    let mut sha1 = glib::Checksum::new(glib::ChecksumType::Sha1)?;
    sha1.update(format!("{key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11").as_bytes());
    Some(format!(
        "HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\
         Sec-WebSocket-Accept: {}\r\nSec-WebSocket-Extensions: permessage-deflate",
        glib::base64_encode(&sha1.digest())
    ))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (fields, frames) = split(data, 0);
    let script = |stream| {
        if let Some(start) = switch(&stream) {
            let bytes = [start.as_bytes(), fields, b"\r\n\r\n", frames].concat();
            send_and_drain(stream, &bytes);
        }
    };
    with_server(script, |builder| {
        let (session, context) = (builder.build(), glib::MainContext::default());
        session.add_feature(&WebsocketExtensionManager::new());
        let message = Message::new("GET", "ws://fuzz.invalid/").unwrap();
        let connect =
            async { (session.websocket_connect_future(&message, None, &PROTOCOLS)).await };
        if let Ok(socket) = context.block_on(connect) {
            assert!(socket.extensions().len() <= 1);
            assert!((socket.protocol()).is_none_or(|chosen| PROTOCOLS.contains(&&*chosen)));
            programs::echo(&socket);
            while socket.state() != WebsocketState::Closed {
                context.iteration(true);
            }
        }
        session.abort();
        settle();
    });
});
