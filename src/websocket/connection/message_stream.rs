//! A connection as a Rust `Stream` and `Sink`.

use std::{
    collections::VecDeque,
    fmt,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use futures_core::Stream;
use futures_sink::Sink;
use glib::{Bytes, SignalHandlerId, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use super::{
    WebsocketConnection,
    imp::{CLOSED, CLOSING, DRAINED, ERROR, MESSAGE},
};
use crate::{WebsocketCloseCode, WebsocketDataType, WebsocketState, limits, runtime::Wakers};

/// The bytes that may wait in each direction before the faster side is held up.
const BACKLOG: u64 = 256 * 1024;

/// What a waiting message costs beside its bytes, so that empty ones count too.
const MESSAGE_OVERHEAD: u64 = 128;

/// A whole message of a WebSocket.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WebsocketMessage {
    /// A text message.
    Text(String),
    /// A binary message.
    Binary(Bytes),
}

impl WebsocketMessage {
    fn cost(&self) -> u64 {
        let size = match self {
            Self::Text(text) => text.len(),
            Self::Binary(data) => data.len(),
        };
        size as u64 + MESSAGE_OVERHEAD
    }
}

/// A [`WebsocketConnection`] as a [`Stream`] and a [`Sink`] of messages, with back-pressure both ways.
///
/// The stream ends after an orderly close. Any other end is one last item, an error.
/// Closing the sink closes with 1000, and waits for the connection's end.
/// Any thread may poll it, while the connection's main context is running.
///
/// ```
/// use bisque::{WebsocketConnection, WebsocketMessage, WebsocketStream, glib};
/// use futures_util::TryStreamExt;
///
/// async fn print_texts(connection: &WebsocketConnection) -> Result<(), glib::Error> {
///     let mut socket = WebsocketStream::new(connection);
///     while let Some(message) = socket.try_next().await? {
///         if let WebsocketMessage::Text(text) = message {
///             println!("{text}");
///         }
///     }
///     Ok(())
/// }
/// ```
#[must_use = "a stream delivers nothing unless it is polled"]
pub struct WebsocketStream {
    connection: WebsocketConnection,
    shared: Arc<Shared>,
    handlers: Vec<SignalHandlerId>,
}

/// What the signal handlers fill. Lock order: `inbox`, then the connection's state.
#[derive(Default)]
struct Shared {
    inbox: Mutex<Inbox>,
    receiver: Wakers,
    sender: Wakers,
}

#[derive(Default)]
struct Inbox {
    messages: VecDeque<WebsocketMessage>,
    cost: u64,
    /// Whether reading was paused from here, and not by the program.
    has_paused: bool,
    error: Option<glib::Error>,
    phase: Phase,
}

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Phase {
    #[default]
    Open,
    /// A pause would now discard messages, so they are taken up to a larger limit.
    Closing,
    /// That limit was passed, and later messages are dropped.
    Overflowed,
    Closed,
    /// The stream has given its last item.
    Ended,
}

impl Inbox {
    fn push(&mut self, message: WebsocketMessage) {
        if self.phase == Phase::Closing && self.cost > limits::WEBSOCKET_MESSAGE_SIZE {
            let text = "Too many messages were left unread while the WebSocket closed";
            let error = glib::Error::new(WebsocketCloseCode::TooBig, text);
            self.error.get_or_insert(error);
            self.phase = Phase::Overflowed;
        }
        if self.phase <= Phase::Closing {
            self.cost += message.cost();
            self.messages.push_back(message);
        }
    }

    fn enter(&mut self, phase: Phase) {
        if phase > self.phase {
            self.phase = phase;
        }
    }

    /// Pauses reading while the inbox is full, and resumes it afterwards.
    fn regulate(&mut self, connection: &WebsocketConnection) {
        let is_full = self.phase == Phase::Open && self.cost >= BACKLOG;
        if std::mem::replace(&mut self.has_paused, is_full) != is_full {
            connection.imp().set_paused(is_full);
        }
    }
}

impl Shared {
    fn update(&self, connection: &WebsocketConnection, change: impl FnOnce(&mut Inbox)) {
        {
            let mut inbox = self.inbox.lock();
            change(&mut inbox);
            inbox.regulate(connection);
        }
        self.receiver.wake_all();
    }

    fn note_end(&self, connection: &WebsocketConnection) {
        let is_orderly = connection.close_code().is_some();
        self.update(connection, |inbox| {
            if !is_orderly {
                let text = "The WebSocket ended without its peer's close frame";
                let error = glib::Error::new(WebsocketCloseCode::Abnormal, text);
                inbox.error.get_or_insert(error);
            }
            inbox.enter(Phase::Closed);
        });
        self.sender.wake_all();
    }
}

impl WebsocketStream {
    /// Takes the messages that `connection` gets from now on, and takes charge of pausing it.
    pub fn new(connection: &WebsocketConnection) -> Self {
        let shared = Arc::<Shared>::default();
        let [on_message, on_error, on_closing, on_closed, on_drained] =
            std::array::from_fn(|_| shared.clone());
        let handlers = vec![
            MESSAGE.connect(connection, move |connection, &kind, data| {
                let message = match kind == WebsocketDataType::Text as i32 {
                    true => WebsocketMessage::Text(String::from_utf8_lossy(data).into_owned()),
                    false => WebsocketMessage::Binary(data.clone()),
                };
                on_message.update(connection, |inbox| inbox.push(message));
            }),
            ERROR.connect(connection, move |connection, error| {
                on_error.update(connection, |it| _ = it.error.get_or_insert(error.clone()));
            }),
            CLOSING.connect(connection, move |connection| {
                on_closing.update(connection, |inbox| inbox.enter(Phase::Closing));
            }),
            CLOSED.connect(connection, move |connection| on_closed.note_end(connection)),
            DRAINED.connect(connection, move |_| on_drained.sender.wake_all()),
        ];
        match connection.state() {
            WebsocketState::Open => {}
            WebsocketState::Closed => shared.note_end(connection),
            _ => shared.update(connection, |inbox| inbox.enter(Phase::Closing)),
        }
        (connection.imp()).configure(|state| state.awaits_listener = false);
        Self {
            connection: connection.clone(),
            shared,
            handlers,
        }
    }

    /// The connection, for its settings, its pings and its close code.
    pub fn connection(&self) -> &WebsocketConnection {
        &self.connection
    }

    /// Ready once at most `bytes` wait to be written. It fails if the connection has.
    fn poll_backlog(&self, cx: &mut Context<'_>, bytes: u64) -> Poll<Result<(), glib::Error>> {
        self.shared.sender.add(cx.waker());
        if self.connection.state() == WebsocketState::Closed {
            return self.poll_end();
        }
        let queue = &mut self.connection.imp().state.lock().send_queue;
        if queue.len() as u64 <= bytes {
            return Poll::Ready(Ok(()));
        }
        queue.needs_drained = true;
        Poll::Pending
    }

    fn poll_end(&self) -> Poll<Result<(), glib::Error>> {
        let inbox = self.shared.inbox.lock();
        match inbox.phase >= Phase::Closed {
            true => Poll::Ready(inbox.error.clone().map_or(Ok(()), Err)),
            false => Poll::Pending,
        }
    }
}

impl Stream for WebsocketStream {
    type Item = Result<WebsocketMessage, glib::Error>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let mut inbox = self.shared.inbox.lock();
        if let Some(message) = inbox.messages.pop_front() {
            inbox.cost -= message.cost();
            inbox.regulate(&self.connection);
            return Poll::Ready(Some(Ok(message)));
        }
        match inbox.phase {
            Phase::Closed => {
                inbox.phase = Phase::Ended;
                Poll::Ready(inbox.error.clone().map(Err))
            }
            Phase::Ended => Poll::Ready(None),
            _ => {
                self.shared.receiver.add(cx.waker());
                Poll::Pending
            }
        }
    }
}

impl Sink<WebsocketMessage> for WebsocketStream {
    type Error = glib::Error;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), glib::Error>> {
        self.poll_backlog(cx, BACKLOG)
    }

    fn start_send(self: Pin<&mut Self>, message: WebsocketMessage) -> Result<(), glib::Error> {
        match message {
            WebsocketMessage::Text(text) => self.connection.send_text(&text),
            WebsocketMessage::Binary(data) => {
                (self.connection).send_message(WebsocketDataType::Binary, &data)
            }
        }
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), glib::Error>> {
        self.poll_backlog(cx, 0)
    }

    fn poll_close(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), glib::Error>> {
        // A close gives up on a peer that reads slowly, and on what is still unwritten.
        ready!(self.poll_backlog(cx, 0))?;
        self.connection.close(WebsocketCloseCode::Normal, "");
        self.poll_end()
    }
}

impl Drop for WebsocketStream {
    fn drop(&mut self) {
        for handler in self.handlers.drain(..) {
            self.connection.disconnect(handler);
        }
        (self.shared).update(&self.connection, |inbox| inbox.enter(Phase::Ended));
    }
}

impl fmt::Debug for WebsocketStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_tuple("WebsocketStream").field(&self.connection)).finish()
    }
}
