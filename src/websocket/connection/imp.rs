//! The class of a connection: its state, properties and signals.

use std::{
    sync::{Arc, LazyLock, OnceLock},
    task::Waker,
};

use glib::{Bytes, ParamSpec, Value, subclass::prelude::*};
use parking_lot::{Mutex, ReentrantMutex};

use super::{
    WebsocketConnection,
    lifecycle::Lifecycle,
    reader,
    send_queue::SendQueue,
    stream::Stream,
    writer::{self, Keepalive},
};
use crate::{
    SharedStr, WebsocketCloseCode, WebsocketConnectionType, WebsocketState,
    gobject::{Confined, Signal, panics::Panic},
    limits,
    runtime::Task,
    websocket::extension::Chain,
};

pub(super) static MESSAGE: Signal<WebsocketConnection, (i32, Bytes)> =
    Signal::first(c"message").on_panic(fail_for_panic);
pub(super) static ERROR: Signal<WebsocketConnection, (glib::Error,)> = Signal::first(c"error");
pub(super) static CLOSING: Signal<WebsocketConnection> = Signal::last(c"closing");
pub(super) static CLOSED: Signal<WebsocketConnection> = Signal::first(c"closed");
pub(super) static PONG: Signal<WebsocketConnection, (Bytes,)> = Signal::first(c"pong");
pub(super) static DRAINED: Signal<WebsocketConnection> = Signal::first(c"drained");

fn fail_for_panic(connection: &WebsocketConnection, panic: Panic) {
    let code = WebsocketCloseCode::ServerError;
    let text = format!(
        "A handler of the WebSocket's messages panicked: {}",
        panic.text()
    );
    connection.imp().fail(&glib::Error::new(code, &text), code);
}

/// Lock order: `send_order`, then `state`.
#[derive(Default)]
pub struct Connection {
    role: OnceLock<WebsocketConnectionType>,
    /// From the property to `constructed`.
    stream: Mutex<Option<Confined<gio::IOStream>>>,
    pub(super) uri: OnceLock<glib::Uri>,
    pub(super) origin: OnceLock<SharedStr>,
    pub(super) protocol: OnceLock<SharedStr>,
    chain: OnceLock<Chain>,
    pub(super) io: OnceLock<Arc<Stream>>,
    /// Held from the extensions' work on a frame until it is queued, as they depend on the order.
    pub(super) send_order: ReentrantMutex<()>,
    pub(super) state: Mutex<State>,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) lifecycle: Lifecycle,
    pub(super) send_queue: SendQueue,
    pub(super) keepalive: Keepalive,
    pub(super) max_frame: u64,
    /// `None` until the program sets it.
    max_message: Option<u64>,
    pub(super) paused: bool,
    /// The reader is not to start yet.
    pub(super) awaits_listener: bool,
    /// The reader is delivering. If the writer sees this, a handler is running a nested main loop.
    pub(super) delivering: bool,
    /// Set while the reader waits for something other than input.
    pub(super) reader: Option<Waker>,
    pub(super) writer: Option<Waker>,
    tasks: Option<[Task<()>; 2]>,
    pub(super) close_guard: Option<Box<dyn Send>>,
}

impl State {
    /// The limit on messages. Unless the program has set it, it grows with the limit on frames.
    pub(super) fn max_message(&self) -> u64 {
        self.max_message.unwrap_or(match self.max_frame {
            0 => 0,
            frame => frame.max(limits::WEBSOCKET_MESSAGE_SIZE),
        })
    }

    pub(super) fn wake_writer(&self) {
        self.writer.iter().for_each(Waker::wake_by_ref);
    }

    pub(super) fn wake_reader(&mut self) {
        self.reader.take().into_iter().for_each(Waker::wake);
    }

    /// Marks the end. The result is to be dropped once the lock is released.
    pub(super) fn end(&mut self) -> impl Sized + use<> {
        self.lifecycle.end();
        (self.writer, self.reader) = (None, None);
        (
            self.send_queue.discard(),
            self.tasks.take(),
            self.close_guard.take(),
        )
    }
}

impl Connection {
    pub(super) fn role(&self) -> WebsocketConnectionType {
        self.role.get().copied().unwrap_or_default()
    }

    pub(super) fn is_server(&self) -> bool {
        self.role() == WebsocketConnectionType::Server
    }

    pub(super) fn chain(&self) -> &Chain {
        self.chain.get_or_init(Chain::default)
    }

    pub(super) fn set_paused(&self, paused: bool) {
        self.configure(|state| {
            state.paused = paused;
            state.keepalive.clear_pong_deadline();
        });
    }

    pub(super) fn set_chain(&self, chain: Chain) {
        set_once(&self.chain, Some(chain));
    }

    pub(super) fn start(&self, io: Stream, unread: Vec<u8>) {
        let io = self.io.get_or_init(|| Arc::new(io));
        // Locked first, so that a task that another thread runs at once finds the tasks stored.
        let mut state = self.state.lock();
        state.tasks = Some([
            io.driver.spawn(reader::run(self, unread)),
            io.driver.spawn(writer::run(self)),
        ]);
    }

    /// Changes a setting, and wakes both tasks to apply it.
    pub(super) fn configure(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state.lock();
        change(&mut state);
        state.wake_reader();
        state.wake_writer();
    }
}

#[glib::object_subclass]
impl ObjectSubclass for Connection {
    const NAME: &'static str = type_name!("WebsocketConnection");
    type Type = WebsocketConnection;

    fn class_init(_class: &mut Self::Class) {
        MESSAGE.install_with_marshaller();
        ERROR.install();
        CLOSING.install();
        CLOSED.install();
        PONG.install();
        DRAINED.install();
    }
}

/// Stores a construct-only property, unless it is NULL.
fn set_once<T>(slot: &OnceLock<T>, value: Option<T>) {
    if let Some(value) = value {
        slot.get_or_init(|| value);
    }
}

impl ObjectImpl for Connection {
    fn properties() -> &'static [ParamSpec] {
        use glib::*;
        static PROPERTIES: LazyLock<Vec<ParamSpec>> = LazyLock::new(|| {
            let size = |name, size| ParamSpecUInt64::builder(name).default_value(size);
            vec![
                (ParamSpecObject::builder::<gio::IOStream>("io-stream").construct_only()).build(),
                (ParamSpecEnum::builder::<WebsocketConnectionType>("connection-type"))
                    .construct_only()
                    .build(),
                (ParamSpecBoxed::builder::<Uri>("uri").construct_only()).build(),
                ParamSpecString::builder("origin").construct_only().build(),
                (ParamSpecString::builder("protocol").construct_only()).build(),
                (ParamSpecEnum::builder::<WebsocketState>("state").read_only()).build(),
                (size("max-incoming-payload-size", limits::WEBSOCKET_FRAME_SIZE).construct())
                    .build(),
                (ParamSpecUInt::builder("keepalive-interval").construct()).build(),
                (ParamSpecUInt::builder("keepalive-pong-timeout").construct()).build(),
                (ParamSpecPointer::builder("extensions").construct_only()).build(),
                (size("max-total-message-size", limits::WEBSOCKET_MESSAGE_SIZE).construct())
                    .build(),
                size("buffered-amount", 0).read_only().build(),
                ParamSpecBoolean::builder("reading-paused").build(),
            ]
        });
        &PROPERTIES
    }

    fn set_property(&self, _id: usize, value: &Value, pspec: &ParamSpec) {
        if crate::gobject::utf8::refuses(pspec, value) {
            return;
        }
        let text = || value.get::<&str>().ok().map(SharedStr::from);
        let size = || value.get().unwrap_or_default();
        let seconds = || value.get().unwrap_or_default();
        match pspec.name() {
            "io-stream" => *self.stream.lock() = value.get().ok().map(Confined::new),
            "connection-type" => set_once(&self.role, value.get().ok()),
            "uri" => set_once(&self.uri, value.get().ok()),
            "origin" => set_once(&self.origin, text()),
            "protocol" => set_once(&self.protocol, text()),
            "extensions" => set_once(&self.chain, Chain::from_value(value)),
            "max-incoming-payload-size" => self.state.lock().max_frame = size(),
            "max-total-message-size" => self.state.lock().max_message = Some(size()),
            "keepalive-interval" => self.configure(|state| state.keepalive.set_interval(seconds())),
            "keepalive-pong-timeout" => {
                self.configure(|state| state.keepalive.set_timeout(seconds()))
            }
            "reading-paused" => self.set_paused(value.get().unwrap_or_default()),
            name => unreachable!("{name} is not writable"),
        }
    }

    fn property(&self, _id: usize, pspec: &ParamSpec) -> Value {
        let this = self.obj();
        match pspec.name() {
            "io-stream" => this.io_stream().into(),
            "connection-type" => this.connection_type().into(),
            "uri" => this.uri().into(),
            "origin" => this.origin().as_deref().into(),
            "protocol" => this.protocol().as_deref().into(),
            "state" => this.state().into(),
            "extensions" => self.chain().as_ptr().into(),
            "max-incoming-payload-size" => this.max_incoming_payload_size().into(),
            "max-total-message-size" => this.max_total_message_size().into(),
            "keepalive-interval" => this.keepalive_interval().into(),
            "keepalive-pong-timeout" => this.keepalive_pong_timeout().into(),
            "buffered-amount" => this.buffered_amount().into(),
            "reading-paused" => this.is_reading_paused().into(),
            name => unreachable!("{name} is not a property"),
        }
    }

    fn constructed(&self) {
        self.parent_constructed();
        // GObject has set the default, which is not the program's choice.
        (self.state.lock().max_message).take_if(|size| *size == limits::WEBSOCKET_MESSAGE_SIZE);
        let stream = self.stream.lock().take();
        if let Some(stream) = stream {
            self.start(Stream::given(stream), Vec::new());
        }
    }

    fn dispose(&self) {
        let (was_closed, _dropped_unlocked) = {
            let mut state = self.state.lock();
            (state.lifecycle.is_closed(), state.end())
        };
        if let Some(io) = self.io.get().filter(|_| !was_closed) {
            io.close();
        }
    }
}
