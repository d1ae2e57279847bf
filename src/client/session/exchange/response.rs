//! The body of the final response. Dropping it finishes the message.

use std::{
    future::poll_fn,
    task::{Context, Poll, Waker},
    time::Duration,
};

use glib::MainContext;

use super::{Exchange, attempt::FinalResponse, deferred::DeferredFinish};
use crate::{
    HttpVersion,
    client::{feature::Body, message::Measure, message::signals},
    gobject::finalizer,
    limits,
    runtime::Timer,
    transport::{ByteSource, ReadBuffer},
};

/// The first buffer for a body of unknown length.
const FIRST_BUFFER: usize = 8 * 1024;

/// The most memory that is reserved for a `Content-Length` before the data arrives.
const MAX_PREALLOCATION: u64 = 64 * 1024 * 1024;

/// A buffer grows by at most this much, since what is added must be cleared.
const GROWTH: usize = 1024 * 1024;

pub(super) struct Response {
    state: State,
    length: Option<u64>,
    /// What [`Self::read_ahead`] has read.
    ahead: ReadBuffer,
    /// The exchange, once the body has ended.
    pub(super) unfinished: Option<Exchange>,
    /// The context of the call, if the response outlives that.
    caller_context: Option<MainContext>,
}

enum State {
    Reading(Reading),
    Ended(Result<(), glib::Error>),
}

/// The body goes first, so that its connection is free when the message finishes.
struct Reading {
    body: Body,
    exchange: Exchange,
    is_cached: bool,
    has_read: bool,
    timer: Timer,
}

impl Response {
    pub(super) fn new(exchange: Exchange, response: FinalResponse) -> Self {
        let reading = Reading {
            body: response.body,
            // The cache may have revalidated its entry and got a new response.
            is_cached: response.is_cached && !exchange.message.has_connection(),
            exchange,
            has_read: false,
            timer: Timer::default(),
        };
        Self {
            state: State::Reading(reading),
            length: response.length,
            ahead: ReadBuffer::default(),
            unfinished: None,
            caller_context: None,
        }
    }

    pub(super) fn empty() -> Self {
        Self {
            state: State::Ended(Ok(())),
            length: Some(0),
            ahead: ReadBuffer::default(),
            unfinished: None,
            caller_context: None,
        }
    }

    /// Lets the response outlive its call. Each read then has a cancellable of its own.
    pub(super) fn detach(&mut self) {
        self.caller_context = Some(MainContext::ref_thread_default());
        if let State::Reading(reading) = &mut self.state {
            reading.exchange.cancellable = None;
        }
    }

    pub(super) fn caller_context(&self) -> MainContext {
        self.caller_context.clone().unwrap_or_default()
    }

    fn exchange(&self) -> Option<&Exchange> {
        match &self.state {
            State::Reading(reading) => Some(&reading.exchange),
            State::Ended(_) => self.unfinished.as_ref(),
        }
    }

    pub(super) fn is_blocking(&self) -> bool {
        self.exchange().is_some_and(|it| it.message.is_blocking())
    }

    /// Frees the connection. Returns the exchange and whether the response came from the cache,
    /// or `None` if the body had ended before.
    fn end(&mut self, outcome: Result<(), glib::Error>) -> Option<(&mut Exchange, bool)> {
        match std::mem::replace(&mut self.state, State::Ended(outcome)) {
            State::Reading(reading) => {
                drop(reading.body);
                reading.exchange.message.stamp(Measure::ResponseEnd);
                Some((self.unfinished.insert(reading.exchange), reading.is_cached))
            }
            State::Ended(_) => None,
        }
    }

    /// Reads some of the body. Its end leaves the exchange in [`Self::unfinished`].
    pub(super) fn poll_body(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
        if !self.ahead.is_empty() {
            return Poll::Ready(Ok(self.ahead.move_to(buffer)));
        }
        let poll = match &mut self.state {
            State::Reading(reading) => {
                (reading.poll_read(cx, buffer)).map_err(|error| reading.exchange.add_context(error))
            }
            State::Ended(outcome) => return Poll::Ready(outcome.clone().map(|()| 0)),
        };
        match &poll {
            // As in libsoup, `got-body` comes with the end on HTTP/2, and with `finished` on HTTP/1.
            Poll::Ready(Ok(0)) => match self.end(Ok(())) {
                None | Some((_, true)) => {}
                Some((exchange, _)) => match exchange.message.http_version() {
                    HttpVersion::Http20 | HttpVersion::Http30 => exchange.got_body(),
                    _ => exchange.is_got_body_pending = true,
                },
            },
            Poll::Ready(Err(error)) => _ = self.end(Err(error.clone())),
            _ => {}
        }
        poll
    }

    pub(super) async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, glib::Error> {
        poll_fn(|cx| self.poll_read(cx, buffer)).await
    }

    /// Reads the body of a challenge or a redirect that is final, unless it is large. As in
    /// libsoup, its message so finishes before the program gets a stream that it rarely reads.
    pub(super) async fn read_ahead(&mut self) -> Result<(), glib::Error> {
        if !self.exchange().is_some_and(Exchange::could_have_restarted) {
            return Ok(());
        }
        let (mut data, mut buffer) = (Vec::new(), vec![0; FIRST_BUFFER]);
        while data.len() <= limits::DISCARDED_BODY_SIZE {
            match self.read(&mut buffer).await {
                Err(error) if error.matches(gio::IOErrorEnum::Cancelled) => return Err(error),
                // The stream gives any other error after the bytes that came.
                Ok(0) | Err(_) => break,
                Ok(count) => data.extend_from_slice(&buffer[..count]),
            }
        }
        self.ahead = data.into();
        Ok(())
    }

    /// Runs `future`, and drops it if the message is cancelled first.
    pub(super) async fn run_cancellable(
        &self,
        future: impl Future<Output = Result<(), glib::Error>>,
    ) -> Result<(), glib::Error> {
        match &self.state {
            State::Reading(reading) => reading.exchange.run_cancellable(future).await,
            State::Ended(_) => future.await,
        }
    }

    /// Reads all of it. A `limit` of 0 is none.
    pub(super) async fn read_to_end(&mut self, limit: u64) -> Result<glib::Bytes, glib::Error> {
        let check = |size: u64| match limit != 0 && size > limit {
            false => Ok(()),
            true => Err(glib::Error::new(
                gio::IOErrorEnum::MessageTooLarge,
                &tr!(
                    "The response body is larger than the session's max-response-body-size, {limit} bytes",
                    limit = limit
                ),
            )),
        };
        check(self.length.unwrap_or(0))?;
        // The byte past the end is room for the read that finds the end, and then stays a NUL.
        let mut data = vec![
            0;
            self.length
                .map_or(FIRST_BUFFER, |length| length.min(MAX_PREALLOCATION)
                    as usize
                    + 1)
        ];
        let mut filled = 0;
        loop {
            if filled == data.len() {
                let more = filled.min(GROWTH);
                data.try_reserve(more).map_err(|error| {
                    glib::Error::new(gio::IOErrorEnum::NoSpace, &error.to_string())
                })?;
                data.resize(filled + more, 0);
            }
            match self.read(&mut data[filled..]).await? {
                0 => break,
                count => filled += count,
            }
            check(filled as u64)?;
        }
        data.truncate(filled + 1);
        data[filled] = 0;
        data.shrink_to_fit();
        Ok(glib::Bytes::from_owned(NulTerminated(data)))
    }
}

/// Bytes with a NUL after them. C programs take libsoup's bodies for strings.
struct NulTerminated(Vec<u8>);

impl AsRef<[u8]> for NulTerminated {
    fn as_ref(&self) -> &[u8] {
        &self.0[..self.0.len() - 1]
    }
}

impl Reading {
    fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
        let message = &self.exchange.message;
        self.exchange.check_cancelled()?;
        let poll = self.body.poll_read(cx, buffer);
        match poll {
            Poll::Pending => self.exchange.watch(cx, &mut self.timer)?,
            Poll::Ready(Ok(count)) if count > 0 => {
                self.has_read = true;
                message.count(Measure::ResponseBodySize, count);
                if signals::GOT_CHUNK.has_handlers(message) {
                    signals::GOT_CHUNK.emit(message, &glib::Bytes::from(&buffer[..count]));
                }
            }
            Poll::Ready(_) => {}
        }
        poll
    }
}

impl ByteSource for Response {
    fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
        let poll = self.poll_body(cx, buffer);
        self.unfinished = None;
        poll
    }
}

impl Drop for Response {
    fn drop(&mut self) {
        let has_handlers = self.caller_context.is_some()
            && self.exchange().is_some_and(Exchange::has_finish_handlers);
        if has_handlers && finalizer::is_running() {
            self.end(Ok(()));
            if let Some(exchange) = self.unfinished.take() {
                DeferredFinish::new(exchange, &self.caller_context(), Duration::ZERO, || true);
            }
            return;
        }
        // A program that knows the length reads just that much. The features still need the end.
        if let State::Reading(reading) = &mut self.state
            && (reading.has_read || self.length == Some(0))
            && reading.exchange.check_cancelled().is_ok()
            && reading
                .body
                .poll_read(&mut Context::from_waker(Waker::noop()), &mut [0])
                == Poll::Ready(Ok(0))
            && let Some((exchange, false)) = self.end(Ok(()))
        {
            (exchange.features()).for_each(|hooks| hooks.got_body(&exchange.message));
        }
    }
}
