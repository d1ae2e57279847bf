//! Stopping a server, at once or gracefully.

use std::{future::poll_fn, task::Poll};

use glib::subclass::prelude::*;

use super::{Server, connection::Connection, listener::Listener};

pub(super) fn disconnect(server: &Server) {
    close_all(server, Connection::close);
}

/// Disconnects a server whose last reference may be going.
///
/// GJS drops references while it collects garbage, and blocks every handler meanwhile. So there
/// the messages' last signals wait for the main loop. Elsewhere they must not: a C program
/// frees its handlers' data once it has dropped the server.
pub(super) fn dispose(server: &Server) {
    match glib::Quark::try_from_str("gjs::private") {
        Some(_) => close_all(server, Connection::close_later),
        None => disconnect(server),
    }
}

fn close_all(server: &Server, close: fn(&Connection)) {
    let imp = server.imp();
    imp.take_listeners().into_iter().for_each(Listener::close);
    // A handler of an aborted message may drop the server's last reference, so the core is cloned.
    let core = imp.core.clone();
    (core.connections.all().iter()).for_each(|connection| close(connection));
    core.retained.clear();
}

/// Stops accepting, and returns a future that ends when the last connection has.
pub(super) fn drain(server: &Server) -> impl Future<Output = ()> + 'static {
    let imp = server.imp();
    for listener in imp.take_listeners() {
        listener.close_gracefully(&imp.core);
    }
    imp.core
        .connections
        .all()
        .iter()
        .for_each(|connection| connection.drain());
    imp.websockets.close_all();

    let server = server.clone();
    async move {
        let connections = &server.imp().core.connections;
        poll_fn(|cx| {
            connections.changed.add(cx.waker());
            // A handshake in flight may yet open a WebSocket.
            if connections.len() == 0 {
                server.imp().websockets.poll_closed(cx)
            } else {
                Poll::Pending
            }
        })
        .await;
    }
}
