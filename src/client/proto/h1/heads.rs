//! Reading the heads of an HTTP/1 exchange: any informational ones, and the final one.

use std::{
    future::poll_fn,
    task::{Context, Poll, ready},
};

use crate::{
    Status,
    client::{
        message::Measure,
        proto::{
            CONTINUE_WAIT, Failure, InterimLimit, Observer, is_final, malformed,
            timeout::IoTimeout, unexpected_eof,
        },
    },
    codec::http1::{HeadFinder, ParseError, may_be_response, parse_response},
    http::syntax,
    limits, runtime,
    transport::{ReadBuffer, Transport},
};

pub(super) struct HeadReader<'a> {
    pub(super) observer: &'a dyn Observer,
    pub(super) transport: &'a Transport,
    pub(super) io_timeout: IoTimeout,
    input: &'a mut ReadBuffer,
    finder: HeadFinder,
    interim: InterimLimit,
    is_secure: bool,
    /// A response has begun, so the server has seen the request.
    pub(super) has_response_begun: bool,
    /// The server's close ended the last head.
    pub(super) is_closed: bool,
}

impl<'a> HeadReader<'a> {
    pub(super) fn new(
        observer: &'a dyn Observer,
        transport: &'a Transport,
        input: &'a mut ReadBuffer,
        is_secure: bool,
    ) -> Self {
        Self {
            observer,
            transport,
            io_timeout: IoTimeout::new(observer.timeout()),
            input,
            finder: HeadFinder::for_response(),
            interim: InterimLimit::default(),
            is_secure,
            has_response_begun: false,
            is_closed: false,
        }
    }

    pub(super) async fn final_head(&mut self) -> Result<(), Failure> {
        poll_fn(|cx| {
            while let Poll::Ready(status) = self.poll_head(cx) {
                if is_final(status?) {
                    return Poll::Ready(Ok(()));
                }
            }
            (self.io_timeout.poll_expired(cx, None)).map(|error| Err(error.into()))
        })
        .await
    }

    /// Whether another response follows within a moment.
    pub(super) async fn has_next_response(&mut self) -> bool {
        let start = poll_fn(|cx| {
            while self.input.len() < b"HTTP".len() {
                if ready!(self.transport.poll_fill(cx, self.input)).unwrap_or(0) == 0 {
                    return Poll::Ready(false);
                }
            }
            Poll::Ready(self.input.bytes().starts_with(b"HTTP"))
        });
        runtime::timeout(Some(CONTINUE_WAIT), start).await == Some(true)
    }

    /// Reads one head onto the message.
    pub(super) fn poll_head(&mut self, cx: &mut Context<'_>) -> Poll<Result<Status, Failure>> {
        let message = self.observer.message();
        let length = loop {
            if !self.input.is_empty() {
                message.stamp(Measure::ResponseStart);
                let found = (self.finder).find(self.input.bytes(), limits::RESPONSE_HEAD_SIZE);
                if !self.has_response_begun && (self.finder.has_begun() || found != Ok(None)) {
                    // On a reused connection it may be a body that the last response should not have had.
                    if !may_be_response(self.input.bytes()) {
                        return Poll::Ready(Err(Failure::Stale(malformed(ParseError::NOT_HTTP))));
                    }
                    self.has_response_begun = true;
                }
                if let Some(length) = found.map_err(malformed)? {
                    break length;
                }
            }
            if ready!(self.transport.poll_fill(cx, self.input)).map_err(Failure::Stale)? == 0 {
                break self
                    .end_head_at_close()
                    .ok_or_else(|| Failure::Stale(unexpected_eof()))?;
            }
            self.io_timeout.reset();
        };
        message.count(Measure::ResponseHeaderBytesReceived, length);
        let line = parse_response(&self.input.bytes()[..length], message.response_headers())
            .inspect_err(|_| message.response_headers().clear())
            .map_err(malformed)?;
        let status = line.status;
        if self.is_closed && status.is_informational() {
            return Poll::Ready(Err(unexpected_eof().into()));
        }
        message.set_http_version(line.version);
        message.set_status(status, Some(&syntax::text(line.reason)));
        self.input.consume(length);
        if status.is_informational() {
            self.interim.count(length)?;
            self.observer.got_informational()?;
        }
        Poll::Ready(Ok(status))
    }

    /// The length of a head that lacks its empty line, unless it is evidently cut.
    ///
    /// Over TLS the last field must have its line end, or whoever can cut the connection
    /// could take the `Secure` off a cookie.
    fn end_head_at_close(&mut self) -> Option<usize> {
        let bytes = self.input.bytes();
        let last_line = bytes.rsplit(|&byte| byte == b'\n').next()?;
        let is_field = || !self.is_secure && last_line.contains(&b':');
        if !self.finder.has_start_line() || !(matches!(last_line, [] | [b'\r']) || is_field()) {
            return None;
        }
        if !last_line.is_empty() {
            *self.input = [bytes, b"\n"].concat().into();
        }
        self.is_closed = true;
        Some(self.input.len())
    }
}
