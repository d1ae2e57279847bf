//! The two ways to make a connection: on a program's stream, or after a handshake of ours.

use glib::{object::ObjectBuilder, subclass::prelude::*};

use super::{WebsocketConnection, stream::Stream};
use crate::{
    MessageHeaders, WebsocketConnectionType, WebsocketExtension,
    gobject::Confined,
    runtime::Driver,
    transport::Transport,
    websocket::{extension::Chain, handshake},
};

/// Makes a [`WebsocketConnection`] on a stream whose handshake the program has done.
///
/// ```
/// use bisque::{WebsocketConnection, WebsocketConnectionType, gio, prelude::*};
///
/// let output = gio::MemoryOutputStream::new_resizable();
/// let stream = gio::SimpleIOStream::new(&gio::MemoryInputStream::new(), &output);
/// let uri = bisque::uri::parse("ws://localhost/")?;
/// let socket = WebsocketConnection::builder(&stream, &uri, WebsocketConnectionType::Server)
///     .protocol("chat")
///     .build();
/// socket.send_text("Hi")?;
/// assert_eq!(output.data_size(), 4);
/// # Ok::<(), bisque::glib::Error>(())
/// ```
#[must_use]
pub struct WebsocketConnectionBuilder {
    stream: gio::IOStream,
    options: Options,
}

/// All that a connection is made of but its stream.
struct Options {
    object: ObjectBuilder<'static, WebsocketConnection>,
    extensions: Vec<WebsocketExtension>,
}

impl WebsocketConnection {
    /// Starts to make a connection on `stream`.
    pub fn builder(
        stream: &impl glib::object::IsA<gio::IOStream>,
        uri: &glib::Uri,
        connection_type: WebsocketConnectionType,
    ) -> WebsocketConnectionBuilder {
        WebsocketConnectionBuilder {
            stream: stream.as_ref().clone(),
            options: Options::new(uri, connection_type),
        }
    }
}

impl Options {
    fn new(uri: &glib::Uri, connection_type: WebsocketConnectionType) -> Self {
        let (object, extensions) = (glib::Object::builder(), Vec::new());
        (Self { object, extensions }.set("uri", uri)).set("connection-type", connection_type)
    }

    fn set(mut self, name: &'static str, value: impl Into<glib::Value>) -> Self {
        self.object = self.object.property(name, value);
        self
    }

    fn build(self, io: Stream, unread: Vec<u8>) -> WebsocketConnection {
        let connection = self.object.build();
        (connection.imp()).set_chain(Chain::from(self.extensions));
        connection.imp().start(io, unread);
        connection
    }
}

impl WebsocketConnectionBuilder {
    fn set(mut self, name: &'static str, value: Option<&str>) -> Self {
        self.options = self.options.set(name, value);
        self
    }

    /// The origin that the client gave.
    pub fn origin<'a>(self, origin: impl Into<Option<&'a str>>) -> Self {
        self.set("origin", origin.into())
    }

    /// The protocol that the server chose.
    pub fn protocol<'a>(self, protocol: impl Into<Option<&'a str>>) -> Self {
        self.set("protocol", protocol.into())
    }

    /// The extensions that the two ends agreed on, already configured.
    pub fn extensions(mut self, extensions: impl IntoIterator<Item = WebsocketExtension>) -> Self {
        self.options.extensions.extend(extensions);
        self
    }

    /// Makes the connection, which runs on the thread-default main context.
    pub fn build(self) -> WebsocketConnection {
        self.options
            .build(Stream::given(Confined::new(self.stream)), Vec::new())
    }
}

/// A finished handshake. Nothing is read until it is opened.
pub(crate) struct Upgraded {
    pub(crate) transport: Transport,
    /// What arrived behind the handshake.
    pub(crate) unread: Vec<u8>,
    pub(crate) driver: Driver,
    pub(crate) uri: glib::Uri,
    pub(crate) request: MessageHeaders,
    pub(crate) response: MessageHeaders,
    pub(crate) extensions: Vec<WebsocketExtension>,
}

impl Upgraded {
    pub(crate) fn open(self, connection_type: WebsocketConnectionType) -> WebsocketConnection {
        let mut options = Options::new(&self.uri, connection_type)
            .set("origin", self.request.one("Origin"))
            .set("protocol", self.response.one(handshake::PROTOCOL));
        options.extensions = self.extensions;
        options.build(Stream::own(self.transport, self.driver), self.unread)
    }
}
