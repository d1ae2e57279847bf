//! The class of an [`super::EventReader`], and its reading.

use std::{
    mem,
    sync::atomic::{AtomicBool, AtomicU64, Ordering},
    task::{Context, Poll, ready},
};

use gio::{IOErrorEnum, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use super::ServerSentEvent;
use crate::{
    Message, Status,
    codec::event_decoder::{EventDecoder, TooLarge},
    gobject::Confined,
    limits,
    transport::{Blocking, Reader},
};

const READ_SIZE: usize = 16 * 1024;

/// Reads without an event after which other work gets its turn, as under a flood of comments.
const READS_IN_A_TURN: usize = 16;

type Outcome = Result<Option<ServerSentEvent>, glib::Error>;

#[derive(Default, glib::Properties)]
#[properties(wrapper_type = super::EventReader, ext_trait)]
pub struct EventReader {
    #[property(get, set, construct, default = limits::EVENT_SIZE)]
    max_event_size: AtomicU64,
    pub(super) decoder: Mutex<EventDecoder>,
    state: Mutex<State>,
    is_pending: AtomicBool,
}

#[derive(Default)]
enum State {
    Open(Input),
    /// The response is no event stream, which the first read reports.
    Refused(glib::Error),
    Failed(glib::Error),
    /// Also the state during a poll, since reading emits the message's signals.
    #[default]
    Ended,
}

struct Input {
    stream: Confined<gio::InputStream>,
    /// Made by the first read, so that the stream can move to another thread until then.
    reader: Option<Reader>,
    buffer: Vec<u8>,
    undecoded: std::ops::Range<usize>,
}

/// Marks a call as pending until it ends or is dropped.
pub(super) struct Pending<'a>(&'a AtomicBool);

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        self.0.store(false, Ordering::SeqCst);
    }
}

impl EventReader {
    pub(super) fn open(&self, message: &Message, body: &gio::InputStream) {
        let id = message.request_headers().one("Last-Event-ID");
        *self.decoder.lock() = EventDecoder::after(id.as_deref().unwrap_or_default().into());
        *self.state.lock() = match check_response(message) {
            Ok(()) => State::Open(Input {
                stream: Confined::new(body.clone()),
                reader: None,
                buffer: vec![0; READ_SIZE],
                undecoded: 0..0,
            }),
            Err(error) => State::Refused(error),
        };
    }

    pub(super) fn begin_call(&self) -> Result<Pending<'_>, glib::Error> {
        if self.is_pending.swap(true, Ordering::SeqCst) {
            let text = "Another call is waiting for an event";
            return Err(glib::Error::new(IOErrorEnum::Pending, text));
        }
        Ok(Pending(&self.is_pending))
    }

    pub(super) fn has_failed(&self) -> bool {
        matches!(*self.state.lock(), State::Failed(_))
    }

    /// The caller holds a [`Pending`]. Once the stream has failed, each call repeats the error.
    pub(super) fn poll_event(
        &self,
        cx: &mut Context<'_>,
        call: Option<Blocking<'_>>,
    ) -> Poll<Outcome> {
        let mut state = mem::take(&mut *self.state.lock());
        let poll = match &mut state {
            State::Open(input) => self.poll_input(input, cx, call),
            State::Refused(error) | State::Failed(error) => Poll::Ready(Err(error.clone())),
            State::Ended => Poll::Ready(Ok(None)),
        };
        let is_cancelled = (call.and_then(|call| call.0)).is_some_and(|it| it.is_cancelled());
        match &poll {
            Poll::Ready(Ok(None)) => {}
            Poll::Ready(Err(error)) if !(is_cancelled && error.matches(IOErrorEnum::Cancelled)) => {
                *self.state.lock() = State::Failed(error.clone());
            }
            _ => *self.state.lock() = state,
        }
        poll
    }

    fn poll_input(
        &self,
        input: &mut Input,
        cx: &mut Context<'_>,
        call: Option<Blocking<'_>>,
    ) -> Poll<Outcome> {
        for _ in 0..READS_IN_A_TURN {
            if let Some(event) = self.decode(input)? {
                return Poll::Ready(Ok(Some(event)));
            }
            let reader = match &mut input.reader {
                Some(reader) => reader,
                none => {
                    let owner = Some(input.stream.clone());
                    none.insert(Reader::of_program(input.stream.get()?, owner, None))
                }
            };
            input.stream.with(|_| ())?;
            match ready!(reader.poll_read_in(cx, &mut input.buffer, call))? {
                0 => return Poll::Ready(Ok(None)),
                count => input.undecoded = 0..count,
            }
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }

    fn decode(&self, input: &mut Input) -> Outcome {
        let limit = match self.max_event_size.load(Ordering::Relaxed) {
            0 => u64::MAX,
            limit => limit,
        };
        let mut rest = &input.buffer[input.undecoded.clone()];
        let event = self.decoder.lock().decode(&mut rest, limit);
        input.undecoded.start = input.undecoded.end - rest.len();
        event.map(|it| it.map(ServerSentEvent)).map_err(|TooLarge| {
            let text = format!("An event is larger than max-event-size, {limit} bytes");
            glib::Error::new(IOErrorEnum::MessageTooLarge, &text)
        })
    }
}

/// Any other response would read as a stream without events (the HTML Standard, 9.2.2).
fn check_response(message: &Message) -> Result<(), glib::Error> {
    let (status, media_type) = (message.status(), message.response_headers().content_type());
    let fault = match media_type {
        _ if status != Status::OK => format!("its status is {}", u32::from(status)),
        Some((name, _)) if name.eq_ignore_ascii_case("text/event-stream") => return Ok(()),
        Some((name, _)) => format!("its type is {name}"),
        None => "it has no Content-Type".into(),
    };
    let text = format!("The response is not an event stream: {fault}");
    Err(glib::Error::new(IOErrorEnum::InvalidData, &text))
}

#[glib::object_subclass]
impl ObjectSubclass for EventReader {
    const NAME: &'static str = type_name!("EventReader");
    type Type = super::EventReader;
}

#[glib::derived_properties]
impl ObjectImpl for EventReader {}
