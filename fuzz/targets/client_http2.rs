//! A whole HTTP/2 connection of a client, with three streams. The client speaks it only over TLS.

#![no_main]

use std::{
    io::{self, Read, Write},
    net::Shutdown,
    os::{fd::OwnedFd, unix::net::UnixStream},
    process::Command,
    sync::{
        LazyLock,
        atomic::{AtomicUsize, Ordering},
    },
};

use bisque::{Message, gio, glib, prelude::*};
use bisque_fuzz::{
    http2::{HEADERS, PREFACE, SETTINGS, frame, frames},
    peers::{settle, with_server},
    programs::{self, MAX_BODY_SIZE},
};

const OPENINGS: [&str; 8] = [
    "",
    ":status ",
    ":status 200\n",
    ":status 100\n",
    ":status 103\n",
    ":status 302\nlocation ",
    ":status 401\nwww-authenticate ",
    ":status 200\ncontent-encoding deflate\n",
];

/// Handshakes are slow, so retries get no more connections than this.
const CONNECTIONS: usize = 2;

/// The server's certificate, with its key.
static PEM: LazyLock<String> = LazyLock::new(|| {
    let directory = tempfile::tempdir().unwrap();
    let script = include_str!("../../tests/make-certificates");
    let mut command = Command::new("sh");
    let status = (command.args(["-c", script, "sh"]).arg(directory.path())).status();
    assert!(status.unwrap().success());
    let read = |name| std::fs::read_to_string(directory.path().join(name)).unwrap();
    read("server.pem") + &read("server-key.pem")
});

/// Sends `bytes` once a request has come, and then ends the connection.
fn answer(mut stream: UnixStream, bytes: &[u8]) -> Result<(), Box<dyn std::error::Error>> {
    let socket = gio::Socket::from_fd(OwnedFd::from(stream.try_clone()?))?;
    let certificate = gio::TlsCertificate::from_pem(&PEM).unwrap();
    let plain = socket.connection_factory_create_connection();
    // With no database from the start, or it would load the system's authorities.
    let tls = gio::Initable::builder_with_type(gio::TlsBackend::default().server_connection_type())
        .property("base-io-stream", plain)
        .property("certificate", certificate)
        .property("database", gio::TlsDatabase::NONE)
        .build(gio::Cancellable::NONE)?;
    let tls: gio::TlsConnection = tls.downcast().unwrap();
    tls.set_advertised_protocols(["h2"]);
    tls.handshake(gio::Cancellable::NONE)?;
    if tls.negotiated_protocol().is_none() {
        // The client has fallen back to HTTP/1.1, which has a target of its own.
        return Ok(());
    }
    let (mut input, mut output) = (
        tls.input_stream().into_read(),
        tls.output_stream().into_write(),
    );

    input.read_exact(&mut [0; PREFACE.len()])?;
    let mut header = [0; 9];
    while header[3] != HEADERS {
        input.read_exact(&mut header)?;
        let length = u32::from_be_bytes([0, header[0], header[1], header[2]]);
        input.read_exact(&mut vec![0; length as usize])?;
    }
    output.write_all(bytes)?;
    stream.shutdown(Shutdown::Write)?;
    // gio has made the descriptor non-blocking.
    stream.set_nonblocking(false)?;
    io::copy(&mut stream, &mut io::sink())?;
    Ok(())
}

fn message(method: &str) -> Message {
    let message = Message::new(method, "https://user:password@localhost/").unwrap();
    message.connect_accept_certificate(|_, _, _| true);
    if method == "POST" {
        // More than a stream's first window.
        message.set_request_body_from_bytes(None, &glib::Bytes::from_static(&[0; 70_000]));
    }
    message
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let bytes = [frame(SETTINGS, 0, 0, &[]), frames(data, &OPENINGS).concat()].concat();
    let (cache, accepted) = (tempfile::tempdir().unwrap(), AtomicUsize::new(0));
    let script = |stream| {
        if accepted.fetch_add(1, Ordering::SeqCst) < CONNECTIONS {
            // The client may close at any point.
            let _ = answer(stream, &bytes);
        }
    };
    with_server(script, |builder| {
        let session = programs::session(builder.tls_database(None), cache.path());
        let messages = ["GET", "HEAD", "POST"].map(message);
        glib::MainContext::default().block_on(async {
            let replies = (messages.each_ref()).map(|it| session.send_and_read_future(it));
            for (message, reply) in messages.iter().zip(replies) {
                if let Ok(body) = reply.await {
                    assert!(body.len() as u64 <= MAX_BODY_SIZE);
                    assert!(message.method() != "HEAD" || body.is_empty());
                    assert!(!message.status().is_informational());
                }
            }
        });
        session.abort();
        settle();
    });
});
