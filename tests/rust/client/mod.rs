//! The client.

mod futures;
mod streams;
mod wire;

use bisque::{Message, Session};

fn session() -> Session {
    Session::builder().proxy_resolver(None).build()
}

fn get(url: &str) -> Message {
    Message::new("GET", url).unwrap()
}
