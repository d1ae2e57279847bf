//! Clients that vanish at every byte of an exchange.

use std::{
    cell::{Cell, RefCell},
    io::Write,
    net::{Shutdown, TcpStream},
    rc::Rc,
};

use bisque::{Server, ServerMessage, prelude::*};

use super::{add_echo, frames::*, request};
use crate::harness::{ENGINE_CERTIFICATES, Peer, certificate, in_thread, listen, run, until};

/// Counts a server's messages from their start to their being freed.
#[derive(Default)]
struct Census {
    messages: RefCell<Vec<glib::WeakRef<ServerMessage>>>,
    sockets: RefCell<Vec<gio::Socket>>,
    finished: Cell<usize>,
}

impl Census {
    fn of(server: &Server) -> Rc<Self> {
        let census = Rc::new(Self::default());
        let shared = census.clone();
        server.connect_request_started(move |_, message| {
            shared.messages.borrow_mut().push(message.downgrade());
            shared.sockets.borrow_mut().extend(message.socket());
            let census = shared.clone();
            message.connect_finished(move |_| census.finished.set(census.finished.get() + 1));
        });
        census
    }

    /// Waits until `count` messages have come and gone, with their sockets.
    async fn settled(&self, count: usize) {
        until(|| {
            let messages = self.messages.borrow();
            messages.len() >= count
                && messages.iter().all(|message| message.upgrade().is_none())
                && self.sockets.borrow().iter().all(gio::Socket::is_closed)
        })
        .await;
        assert_eq!(self.finished.take(), self.messages.take().len());
        self.sockets.take();
    }
}

fn server() -> Server {
    let server = Server::builder().http2_enabled(true).build();
    add_echo(&server);
    server
}

fn uploads() -> [Vec<u8>; 2] {
    let http1 = request(
        "POST /",
        "Transfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\nA: b\r\n\r\n",
    );
    let head = frame(HEADERS, END_HEADERS, 1, &block("POST", "/", &[]));
    [
        http1.into(),
        [
            PREFACE,
            &frame(SETTINGS, 0, 0, &[]),
            &head,
            &frame(DATA, END_STREAM, 1, b"ab"),
        ]
        .concat(),
    ]
}

#[test]
fn each_message_finishes_once_and_is_freed_wherever_its_client_leaves() {
    run(async || {
        let server = server();
        let (census, address) = (Census::of(&server), listen(&server));
        for upload in uploads() {
            for (offset, leave) in (0..=upload.len())
                .flat_map(|offset| [(offset, drop as fn(Peer)), (offset, Peer::reset)])
            {
                let mut peer = address.connect();
                peer.send(&upload[..offset]);
                until(|| !census.messages.borrow().is_empty()).await;
                leave(peer);
                census.settled(1).await;
            }
        }
    });
}

#[test]
fn a_client_that_goes_silent_at_any_byte_is_dropped() {
    run(async || {
        let server = server();
        server.set_header_timeout(1);
        server.set_idle_timeout(1);
        let (census, address) = (Census::of(&server), listen(&server));
        let mut peers = Vec::new();
        for upload in uploads() {
            for offset in 0..=upload.len() {
                peers.push(address.connect());
                peers.last_mut().unwrap().send(&upload[..offset]);
            }
        }
        census.settled(peers.len()).await;
    });
}

/// Makes a request over TLS, through a relay that resets the server's connection after `limit` bytes.
/// Tells whether the limit was reached.
fn cut_tls_after(limit: usize, address: std::net::SocketAddr) -> bool {
    let (near, far) = std::os::unix::net::UnixStream::pair().unwrap();
    let relay = std::thread::spawn(move || {
        let server = TcpStream::connect(address).unwrap();
        server.set_nodelay(true).unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| std::io::copy(&mut &server, &mut &far));
            let passed = std::io::copy(&mut std::io::Read::take(&far, limit as u64), &mut &server);
            rustix::net::sockopt::set_socket_linger(&server, Some(std::time::Duration::ZERO))
                .unwrap();
            let _ = (
                server.shutdown(Shutdown::Read),
                far.shutdown(Shutdown::Both),
            );
            passed.is_ok_and(|passed| passed == limit as u64)
        })
    });
    let stream = gio::Socket::from_fd(near.into())
        .unwrap()
        .connection_factory_create_connection();
    let tls = gio::TlsClientConnection::new(&stream, gio::SocketConnectable::NONE).unwrap();
    tls.connect_accept_certificate(|_, _, _| true);
    if tls
        .output_stream()
        .into_write()
        .write_all(&uploads()[0])
        .is_ok()
    {
        let _ = tls.input_stream().read_bytes(100, gio::Cancellable::NONE);
    }
    let _ = stream.socket().shutdown(true, true);
    relay.join().unwrap()
}

#[test]
fn the_same_holds_across_a_tls_handshake_and_request() {
    let step = if std::env::var_os("BISQUE_EVERY_BYTE").is_some() {
        1
    } else {
        17
    };
    let is_cut = |name, limit| {
        run(async move || {
            let server = server();
            server.set_tls_certificate(&certificate(name));
            let (census, address) = (Census::of(&server), listen(&server).address());
            let is_cut = in_thread(move || cut_tls_after(limit, address)).await;
            census.settled(1).await;
            is_cut
        })
    };
    for name in ENGINE_CERTIFICATES {
        let whole = (0..).step_by(step).find(|&limit| !is_cut(name, limit));
        assert!(
            whole > Some(300),
            "a handshake and a request take more than {whole:?} bytes"
        );
    }
}
