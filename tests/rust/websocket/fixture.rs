//! Connections on socket pairs, a peer that speaks raw frames, and a record of signals.

use std::{
    cell::RefCell,
    io::{Read, Write},
    os::unix::net::UnixStream,
    rc::Rc,
};

pub use bisque::{
    WebsocketCloseCode as Code, WebsocketConnection,
    WebsocketConnectionType::{self, Client, Server},
    WebsocketDataType, WebsocketState,
    prelude::*,
};
use bisque::{WebsocketExtension, WebsocketExtensionDeflate};

pub use crate::harness::{in_thread, run, until, wait};

pub fn open(
    stream: UnixStream,
    role: WebsocketConnectionType,
    extensions: Vec<WebsocketExtension>,
) -> WebsocketConnection {
    let stream = gio::Socket::from_fd(stream.into())
        .unwrap()
        .connection_factory_create_connection();
    let uri = bisque::uri::parse("ws://localhost/").unwrap();
    WebsocketConnection::builder(&stream, &uri, role)
        .extensions(extensions)
        .build()
}

/// A client and a server, each with the extensions that `extensions` makes.
pub fn pair(extensions: fn() -> Vec<WebsocketExtension>) -> [WebsocketConnection; 2] {
    let (one, other) = UnixStream::pair().unwrap();
    [
        open(one, Client, extensions()),
        open(other, Server, extensions()),
    ]
}

pub fn deflate() -> Vec<WebsocketExtension> {
    vec![WebsocketExtensionDeflate::new().upcast()]
}

pub fn echo(socket: &WebsocketConnection) {
    socket.connect_message(|socket, kind, data| socket.send_message(kind, data).unwrap());
}

/// The other end of a connection, as bytes.
pub struct Raw(pub UnixStream);

impl Raw {
    pub fn facing(role: WebsocketConnectionType) -> (WebsocketConnection, Self) {
        Self::facing_with(role, Vec::new())
    }

    pub fn facing_with(
        role: WebsocketConnectionType,
        extensions: Vec<WebsocketExtension>,
    ) -> (WebsocketConnection, Self) {
        let (ours, theirs) = UnixStream::pair().unwrap();
        (open(ours, role, extensions), Self(theirs))
    }

    pub fn send(&self, bytes: impl Into<Vec<u8>>) -> impl Future<Output = ()> {
        let (mut stream, bytes) = (self.0.try_clone().unwrap(), bytes.into());
        in_thread(move || stream.write_all(&bytes).unwrap())
    }

    /// Reads `count` bytes, or fewer if the stream ends.
    pub fn read(&self, count: usize) -> impl Future<Output = Vec<u8>> {
        let (stream, mut bytes) = (self.0.try_clone().unwrap(), Vec::new());
        in_thread(move || {
            stream
                .take(count as u64)
                .read_to_end(&mut bytes)
                .map(|_| bytes)
                .unwrap()
        })
    }

    pub async fn rest(&self) -> Vec<u8> {
        self.read(usize::MAX).await
    }
}

/// The header of a client's frame. Its key is 0, which leaves the payload as it is.
pub fn header(head: u8, length: usize) -> Vec<u8> {
    let length = match length {
        ..126 => vec![0x80 | length as u8],
        126..65536 => [&[0xfe], &(length as u16).to_be_bytes()[..]].concat(),
        _ => [&[0xff], &(length as u64).to_be_bytes()[..]].concat(),
    };
    [&[head], &length[..], &[0; 4]].concat()
}

pub fn frame(head: u8, payload: impl AsRef<[u8]>) -> Vec<u8> {
    [&header(head, payload.as_ref().len()), payload.as_ref()].concat()
}

/// The signals of a connection, but `drained`.
#[derive(Clone, Default)]
pub struct Log {
    events: Rc<RefCell<Vec<String>>>,
    pub messages: Rc<RefCell<Vec<glib::Bytes>>>,
}

impl Log {
    pub fn of(socket: &WebsocketConnection) -> Self {
        let log = Self::default();
        let [a, b, c, d, e] = [(); 5].map(|()| log.clone());
        socket.connect_message(move |_, kind, data| {
            a.messages.borrow_mut().push(data.clone());
            a.push(match kind {
                WebsocketDataType::Text => format!("text {}", str::from_utf8(data).unwrap()),
                _ => format!("{} bytes", data.len()),
            });
        });
        socket.connect_error(move |_, error| {
            b.push(
                error
                    .kind::<Code>()
                    .map_or("broken".into(), |code| format!("{code:?}")),
            );
        });
        socket.connect_pong(move |_, _| c.push("pong".into()));
        socket.connect_closing(move |_| d.push("closing".into()));
        socket.connect_closed(move |_| e.push("closed".into()));
        log
    }

    fn push(&self, event: String) {
        self.events.borrow_mut().push(event);
    }

    pub fn events(&self) -> Vec<String> {
        self.events.borrow().clone()
    }

    /// The events, once there are `count`.
    pub async fn first(&self, count: usize) -> Vec<String> {
        until(|| self.events.borrow().len() >= count).await;
        self.events()
    }

    /// The events, once `closed` is among them.
    pub async fn all(&self) -> Vec<String> {
        until(|| self.events.borrow().iter().any(|event| event == "closed")).await;
        self.events()
    }
}

/// Runs the main context until it has nothing to do.
pub fn settle() {
    while glib::MainContext::ref_thread_default().iteration(false) {}
}
