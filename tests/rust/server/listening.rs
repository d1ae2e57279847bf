//! The ways to listen.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    os::unix::net::UnixStream,
};

use bisque::{Server, ServerListenOptions as Options, prelude::*};
use gio::IOErrorEnum;

use super::{add_echo, get};
use crate::harness::{Peer, in_thread, run, until};

fn echo() -> Server {
    let server = Server::new();
    add_echo(&server);
    server
}

fn port(server: &Server) -> u16 {
    server.uris()[0].port().try_into().unwrap()
}

#[test]
fn a_unix_socket_is_served_and_has_a_uri() {
    run(async || {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("socket");
        let server = echo();
        server
            .listen(&gio::UnixSocketAddress::new(&path), Options::empty())
            .unwrap();
        let uri = &server.uris()[0];
        assert_eq!(
            (uri.scheme().as_str(), uri.host().as_deref()),
            ("http+unix", path.to_str())
        );
        let response = in_thread(move || {
            let mut stream = UnixStream::connect(path).unwrap();
            stream.write_all(b"GET /unix HTTP/1.0\r\n\r\n").unwrap();
            std::io::read_to_string(stream).unwrap()
        });
        assert!(response.await.ends_with("\r\n\r\n/unix"));
    });
}

#[test]
fn a_descriptor_is_served_until_the_server_is_dropped() {
    run(async || {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let server = echo();
        server.listen_fd(listener.into(), Options::empty()).unwrap();
        let mut peer = Peer::connect(address);
        let mut peer = in_thread(move || {
            assert_eq!(peer.exchange(get("/fd")).text(), "/fd");
            peer
        })
        .await;
        let listener = server.listeners().remove(0);
        drop(server);
        peer.expect_close();
        assert!(listener.is_closed());
    });
}

#[test]
fn what_cannot_listen_says_why() {
    run(async || {
        let (server, rival) = (echo(), echo());
        server.listen_local(0, Options::empty()).unwrap();
        let connected = TcpStream::connect(("127.0.0.1", port(&server))).unwrap();
        for (outcome, code) in [
            (
                rival.listen_local(port(&server), Options::empty()),
                IOErrorEnum::AddressInUse,
            ),
            (
                rival.listen_local(0, Options::HTTPS),
                IOErrorEnum::InvalidArgument,
            ),
            (
                rival.listen_local(0, Options::IPV4_ONLY | Options::IPV6_ONLY),
                IOErrorEnum::InvalidArgument,
            ),
            (
                rival.listen_fd(connected.into(), Options::empty()),
                IOErrorEnum::Failed,
            ),
            (
                rival.listen_activated(Options::empty()),
                IOErrorEnum::NotFound,
            ),
        ] {
            assert_eq!(outcome.unwrap_err().kind(), Some(code));
        }
        assert!(rival.listeners().is_empty());
    });
}

#[test]
fn servers_that_share_a_port_share_its_clients() {
    run(async || {
        let servers = ["one", "two"].map(|name| {
            let server = Server::new();
            server.add_handler(None, move |_, message, _, _| super::reply(message, name));
            server
        });
        let options = Options::REUSE_PORT | Options::IPV4_ONLY;
        servers[0].listen_local(0, options).unwrap();
        servers[1].listen_local(port(&servers[0]), options).unwrap();
        let address = ([127, 0, 0, 1], port(&servers[1])).into();
        let ask = move |_| Peer::connect(address).exchange(get("/")).text().to_owned();
        let names: std::collections::BTreeSet<_> =
            in_thread(move || (0..64).map(ask).collect()).await;
        assert_eq!(Vec::from_iter(names), ["one", "two"]);
    });
}

#[test]
fn a_stream_that_cannot_be_polled_is_served_too() {
    run(async || {
        let directory = tempfile::tempdir().unwrap();
        let [input, output] = ["in", "out"].map(|name| directory.path().join(name));
        std::fs::write(&input, get("/a") + &get("/b")).unwrap();
        let stream = gio::SimpleIOStream::new(
            &gio::File::for_path(input)
                .read(gio::Cancellable::NONE)
                .unwrap(),
            &gio::File::for_path(&output)
                .create(gio::FileCreateFlags::NONE, gio::Cancellable::NONE)
                .unwrap(),
        );
        let server = echo();
        server.accept_iostream(&stream, None, None).unwrap();
        until(|| stream.is_closed()).await;
        let mut written = String::new();
        std::fs::File::open(output)
            .unwrap()
            .read_to_string(&mut written)
            .unwrap();
        assert!(
            written.contains("\r\n\r\n/aHTTP/1.1 200") && written.ends_with("\r\n\r\n/b"),
            "{written}"
        );
    });
}

#[test]
fn a_server_can_be_disconnected_from_another_thread() {
    let server = super::echo_server(|_| {});
    let mut peer = server.connect();
    assert_eq!(peer.exchange(get("/")).status(), 200);
    let handle = server.call(Server::clone);
    handle.disconnect();
    peer.expect_close();
    assert!(handle.uris().is_empty());
}
