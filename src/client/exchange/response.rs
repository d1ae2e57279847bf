//! The body of the final response. Its end finishes the message.

use std::{
    future::poll_fn,
    task::{Context, Poll, Waker},
};

use super::{Exchange, attempt::Final};
use crate::{
    client::{
        feature::{Body, BodyRead},
        message::signals,
        metrics::Measure,
    },
    net::ByteSource,
};

/// The first buffer for a body of unknown length.
const FIRST_BUFFER: usize = 8 * 1024;

/// The most memory that a server's word alone reserves.
const TRUSTED_LENGTH: u64 = 64 * 1024 * 1024;

/// A buffer grows by at most this much, since what is added must be cleared.
const GROWTH: usize = 1024 * 1024;

pub(super) struct Response {
    state: State,
    length: Option<u64>,
}

enum State {
    Reading(Reading),
    Ended(Result<(), glib::Error>),
}

/// The body goes first, so that its connection is free when the message finishes.
struct Reading {
    body: Body,
    exchange: Exchange,
    is_answered: bool,
    has_read: bool,
}

impl Response {
    pub(super) fn new(exchange: Exchange, response: Final) -> Self {
        let reading = Reading {
            body: response.body,
            exchange,
            is_answered: response.is_answered,
            has_read: false,
        };
        Self {
            state: State::Reading(reading),
            length: response.length,
        }
    }

    pub(super) fn empty() -> Self {
        Self {
            state: State::Ended(Ok(())),
            length: Some(0),
        }
    }

    /// From now on each read has a cancellable of its own.
    pub(super) fn forget_cancellable(&mut self) {
        if let State::Reading(reading) = &mut self.state {
            reading.exchange.cancellable = None;
        }
    }

    fn end(&mut self, outcome: Result<(), glib::Error>) {
        let is_whole = outcome.is_ok();
        if let State::Reading(Reading {
            body,
            exchange,
            is_answered,
            ..
        }) = std::mem::replace(&mut self.state, State::Ended(outcome))
        {
            drop(body);
            if is_whole && !is_answered {
                exchange.got_body();
            }
        }
    }

    pub(super) async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, glib::Error> {
        poll_fn(|cx| BodyRead::poll_read(self, cx, buffer)).await
    }

    /// Runs `future`, and drops it if the message is cancelled first.
    pub(super) async fn unless_aborted(
        &self,
        future: impl Future<Output = Result<(), glib::Error>>,
    ) -> Result<(), glib::Error> {
        match &self.state {
            State::Reading(reading) => reading.exchange.guard(future).await,
            State::Ended(_) => future.await,
        }
    }

    /// Reads all of it. A `limit` of 0 is none.
    pub(super) async fn read_to_end(&mut self, limit: u64) -> Result<glib::Bytes, glib::Error> {
        let check = |size: u64| match limit != 0 && size > limit {
            false => Ok(()),
            true => Err(glib::Error::new(
                gio::IOErrorEnum::MessageTooLarge,
                &format!(
                    "The response body is larger than the session's max-response-body-size, {limit} bytes"
                ),
            )),
        };
        check(self.length.unwrap_or(0))?;
        // The byte past the end is room for the read that finds the end, and then stays a NUL.
        let mut data = vec![
            0;
            self.length
                .map_or(FIRST_BUFFER, |length| length.min(TRUSTED_LENGTH) as usize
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
        Ok(glib::Bytes::from_owned(Terminated(data)))
    }
}

/// Bytes with a NUL after them. C programs take libsoup's bodies for strings.
struct Terminated(Vec<u8>);

impl AsRef<[u8]> for Terminated {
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
        self.exchange.check()?;
        let poll = self.body.poll_read(cx, buffer);
        match poll {
            Poll::Pending => {
                message.watch(cx.waker());
                self.exchange.check()?;
            }
            Poll::Ready(Ok(count)) if count > 0 => {
                self.has_read = true;
                message.count(Measure::ResponseBodySize, count);
                if signals::GOT_CHUNK.is_heard(message) {
                    signals::GOT_CHUNK.emit(message, &glib::Bytes::from(&buffer[..count]));
                }
            }
            Poll::Ready(_) => {}
        }
        poll
    }
}

impl BodyRead for Response {
    fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
        let poll = match &mut self.state {
            State::Reading(reading) => reading.poll_read(cx, buffer),
            State::Ended(outcome) => return Poll::Ready(outcome.clone().map(|()| 0)),
        };
        match &poll {
            Poll::Ready(Ok(0)) => self.end(Ok(())),
            Poll::Ready(Err(error)) => self.end(Err(error.clone())),
            _ => {}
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
        BodyRead::poll_read(self, cx, buffer)
    }
}

impl Drop for Response {
    /// A program that knows the length reads just that much, and never sees the end.
    fn drop(&mut self) {
        if let State::Reading(reading) = &mut self.state
            && (reading.has_read || self.length == Some(0))
            && reading.exchange.check().is_ok()
            && reading
                .body
                .poll_read(&mut Context::from_waker(Waker::noop()), &mut [0])
                == Poll::Ready(Ok(0))
        {
            self.end(Ok(()));
        }
    }
}
