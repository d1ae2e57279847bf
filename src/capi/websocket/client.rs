//! The WebSocket functions of `SoupSession` and `SoupMessage`.

use std::ffi::c_int;

use gio::ffi::GAsyncReadyCallback;

use super::list::{Classes, Extensions};
use crate::{
    Message, Session, WebsocketConnection, WebsocketConnectionType, WebsocketExtensionManager,
    capi::{
        client::task::{self, Task},
        prelude::*,
    },
    websocket::Upgraded,
};

get_types! {
    soup_websocket_extension_manager_get_type => WebsocketExtensionManager,
}

#[unsafe(no_mangle)]
extern "C" fn soup_session_websocket_connect_async(
    session: Obj<Session>,
    message: Obj<Message>,
    origin: Opt<Str>,
    protocols: Opt<Strv>,
    priority: c_int,
    cancellable: Opt<Obj<gio::Cancellable>>,
    callback: GAsyncReadyCallback,
    data: gpointer,
) {
    args!(session, message, origin, protocols, cancellable);
    let (cancellable, tag) = (
        cancellable.as_deref(),
        soup_session_websocket_connect_async as gpointer,
    );
    let task =
        Task::new(&*session, cancellable, callback, data, tag, priority).with_message(&message);
    let handshake = session.websocket_handshake(
        &message,
        origin,
        &protocols.unwrap_or_default(),
        cancellable,
    );
    let driver = task.driver();
    let connect = async {
        // As in libsoup, the callback hears of a bad handshake before the message is unqueued.
        let (settled, _still_queued) = handshake.await;
        task.complete(settled);
    };
    driver.spawn(connect).detach();
}

/// The connection is opened only here, so that it reads nothing before the program can listen.
#[unsafe(no_mangle)]
extern "C" fn soup_session_websocket_connect_finish(
    session: Obj<Session>,
    result: Obj<gio::AsyncResult>,
    error: ErrorOut,
) -> Owned<WebsocketConnection> {
    args!(session, result);
    let settled = error.report(task::finish::<Upgraded>(&*session, &result));
    settled
        .map(|settled| settled.open(WebsocketConnectionType::Client))
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_client_prepare_handshake(
    message: Obj<Message>,
    origin: Opt<Str>,
    protocols: Opt<Strv>,
    supported: Classes,
) {
    args!(message, origin, protocols, supported);
    if let Err(error) =
        message.prepare_websocket_handshake(origin, &protocols.unwrap_or_default(), &supported)
    {
        critical!("soup_websocket_client_prepare_handshake: {error}");
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_client_verify_handshake(
    message: Obj<Message>,
    supported: Classes,
    accepted: Out<Extensions>,
    error: ErrorOut,
) -> Bool {
    accepted.set(Extensions::default());
    args!(message, supported);
    error.succeeded(
        (message.verify_websocket_handshake(&supported)).map(|extensions| accepted.set(extensions)),
    )
}
