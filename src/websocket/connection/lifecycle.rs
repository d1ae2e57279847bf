//! The closing handshake, as two states that move on their own.
//!
//! ```text
//!   output:  Open ──[closing] or [error]──► Announced ──our close frame──► Queued
//!   input:   Open ──their close frame, or a bad one──► Ignored ──end of stream──► Ended
//! ```
//!
//! A server hangs up once both have moved and all is written. A client waits for
//! that, so that the server is the one to keep the port in `TIME_WAIT`.

use std::time::{Duration, Instant};

use crate::{SharedStr, WebsocketState};

/// How long a close may go without progress before the connection is dropped. As in libsoup.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Output {
    #[default]
    Open,
    Announced,
    Queued,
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
pub(super) struct Farewell {
    pub(super) code: u16,
    pub(super) reason: Option<SharedStr>,
}

/// What the keeper does once everything is written.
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
    farewell: Option<Farewell>,
    /// The close code of the error that was emitted.
    failure: Option<u16>,
    /// An error of the stream. It matters only if no close frame turns up.
    breakage: Option<glib::Error>,
    deadline: Option<Instant>,
}

impl Lifecycle {
    pub(super) fn state(&self) -> WebsocketState {
        match self.output {
            Output::Open | Output::Announced => WebsocketState::Open,
            Output::Queued => WebsocketState::Closing,
            Output::Closed => WebsocketState::Closed,
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.output < Output::Queued
    }

    pub(super) fn is_closed(&self) -> bool {
        self.output == Output::Closed
    }

    pub(super) fn input(&self) -> Input {
        self.input
    }

    pub(super) fn farewell(&self) -> Option<&Farewell> {
        self.farewell.as_ref()
    }

    pub(super) fn failure(&self) -> Option<u16> {
        self.failure
    }

    /// When the connection is dropped. `None` while nothing has begun to end it.
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    fn wind_down(&mut self) {
        self.deadline = self.deadline.or_else(|| Some(Instant::now() + PATIENCE));
    }

    pub(super) fn note_progress(&mut self) {
        self.deadline = self.deadline.map(|_| Instant::now() + PATIENCE);
    }

    /// Tells whether `closing` is still to be emitted.
    pub(super) fn announce(&mut self) -> bool {
        let is_news = self.output == Output::Open;
        if is_news {
            self.output = Output::Announced;
        }
        self.wind_down();
        is_news
    }

    /// Tells whether `error` is still to be emitted.
    pub(super) fn fail(&mut self, code: u16) -> bool {
        let is_news = self.failure.is_none() && !self.is_closed();
        if is_news {
            self.failure = Some(code);
            self.announce();
        }
        is_news
    }

    pub(super) fn queued_close(&mut self) {
        self.output = Output::Queued;
        self.wind_down();
    }

    pub(super) fn received(&mut self, farewell: Farewell) {
        self.farewell = Some(farewell);
        self.stop_input(Input::Ignored);
    }

    pub(super) fn stop_input(&mut self, input: Input) {
        if input > self.input {
            self.input = input;
        }
        self.wind_down();
    }

    pub(super) fn broke(&mut self, error: glib::Error) {
        // A stream that the program has closed will not wake the reader to say so.
        if error.matches(gio::IOErrorEnum::Closed) {
            self.input = Input::Ended;
        }
        self.breakage.get_or_insert(error);
        self.wind_down();
    }

    /// The error of the stream, unless the program has a better explanation already.
    pub(super) fn take_breakage(&mut self) -> Option<glib::Error> {
        let is_explained = self.farewell.is_some() || self.failure.is_some();
        self.breakage.take().filter(|_| !is_explained)
    }

    pub(super) fn step(&self, is_server: bool) -> Step {
        match (self.input, self.output) {
            (Input::Ended, _) => Step::End,
            (Input::Ignored, Output::Queued) if is_server => Step::End,
            (Input::Open, Output::Queued) if is_server && self.failure.is_some() => Step::End,
            (Input::Ignored, Output::Queued) => Step::HalfClose,
            _ => Step::Wait,
        }
    }

    pub(super) fn end(&mut self) {
        self.output = Output::Closed;
    }
}
