//! Accepting WebSockets.

use std::{
    sync::Arc,
    task::{Context, Poll},
};

use glib::{Type, WeakRef, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;
use slab::Slab;

use super::{
    Server, ServerMessage,
    message::signals::WROTE_INFORMATIONAL,
    routes::{Handler, Stage},
};
use crate::{
    SharedStr, Status, WebsocketConnection, WebsocketConnectionType, WebsocketExtension,
    gobject::Local,
    runtime::{Driver, Wakers},
    websocket::{
        ExtensionTypes, Upgraded,
        handshake::{self, HandshakeOptions},
    },
};

/// The WebSocket methods of [`Server`] and its subclasses.
pub trait ServerWebsocketExt: IsA<Server> {
    /// Accepts WebSockets under `path`, or everywhere, unless auth or another handler has set a status.
    ///
    /// A request must come from `origin`, if there is one. If both ends name
    /// protocols, the first of `protocols` that the client has is chosen.
    /// The connection lasts as long as `handler`, or anything else, holds a clone of it.
    fn add_websocket_handler(
        &self,
        path: Option<&str>,
        origin: Option<&str>,
        protocols: &[&str],
        handler: impl Fn(&Server, &ServerMessage, &str, &WebsocketConnection) + 'static,
    ) {
        let handler = Local::new(handler);
        self.as_ref().add_websocket_route(
            path,
            origin,
            protocols,
            move |server, message, path, socket| {
                handler.get()(server, message, path, socket);
            },
        );
    }

    /// Supports a subclass of [`WebsocketExtension`], beside permessage-deflate.
    fn add_websocket_extension(&self, extension_type: Type) {
        if !self.as_ref().websockets().extensions.add(extension_type) {
            critical!("{extension_type} is not a WebSocket extension that can have instances");
        }
    }

    /// Stops supporting an extension, on connections that are accepted from now on.
    fn remove_websocket_extension(&self, extension_type: Type) {
        self.as_ref().websockets().extensions.remove(extension_type);
    }
}

impl<T: IsA<Server>> ServerWebsocketExt for T {}

impl Server {
    fn websockets(&self) -> &Websockets {
        &self.imp().websockets
    }

    pub(crate) fn add_websocket_route(
        &self,
        path: Option<&str>,
        origin: Option<&str>,
        protocols: &[&str],
        callback: impl Fn(&Server, &ServerMessage, &SharedStr, &WebsocketConnection)
        + Send
        + Sync
        + 'static,
    ) {
        let origin = origin.map(String::from);
        let protocols = Vec::from_iter(protocols.iter().copied().map(String::from));
        let callback = Arc::new(callback);
        let handler = Handler::new(move |server, message, path, _query| {
            let protocols = Vec::from_iter(protocols.iter().map(String::as_str));
            let supported = server.websockets().extensions.to_vec();
            let Ok(extensions) =
                message.process_websocket_handshake(origin.as_deref(), &protocols, &supported)
            else {
                return;
            };
            let (server, path, callback) = (server.downgrade(), path.clone(), callback.clone());
            WROTE_INFORMATIONAL.connect(message, move |message| {
                if let Some(server) = server.upgrade()
                    && let Some(socket) = take_over(message, &extensions)
                {
                    server.websockets().register(&socket);
                    callback(&server, message, &path, &socket);
                }
            });
        });
        self.add_route(path, Stage::Upgrade, handler);
    }
}

/// `None` if a handler of the message has changed the status, or taken the connection itself.
fn take_over(
    message: &ServerMessage,
    extensions: &[WebsocketExtension],
) -> Option<WebsocketConnection> {
    let uri = (message.uri()).filter(|_| message.status() == Status::SWITCHING_PROTOCOLS)?;
    let (transport, unread) = message.steal_transport()?;
    let upgraded = Upgraded {
        transport,
        unread: unread.bytes().to_vec(),
        driver: Driver::current(),
        uri,
        request: message.request_headers().clone(),
        response: message.response_headers().clone(),
        extensions: extensions.to_vec(),
    };
    Some(upgraded.open(WebsocketConnectionType::Server))
}

/// For programs that do the handshake themselves.
impl ServerMessage {
    /// Checks that [`Self::process_websocket_handshake`] would accept the request.
    pub fn check_websocket_handshake(
        &self,
        origin: Option<&str>,
        protocols: &[&str],
        extensions: &[Type],
    ) -> Result<(), glib::Error> {
        self.check_request(HandshakeOptions {
            origin,
            protocols,
            extensions,
        })
        .map(drop)
    }

    /// Answers with 101 and returns the extensions agreed on, or else answers with 400 or 403.
    pub fn process_websocket_handshake(
        &self,
        origin: Option<&str>,
        protocols: &[&str],
        extensions: &[Type],
    ) -> Result<Vec<WebsocketExtension>, glib::Error> {
        let response = self.response_headers();
        let outcome = (self.check_request(HandshakeOptions {
            origin,
            protocols,
            extensions,
        }))
        .and_then(|agreement| agreement.write(response).map(|()| agreement.extensions));
        match &outcome {
            Ok(_) => self.set_status(Status::SWITCHING_PROTOCOLS, None),
            Err(error) => {
                self.set_status(handshake::refuse(error, response), None);
                let reason = glib::markup_escape_text(error.message());
                let page = format!(
                    "<!DOCTYPE html>\n<meta charset=utf-8><title>No WebSocket</title>\n<p>{reason}\n"
                );
                self.set_response(Some("text/html"), page);
            }
        }
        outcome
    }

    fn check_request(
        &self,
        options: HandshakeOptions<'_>,
    ) -> Result<handshake::Agreement, glib::Error> {
        handshake::check_request(
            &self.method(),
            self.http_version(),
            self.request_headers(),
            options,
        )
    }
}

/// A server's extensions, and the WebSockets that it has accepted and that are not over.
#[derive(Default)]
pub(super) struct Websockets {
    extensions: ExtensionTypes,
    registry: Arc<Registry>,
}

#[derive(Default)]
struct Registry {
    /// An entry is emptied when its connection is asked to close.
    entries: Mutex<Slab<Option<WeakRef<WebsocketConnection>>>>,
    changed: Wakers,
}

/// Removes a connection from the registry when it is dropped.
struct Registration(Arc<Registry>, usize);

impl Drop for Registration {
    fn drop(&mut self) {
        let mut entries = self.0.entries.lock();
        entries.remove(self.1);
        if entries.is_empty() {
            self.0.changed.wake_all();
        }
    }
}

impl Websockets {
    fn register(&self, socket: &WebsocketConnection) {
        let key = self
            .registry
            .entries
            .lock()
            .insert(Some(socket.downgrade()));
        socket.keep_until_closed(Registration(self.registry.clone(), key));
    }

    /// Closes each with 1001.
    pub(super) fn close_all(&self) {
        let open = Vec::from_iter(
            (self.registry.entries.lock().iter_mut()).filter_map(|(_, entry)| entry.take()),
        );
        (open.iter().filter_map(WeakRef::upgrade)).for_each(|socket| socket.go_away());
    }

    /// Like [`Self::close_all`], and ready once all are over.
    pub(super) fn poll_closed(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.registry.changed.add(cx.waker());
        self.close_all();
        match self.registry.entries.lock().is_empty() {
            true => Poll::Ready(()),
            false => Poll::Pending,
        }
    }
}
