//! The other end of a connection, on Unix sockets.

use std::{
    io::{self, Read, Write},
    net::Shutdown,
    os::{
        fd::OwnedFd,
        unix::net::{UnixListener, UnixStream},
    },
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use bisque::{Server, Session, SessionBuilder, gio, glib, prelude::*};

/// Sends `bytes`, ends the stream, and reads until the other side closes.
pub fn send_and_drain(mut stream: UnixStream, bytes: &[u8]) {
    // The other side may close at any point.
    let _ = stream.write_all(bytes);
    let _ = stream.shutdown(Shutdown::Write);
    let _ = io::copy(&mut stream, &mut io::sink());
}

/// A new connection to `server`.
pub fn connect(server: &Server) -> UnixStream {
    let (ours, theirs) = UnixStream::pair().unwrap();
    let socket = gio::Socket::from_fd(OwnedFd::from(theirs)).unwrap();
    server
        .accept_iostream(&socket.connection_factory_create_connection(), None, None)
        .unwrap();
    ours
}

/// Runs the main context until it has nothing to do.
pub fn settle() {
    while glib::MainContext::default().iteration(false) {}
}

/// A client that lets the server finish with each piece before it sends the next.
pub struct Lockstep(UnixStream);

impl Lockstep {
    pub fn new(server: &Server) -> Self {
        let stream = connect(server);
        stream.set_nonblocking(true).unwrap();
        Self(stream)
    }

    /// Returns all that the server answers.
    pub fn send(&mut self, bytes: &[u8]) -> Vec<u8> {
        let _ = self.0.write_all(bytes);
        let mut answer = Vec::new();
        loop {
            settle();
            let before = answer.len();
            let _ = self.0.read_to_end(&mut answer);
            if answer.len() == before {
                return answer;
            }
        }
    }

    /// Hangs up, and ends the server.
    pub fn finish(self, server: &Server) {
        drop(self);
        settle();
        server.disconnect();
        settle();
    }
}

/// Runs `client`, and `script` on a thread for each connection that its session makes.
///
/// Every connection comes here, wherever a response redirects.
pub fn with_server(script: impl Fn(UnixStream) + Sync, client: impl FnOnce(SessionBuilder)) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("socket");
    let listener = UnixListener::bind(&path).unwrap();
    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        let acceptor = scope.spawn(|| {
            let connections = listener
                .incoming()
                .take_while(|_| !is_over.load(Ordering::SeqCst));
            (connections.flatten())
                .map(|stream| scope.spawn(|| script(stream)))
                .collect::<Vec<_>>()
        });
        client(
            Session::builder()
                .remote_connectable(&gio::UnixSocketAddress::new(&path))
                .proxy_resolver(None),
        );
        is_over.store(true, Ordering::SeqCst);
        UnixStream::connect(&path).unwrap();
        // A scope does not wait for its threads' own memory to go, which LeakSanitizer would report.
        for peer in acceptor.join().unwrap() {
            peer.join().unwrap();
        }
    });
}
