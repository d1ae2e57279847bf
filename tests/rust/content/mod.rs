//! The features that read message bodies.

mod decoder;
mod logger;
mod multipart;
mod sniffer;

use bisque::Message;

use crate::harness::*;

/// A response that closes its connection. Each of `fields` is a line without its end.
fn response(fields: &[&str], body: &[u8]) -> Vec<u8> {
    let fields: String = fields.iter().map(|field| format!("{field}\r\n")).collect();
    let head = format!(
        "HTTP/1.1 200 OK\r\nConnection: close\r\n{fields}Content-Length: {}\r\n\r\n",
        body.len()
    );
    [head.as_bytes(), body].concat()
}

/// A message for a server that answers once, and the request that the server got.
fn answered_with(
    method: &str,
    response: Vec<u8>,
) -> (Message, impl Future<Output = RawMessage> + use<>) {
    let (url, request) = scripted_server(move |listener| {
        let mut peer = listener.accept();
        let request = peer.read_message();
        peer.send(response);
        request
    });
    (
        Message::new(method, &format!("{url}/a?b")).unwrap(),
        request,
    )
}
