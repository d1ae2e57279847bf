//! The closing handshake, as two states that move on their own.
//!
//! ```text
//!   output:  Open ──[closing] or [error]──► Closing ──our close frame──► CloseQueued
//!   input:   Open ──their close frame, or a bad one──► Ignored ──end of stream──► Ended
//! ```
//!
//! A server hangs up once both have moved and all is written. A client waits for
//! that, so that the server is the one to keep the port in `TIME_WAIT`.

use std::time::{Duration, Instant};

use crate::{SharedStr, WebsocketState};

/// How long a close may go without progress before the connection is dropped. As in libsoup.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Output {
    #[default]
    Open,
    Closing,
    CloseQueued,
    Closed,
}

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) enum Input {
    #[default]
    Open,
    Ignored,
    Ended,
}

/// The peer's close frame.
pub(super) struct CloseFrame {
    pub(super) code: u16,
    pub(super) reason: Option<SharedStr>,
}

/// What the writer task does once everything is written.
#[derive(PartialEq)]
pub(super) enum Step {
    Wait,
    HalfClose,
    End,
}

#[derive(Default)]
pub(super) struct Lifecycle {
    output: Output,
    input: Input,
    peer_close: Option<CloseFrame>,
    /// The close code of the error that was emitted.
    failure: Option<u16>,
    /// An error of the stream. It matters only if no close frame turns up.
    io_error: Option<glib::Error>,
    deadline: Option<Instant>,
}

impl Lifecycle {
    pub(super) fn state(&self) -> WebsocketState {
        match self.output {
            Output::Open | Output::Closing => WebsocketState::Open,
            Output::CloseQueued => WebsocketState::Closing,
            Output::Closed => WebsocketState::Closed,
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.output < Output::CloseQueued
    }

    pub(super) fn is_closed(&self) -> bool {
        self.output == Output::Closed
    }

    pub(super) fn input(&self) -> Input {
        self.input
    }

    pub(super) fn peer_close(&self) -> Option<&CloseFrame> {
        self.peer_close.as_ref()
    }

    pub(super) fn failure(&self) -> Option<u16> {
        self.failure
    }

    /// When the connection is dropped. `None` while nothing has begun to end it.
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    fn start_close_timer(&mut self) {
        self.deadline = self
            .deadline
            .or_else(|| Some(Instant::now() + CLOSE_TIMEOUT));
    }

    pub(super) fn note_progress(&mut self) {
        self.deadline = self.deadline.map(|_| Instant::now() + CLOSE_TIMEOUT);
    }

    /// Starts the close. Returns `true` the first time, when `closing` must be emitted.
    pub(super) fn begin_closing(&mut self) -> bool {
        let is_first = self.output == Output::Open;
        if is_first {
            self.output = Output::Closing;
        }
        self.start_close_timer();
        is_first
    }

    /// Records a failure. Returns `true` the first time, when `error` must be emitted.
    pub(super) fn fail(&mut self, code: u16) -> bool {
        let is_first = self.failure.is_none() && !self.is_closed();
        if is_first {
            self.failure = Some(code);
            self.begin_closing();
        }
        is_first
    }

    pub(super) fn queued_close(&mut self) {
        self.output = Output::CloseQueued;
        self.start_close_timer();
    }

    pub(super) fn received(&mut self, peer_close: CloseFrame) {
        self.peer_close = Some(peer_close);
        self.stop_input(Input::Ignored);
    }

    pub(super) fn stop_input(&mut self, input: Input) {
        if input > self.input {
            self.input = input;
        }
        self.start_close_timer();
    }

    pub(super) fn record_io_error(&mut self, error: glib::Error) {
        // A stream that the program has closed will not wake the reader to say so.
        if error.matches(gio::IOErrorEnum::Closed) {
            self.input = Input::Ended;
        }
        self.io_error.get_or_insert(error);
        self.start_close_timer();
    }

    /// The error of the stream, unless the program has a better explanation already.
    pub(super) fn take_io_error(&mut self) -> Option<glib::Error> {
        let is_explained = self.peer_close.is_some() || self.failure.is_some();
        self.io_error.take().filter(|_| !is_explained)
    }

    pub(super) fn step(&self, is_server: bool) -> Step {
        match (self.input, self.output) {
            (Input::Ended, _) => Step::End,
            (Input::Ignored, Output::CloseQueued) if is_server => Step::End,
            (Input::Open, Output::CloseQueued) if is_server && self.failure.is_some() => Step::End,
            (Input::Ignored, Output::CloseQueued) => Step::HalfClose,
            _ => Step::Wait,
        }
    }

    pub(super) fn end(&mut self) {
        self.output = Output::Closed;
    }
}
