//! The WebSocket functions of `SoupServer` and `SoupServerMessage`.

use super::list::{Classes, Extensions};
use crate::{Server, ServerMessage, WebsocketConnection, capi::prelude::*};

type Callback =
    extern "C" fn(Lent<Server>, Lent<ServerMessage>, LentStr, Lent<WebsocketConnection>, gpointer);

#[unsafe(no_mangle)]
extern "C" fn soup_server_add_websocket_handler(
    server: Obj<Server>,
    path: Opt<Str>,
    origin: Opt<Str>,
    protocols: Opt<Strv>,
    callback: Option<Callback>,
    user_data: gpointer,
    destroy: GDestroyNotify,
) {
    let data = UserData::new(user_data, destroy);
    args!(server, path, origin, protocols, callback);
    server.add_websocket_route(
        path,
        origin,
        &protocols.unwrap_or_default(),
        move |server, message, path, socket| {
            callback(
                server.into(),
                message.into(),
                path.clone().into(),
                socket.into(),
                data.get(),
            );
        },
    );
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_add_websocket_extension(server: Obj<Server>, extension_type: GType) {
    args!(server);
    // SAFETY: the caller passes a type.
    server.add_websocket_extension(unsafe { from_glib(extension_type) });
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_remove_websocket_extension(server: Obj<Server>, extension_type: GType) {
    args!(server);
    // SAFETY: the caller passes a type.
    server.remove_websocket_extension(unsafe { from_glib(extension_type) });
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_server_check_handshake(
    message: Obj<ServerMessage>,
    origin: Opt<Str>,
    protocols: Opt<Strv>,
    supported: Classes,
    error: ErrorOut,
) -> Bool {
    args!(message, origin, protocols, supported);
    error.succeeded(message.check_websocket_handshake(
        origin,
        &protocols.unwrap_or_default(),
        &supported,
    ))
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_server_process_handshake(
    message: Obj<ServerMessage>,
    origin: Opt<Str>,
    protocols: Opt<Strv>,
    supported: Classes,
    accepted: Out<Extensions>,
) -> Bool {
    accepted.set(Extensions::default());
    args!(message, origin, protocols, supported);
    let outcome =
        message.process_websocket_handshake(origin, &protocols.unwrap_or_default(), &supported);
    outcome
        .map(|extensions| accepted.set(extensions))
        .is_ok()
        .into()
}
