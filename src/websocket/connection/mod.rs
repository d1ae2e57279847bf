//! `WebsocketConnection`: its public methods.
//!
//! Two tasks serve a connection, and neither keeps it alive. The [`reader`] delivers what arrives.
//! The [`writer`] writes what a sender had to leave in the [`send_queue`], runs the timers, and
//! alone ends the connection. It calls no handler before that end, so a handler that runs a main
//! loop delays no send and no time-out.

mod builder;
mod imp;
mod lifecycle;
mod message_stream;
mod reader;
mod send_queue;
mod sender;
mod stream;
mod writer;

use glib::{Bytes, SignalHandlerId, prelude::*, subclass::prelude::*};

pub(crate) use self::builder::Upgraded;
pub use self::builder::WebsocketConnectionBuilder;
pub use self::message_stream::{WebsocketMessage, WebsocketStream};
pub(super) use self::reader::violation_error;
use self::send_queue::Payload;
use super::{
    WebsocketCloseCode, WebsocketConnectionType, WebsocketDataType, WebsocketExtension,
    WebsocketState,
};
use crate::{
    SharedStr,
    codec::websocket::{Head, Opcode},
};

glib::wrapper! {
    /// One end of a WebSocket.
    ///
    /// [`add_websocket_handler`](crate::prelude::ServerWebsocketExt::add_websocket_handler) and
    /// [`websocket_connect_future`](crate::prelude::SessionWebsocketExt::websocket_connect_future)
    /// make these.
    /// Any thread may send. Dropping the last reference drops the connection.
    ///
    /// ```
    /// use bisque::{Message, Server, ServerListenOptions, Session, glib, prelude::*};
    ///
    /// let server = Server::new();
    /// server.add_websocket_handler(None, None, &[], |_, _, _, socket| {
    ///     socket.send_text("Hello").unwrap();
    /// });
    /// server.listen_local(0, ServerListenOptions::IPV4_ONLY)?;
    ///
    /// let message = Message::from_uri("GET", &server.uris()[0])?;
    /// let connecting = Session::new().websocket_connect_future(&message, None, &[]);
    /// let socket = glib::MainContext::default().block_on(connecting)?;
    ///
    /// let main_loop = glib::MainLoop::new(None, false);
    /// let done = main_loop.clone();
    /// socket.connect_message(move |_, _, text| {
    ///     assert_eq!(&text[..], b"Hello");
    ///     done.quit();
    /// });
    /// main_loop.run();
    /// # Ok::<(), glib::Error>(())
    /// ```
    pub struct WebsocketConnection(ObjectSubclass<imp::Connection>);
}

impl WebsocketConnection {
    /// Which end this is.
    pub fn connection_type(&self) -> WebsocketConnectionType {
        self.imp().role()
    }

    /// The stream that carries the frames.
    ///
    /// It is not thread-safe. On another thread than the connection's, this is `None` and a critical.
    pub fn io_stream(&self) -> Option<gio::IOStream> {
        self.imp().io.get()?.lend()
    }

    /// The URI that the client asked for.
    pub fn uri(&self) -> Option<glib::Uri> {
        self.imp().uri.get().cloned()
    }

    /// The origin that the client gave.
    pub fn origin(&self) -> Option<SharedStr> {
        self.imp().origin.get().cloned()
    }

    /// The protocol that the server chose.
    pub fn protocol(&self) -> Option<SharedStr> {
        self.imp().protocol.get().cloned()
    }

    /// The extensions in use, in the order in which they rewrite what is sent.
    pub fn extensions(&self) -> Vec<WebsocketExtension> {
        self.imp().chain().to_vec()
    }

    /// How far the connection is from its end.
    pub fn state(&self) -> WebsocketState {
        self.imp().state.lock().lifecycle.state()
    }

    /// The code in the peer's close frame, once that has arrived.
    pub fn close_code(&self) -> Option<u16> {
        Some(self.imp().state.lock().lifecycle.peer_close()?.code)
    }

    /// The reason in the peer's close frame, if it gave one.
    pub fn close_data(&self) -> Option<SharedStr> {
        self.imp()
            .state
            .lock()
            .lifecycle
            .peer_close()?
            .reason
            .clone()
    }

    /// Sends a text message. It fails once the connection is no longer open.
    pub fn send_text(&self, text: &str) -> Result<(), glib::Error> {
        (self.imp()).send(Opcode::Text, Payload::Borrowed(text.as_bytes()))
    }

    /// Sends a binary message. It fails once the connection is no longer open.
    pub fn send_binary(&self, data: &[u8]) -> Result<(), glib::Error> {
        self.imp().send(Opcode::Binary, Payload::Borrowed(data))
    }

    /// Sends a message, which a server need not copy. It also fails for text that is not UTF-8.
    pub fn send_message(&self, kind: WebsocketDataType, data: &Bytes) -> Result<(), glib::Error> {
        self.imp().check_size(data.len())?;
        let opcode = match kind {
            WebsocketDataType::Binary => Opcode::Binary,
            WebsocketDataType::Text if simdutf8::basic::from_utf8(data).is_ok() => Opcode::Text,
            WebsocketDataType::Text => {
                let text = "A text message must be UTF-8";
                return Err(glib::Error::new(WebsocketCloseCode::BadData, text));
            }
        };
        self.imp().send(opcode, Payload::Shared(data))
    }

    /// Sends a ping, behind the messages already sent. The peer's `pong` has the same `payload`.
    ///
    /// It fails for more than 125 bytes, and once the connection is no longer open.
    pub fn ping(&self, payload: &[u8]) -> Result<(), glib::Error> {
        if payload.len() as u64 > Head::CONTROL_PAYLOAD {
            let text = format!("A ping holds at most {} bytes", Head::CONTROL_PAYLOAD);
            return Err(glib::Error::new(gio::IOErrorEnum::MessageTooLarge, &text));
        }
        self.imp().send(Opcode::Ping, Payload::Borrowed(payload))
    }

    /// Starts the closing handshake, behind the messages already sent. A second call does nothing.
    ///
    /// A code that must not be sent is an `error`, and 1002 goes in its place.
    /// `reason` is cut to the 123 bytes that fit.
    pub fn close(&self, code: impl Into<u16>, reason: &str) {
        self.imp().close(code.into(), reason);
    }

    /// Closes with 1001, from the connection's own context.
    pub(crate) fn go_away(&self) {
        if let Some(io) = self.imp().io.get() {
            let this = self.clone();
            let close = async move { this.close(WebsocketCloseCode::GoingAway, "") };
            io.driver.spawn(close).detach();
        }
    }

    /// Reads nothing until [`Self::connect_message`], or for a moment if that never comes.
    pub(crate) fn await_listener(&self) {
        self.imp().state.lock().awaits_listener = true;
    }

    /// Drops `value` when the connection is over.
    pub(crate) fn keep_until_closed(&self, value: impl Send + 'static) {
        self.imp().state.lock().close_guard = Some(Box::new(value));
    }

    /// The bytes that were sent and that the system has not taken yet.
    pub fn buffered_amount(&self) -> u64 {
        self.imp().state.lock().send_queue.len() as u64
    }

    /// Whether reading is paused.
    pub fn is_reading_paused(&self) -> bool {
        self.imp().state.lock().paused
    }

    /// Delivers nothing until [`Self::resume_reading`], which in time holds the peer up.
    ///
    /// If the connection is closed meanwhile, the messages that wait are discarded.
    pub fn pause_reading(&self) {
        self.set_property("reading-paused", true);
    }

    /// Ends a pause.
    pub fn resume_reading(&self) {
        self.set_property("reading-paused", false);
    }

    /// The largest frame that is accepted, in bytes on the wire. 0 is no limit.
    pub fn max_incoming_payload_size(&self) -> u64 {
        self.imp().state.lock().max_frame
    }

    /// Changes [`Self::max_incoming_payload_size`].
    pub fn set_max_incoming_payload_size(&self, size: u64) {
        self.set_property("max-incoming-payload-size", size);
    }

    /// The largest message that is accepted, in bytes. 0 is no limit.
    ///
    /// Until it is set it is 64 MiB, or follows a [`Self::max_incoming_payload_size`] that allows more.
    pub fn max_total_message_size(&self) -> u64 {
        self.imp().state.lock().max_message()
    }

    /// Changes [`Self::max_total_message_size`].
    pub fn set_max_total_message_size(&self, size: u64) {
        self.set_property("max-total-message-size", size);
    }

    /// The seconds between pings. 0 sends none.
    pub fn keepalive_interval(&self) -> u32 {
        self.imp().state.lock().keepalive.interval
    }

    /// Changes [`Self::keepalive_interval`].
    pub fn set_keepalive_interval(&self, seconds: u32) {
        self.set_property("keepalive-interval", seconds);
    }

    /// The seconds that a ping may go unanswered before the connection fails. 0 is for ever.
    pub fn keepalive_pong_timeout(&self) -> u32 {
        self.imp().state.lock().keepalive.pong_timeout
    }

    /// Changes [`Self::keepalive_pong_timeout`].
    pub fn set_keepalive_pong_timeout(&self, seconds: u32) {
        self.set_property("keepalive-pong-timeout", seconds);
    }

    /// A message has arrived. If the handler panics, the connection fails with 1011.
    pub fn connect_message(
        &self,
        handler: impl Fn(&Self, WebsocketDataType, &Bytes) + 'static,
    ) -> SignalHandlerId {
        let id = imp::MESSAGE.connect_local(self, move |this, &kind, data| {
            let kind = match kind == WebsocketDataType::Text as i32 {
                true => WebsocketDataType::Text,
                false => WebsocketDataType::Binary,
            };
            handler(this, kind, data);
        });
        self.imp().configure(|state| state.awaits_listener = false);
        id
    }

    /// A pong has arrived.
    pub fn connect_pong(&self, handler: impl Fn(&Self, &Bytes) + 'static) -> SignalHandlerId {
        imp::PONG.connect_local(self, handler)
    }

    /// [`Self::buffered_amount`] is back at 0, after a send that left it higher or that a handler of `message` made.
    pub fn connect_drained(&self, handler: impl Fn(&Self) + 'static) -> SignalHandlerId {
        imp::DRAINED.connect_local(self, handler)
    }

    /// The connection has failed, and will close. This happens at most once.
    pub fn connect_error(
        &self,
        handler: impl Fn(&Self, &glib::Error) + 'static,
    ) -> SignalHandlerId {
        imp::ERROR.connect_local(self, handler)
    }

    /// Either end has begun an orderly close. The handler may send a last message.
    pub fn connect_closing(&self, handler: impl Fn(&Self) + 'static) -> SignalHandlerId {
        imp::CLOSING.connect_local(self, handler)
    }

    /// The connection is over, however it ended.
    pub fn connect_closed(&self, handler: impl Fn(&Self) + 'static) -> SignalHandlerId {
        imp::CLOSED.connect_local(self, handler)
    }
}
