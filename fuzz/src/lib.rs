//! What the targets share.

use std::{
    io::{self, Write},
    net::Shutdown,
    os::unix::net::UnixStream,
};

use bisque::Message;

/// A message that is never sent, with one response field if `value` can be one.
pub fn response_with(name: &str, value: &[u8]) -> Message {
    let message = Message::new("GET", "https://www.example.org/a/b").unwrap();
    let _ = message.response_headers().try_append(name, value);
    message
}

/// Plays a peer: sends `bytes`, ends the stream, and reads until the other side closes.
pub fn send_and_drain(mut stream: UnixStream, bytes: &[u8]) {
    // The other side may close at any point.
    let _ = stream.write_all(bytes);
    let _ = stream.shutdown(Shutdown::Write);
    let _ = io::copy(&mut stream, &mut io::sink());
}
