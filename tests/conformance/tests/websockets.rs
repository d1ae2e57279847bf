//! Each library's WebSocket client talks to each library's server.

use std::{cell::RefCell, rc::Rc};

use glib::prelude::*;

use crate::{
    harness::{run, until},
    library::{Bisque, Library, Libsoup, SignalLog},
};

/// Both kinds of message, in all three forms of length.
fn messages() -> Vec<(bool, glib::Bytes)> {
    let noise = |length| {
        (0..length)
            .map(|at: u32| (at.wrapping_mul(2_654_435_761) >> 13) as u8)
            .collect::<Vec<_>>()
    };
    vec![
        (true, "Grüße".as_bytes().into()),
        (true, "ß".repeat(100_000).as_bytes().into()),
        (false, (&noise(125)).into()),
        (false, (&noise(1000)).into()),
        (false, (&noise(300_000)).into()),
    ]
}

async fn converse<Client: Library, Server: Library>(tls: bool) {
    let (_server, base) = Server::serve(tls);
    let websocket = Client::connect(&base.parse_relative("/echo", base.flags()).unwrap()).await;
    assert_eq!(websocket.property::<String>("protocol"), "chat");

    let (log, echoes) = (SignalLog::default(), Rc::new(RefCell::new(Vec::new())));
    log.watch(&websocket, &["error", "closing", "closed"]);
    let received = echoes.clone();
    websocket.connect_local("message", false, move |arguments| {
        let is_text = arguments[1].get() == Ok(soup::ffi::SOUP_WEBSOCKET_DATA_TEXT);
        received
            .borrow_mut()
            .push((is_text, arguments[2].get::<glib::Bytes>().unwrap()));
        None
    });
    let sent = messages();
    for (is_text, data) in &sent {
        Client::send(&websocket, *is_text, data);
    }
    until(|| echoes.borrow().len() == sent.len() || log.count("closed") > 0).await;
    assert!(*echoes.borrow() == sent, "the echoes differ");

    Client::close(&websocket, 4000, "done");
    until(|| log.count("closed") > 0).await;
    assert_eq!(log.signals(), ["closing", "closed"]);
    let (code, reason, extensions) = Client::outcome(&websocket);
    assert_eq!((code, &*reason), (4000, "done"));
    assert!(
        matches!(&extensions[..], [only] if only.ends_with("ExtensionDeflate")),
        "{extensions:?}"
    );
}

fn check<Client: Library, Server: Library>() {
    run(async || {
        converse::<Client, Server>(false).await;
        converse::<Client, Server>(true).await;
    });
}

#[test]
fn libsoup_on_both_sides() {
    check::<Libsoup, Libsoup>();
}

#[test]
fn our_server() {
    check::<Libsoup, Bisque>();
}

#[test]
fn our_client() {
    check::<Bisque, Libsoup>();
}

#[test]
fn bisque_on_both_sides() {
    check::<Bisque, Bisque>();
}
