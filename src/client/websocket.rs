//! Opening WebSockets, and the feature that offers their extensions.

use glib::{Type, prelude::*, subclass::prelude::*};

use super::{
    Message, Session, SessionFeature, ext::SessionExt, feature::Hooks, proto::RawConnection,
};
use crate::{
    WebsocketConnection, WebsocketConnectionType, WebsocketError, WebsocketExtension,
    runtime::Driver,
    websocket::{
        ExtensionTypes, Upgraded,
        handshake::{self, HandshakeOptions},
    },
};

glib::wrapper! {
    /// Lets a [`Session`] offer WebSocket extensions. It starts with permessage-deflate.
    ///
    /// ```
    /// use bisque::{Session, WebsocketExtensionDeflate, WebsocketExtensionManager, prelude::*};
    ///
    /// let session = Session::new();
    /// session.add_feature(&WebsocketExtensionManager::new());
    /// assert!(session.has_feature(WebsocketExtensionDeflate::static_type()));
    /// ```
    pub struct WebsocketExtensionManager(ObjectSubclass<imp::Manager>) @implements SessionFeature;
}

impl WebsocketExtensionManager {
    /// A manager for [`SessionExt::add_feature`].
    pub fn new() -> Self {
        glib::Object::new()
    }
}

impl Default for WebsocketExtensionManager {
    fn default() -> Self {
        Self::new()
    }
}

mod imp {
    use super::*;

    #[derive(Default)]
    pub struct Manager(pub(super) ExtensionTypes);

    #[glib::object_subclass]
    impl ObjectSubclass for Manager {
        const NAME: &'static str = type_name!("WebsocketExtensionManager");
        type Type = WebsocketExtensionManager;
        type Interfaces = (SessionFeature,);
    }

    impl ObjectImpl for Manager {}

    impl Hooks for Manager {
        fn add_sub_feature(&self, type_: Type) -> bool {
            self.0.add(type_)
        }

        fn remove_sub_feature(&self, type_: Type) -> bool {
            self.0.remove(type_)
        }

        fn has_sub_feature(&self, type_: Type) -> bool {
            self.0.to_vec().contains(&type_)
        }
    }
}

/// The WebSocket method of [`Session`] and its subclasses.
pub trait SessionWebsocketExt: IsA<Session> {
    /// Sends `message` as a handshake, through redirects and authentication. Dropping the future cancels it.
    ///
    /// A final status other than 101 is [`WebsocketError::NotWebsocket`], and is left on `message`.
    /// Reading starts at [`WebsocketConnection::connect_message`], or else after a second.
    fn websocket_connect_future(
        &self,
        message: &Message,
        origin: Option<&str>,
        protocols: &[&str],
    ) -> impl Future<Output = Result<WebsocketConnection, glib::Error>> + use<Self> {
        let attempt = self
            .as_ref()
            .websocket_handshake(message, origin, protocols, None);
        let task = message.driver().spawn(async { attempt.await.0 });
        async {
            let socket = task.await?.open(WebsocketConnectionType::Client);
            // glib's `block_on` iterates the context some more before the caller gets the result.
            socket.await_listener();
            Ok(socket)
        }
    }
}

impl<T: IsA<Session>> SessionWebsocketExt for T {}

impl Session {
    /// Queues the handshake. A message that failed stays queued until the second result is dropped.
    pub(crate) fn websocket_handshake(
        &self,
        message: &Message,
        origin: Option<&str>,
        protocols: &[&str],
        cancellable: Option<&gio::Cancellable>,
    ) -> impl Future<Output = (Result<Upgraded, glib::Error>, Option<impl Sized + use<>>)> + use<>
    {
        let supported = (self
            .feature_for_message(WebsocketExtensionManager::static_type(), message))
        .and_then(|feature| feature.dynamic_cast::<WebsocketExtensionManager>().ok())
        .map_or_else(Vec::new, |manager| manager.imp().0.to_vec());
        let upgrade = (message.prepare_websocket_handshake(origin, protocols, &supported))
            .map(|()| self.upgrade(message, cancellable));
        // The connection has the default priority, whatever the handshake's.
        let (message, driver) = (message.clone(), Driver::for_thread_default());
        async move {
            let (connection, exchange) = match async { upgrade?.await }.await {
                Ok(outcome) => outcome,
                Err(error) => return (Err(error), None),
            };
            let upgraded = verify_upgrade(&message, connection, &supported, driver);
            let exchange = upgraded.is_err().then_some(exchange);
            (upgraded, exchange)
        }
    }
}

fn verify_upgrade(
    message: &Message,
    connection: Option<RawConnection>,
    supported: &[Type],
    driver: Driver,
) -> Result<Upgraded, glib::Error> {
    let raw = connection.ok_or_else(|| {
        let text = format!(
            "The server answered the WebSocket handshake with {}",
            message.status()
        );
        glib::Error::new(WebsocketError::NotWebsocket, &text)
    })?;
    Ok(Upgraded {
        extensions: message.verify_websocket_handshake(supported)?,
        transport: raw.transport,
        unread: raw.unread,
        driver,
        uri: message.uri(),
        request: message.request_headers().clone(),
        response: message.response_headers().clone(),
    })
}

/// For programs that do the handshake themselves. Extensions that the message disables are left out.
impl Message {
    /// Adds the header fields of a WebSocket handshake. It fails if a value cannot go in one.
    pub fn prepare_websocket_handshake(
        &self,
        origin: Option<&str>,
        protocols: &[&str],
        extensions: &[Type],
    ) -> Result<(), glib::Error> {
        let extensions = &self.enabled(extensions);
        handshake::offer(
            self.request_headers(),
            HandshakeOptions {
                origin,
                protocols,
                extensions,
            },
        )
    }

    /// Checks that the response completes the handshake, and returns the extensions agreed on.
    pub fn verify_websocket_handshake(
        &self,
        extensions: &[Type],
    ) -> Result<Vec<WebsocketExtension>, glib::Error> {
        let (request, response) = (self.request_headers(), self.response_headers());
        handshake::verify(request, self.status(), response, &self.enabled(extensions))
    }

    fn enabled(&self, extensions: &[Type]) -> Vec<Type> {
        (extensions
            .iter()
            .copied()
            .filter(|&type_| !self.is_feature_disabled(type_)))
        .collect()
    }
}
