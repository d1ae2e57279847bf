//! What the targets share.

pub mod http2;
pub mod peers;
pub mod programs;

use bisque::Message;

/// A message that is never sent, with one response field if `value` can be one.
pub fn response_with(name: &str, value: &[u8]) -> Message {
    let message = Message::new("GET", "https://www.example.org/a/b").unwrap();
    let _ = message.response_headers().try_append(name, value);
    message
}

/// What comes before the first `separator`, and what comes after it.
pub fn split(data: &[u8], separator: u8) -> (&[u8], &[u8]) {
    let mut halves = data.splitn(2, |&byte| byte == separator);
    (halves.next().unwrap(), halves.next().unwrap_or_default())
}
