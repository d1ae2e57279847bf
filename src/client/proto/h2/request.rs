//! One exchange on an HTTP/2 stream, up to the final response's head.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use h2::{Reason, RecvStream, client::ResponseFuture};
use http::HeaderMap;

use super::{
    Http2,
    body::Http2Transfer,
    responses::{Fault, Severity},
    state::{ConnectionFault, GoAway},
    writer::{Writer, request_of},
};
use crate::{
    HttpVersion, Status,
    client::{
        message::Measure,
        proto::{
            CONTINUE_WAIT, Failure, IncomingResponse, Observer, Sent,
            incoming::{Incoming, UploadProgress},
            malformed,
            timeout::IoTimeout,
            unexpected_eof,
            upload::Upload,
        },
    },
    codec::http2::{HEADER_SIZE, read_fields},
    runtime,
    runtime::Timer,
};

/// How long a request that cannot be repeated still waits for its answer after a `GOAWAY` with an error.
const GOAWAY_WAIT: Duration = Duration::from_secs(2);

/// The most of a body that a request may have sent, and still be retried off a silent connection.
/// On a slow link the ping may only be stuck behind a larger one.
const RETRYABLE_BODY: usize = 16 * 1024;

/// The silence after which a connection must answer a ping before it gets a request that
/// could not be repeated, and how long it has for that. libsoup opens a new one for each.
const PING_AFTER_IDLE: Duration = Duration::from_secs(1);
const LIVENESS_WAIT: Duration = Duration::from_secs(2);

impl Http2 {
    /// Whether the server has sent something recently, or answers a ping.
    async fn check_liveness(&self, timeout: Option<Duration>) -> bool {
        let last_input = self.state.lock().last_input();
        if last_input.is_none_or(|at| at.elapsed().is_ok_and(|silence| silence < PING_AFTER_IDLE)) {
            return true;
        }
        self.state.lock().expect_input(timeout);
        self.ping();
        let answer = poll_fn(|cx| {
            self.pumps.add(cx.waker());
            if self.pump().is_pending() && self.state.lock().last_input() == last_input {
                return Poll::Pending;
            }
            Poll::Ready(self.capacity() > 0)
        });
        runtime::timeout(Some(LIVENESS_WAIT), answer).await == Some(true)
    }

    pub(super) async fn send(
        self: Arc<Self>,
        observer: &dyn Observer,
    ) -> Result<Box<dyn IncomingResponse>, Failure> {
        let (message, timeout) = (observer.message(), observer.timeout());
        self.keep_pumping();
        let is_repeatable = observer.message().can_repeat() && message.can_replay_body();
        if !is_repeatable && !self.check_liveness(timeout).await {
            self.retire();
            return Err(Failure::Unresponsive(ping_timed_out()));
        }
        let upload = Upload::of(message)?;
        let (request, raw_target) = request_of(message)?;
        let size = size_of_fields(request.headers());
        let is_whole = upload.is_done() && message.trailers_to_send().is_none();

        let mut sender = self.sender.clone().ok_or_else(unexpected_eof)?;
        let opened = {
            // No pump on another thread may send the head before its stream is known.
            let _pumping = self.connection.lock();
            sender
                .send_request(request, is_whole)
                .map(|(response, outgoing)| {
                    let (id, state) = (response.stream_id().as_u32(), &mut self.state.lock());
                    state.targets.extend(raw_target.map(|target| (id, target)));
                    (id, state.open_stream(id, timeout), response, outgoing)
                })
        };
        let (id, was_alive, response, outgoing) = opened.map_err(|error| {
            self.retire();
            Failure::Refused {
                error: self.stream_error(&error),
                served_others: false,
            }
        })?;
        let mut writer = Writer::new(upload, outgoing, is_whole);
        let mut io_timeout = IoTimeout::new(timeout);
        let mut stream = Stream {
            observer,
            connection: &self,
            id,
            response,
            retry_budget: was_alive.then_some(RETRYABLE_BODY),
            has_interim: false,
            goaway_timer: Timer::default(),
        };
        observer.wrote(&Sent::Head { size })?;
        let (body, progress) = stream
            .send_until_response(&mut writer, &mut io_timeout)
            .await?;
        drop(stream);
        let transfer = Http2Transfer::new(body, writer, self, message);
        let length = transfer.length();
        Incoming::start(transfer, progress, length, io_timeout, observer).await
    }
}

struct Stream<'a> {
    observer: &'a dyn Observer,
    connection: &'a Http2,
    id: u32,
    response: ResponseFuture,
    /// How much more it may send, and still be retried if the connection goes silent.
    retry_budget: Option<usize>,
    has_interim: bool,
    goaway_timer: Timer,
}

impl Drop for Stream<'_> {
    fn drop(&mut self) {
        let _pending = self.connection.state.lock().remove_stream(self.id);
    }
}

impl Stream<'_> {
    /// Sends the body until the final head comes.
    async fn send_until_response(
        &mut self,
        writer: &mut Writer,
        io_timeout: &mut IoTimeout,
    ) -> Result<(RecvStream, UploadProgress), Failure> {
        let mut continue_wait = pin!(runtime::sleep(CONTINUE_WAIT));
        let mut ended = None;
        if writer.is_done() {
            self.observer.wrote(&Sent::Whole)?;
            ended = Some(UploadProgress::Whole);
        }
        poll_fn(|cx| {
            if let Poll::Ready(body) = self.poll_head(cx, &mut writer.upload, io_timeout)? {
                let progress = ended.take().unwrap_or(match writer.upload.awaits_continue {
                    true => UploadProgress::Stopped,
                    false => UploadProgress::Unfinished,
                });
                return Poll::Ready(Ok((body, progress)));
            }
            if writer.upload.awaits_continue && continue_wait.as_mut().poll(cx).is_ready() {
                writer.upload.awaits_continue = false;
            }
            while ended.is_none()
                && let Poll::Ready(sent) = writer.poll(cx, self.connection, self.observer.message())
            {
                io_timeout.reset();
                ended = self.report_sent(sent)?;
            }
            if let Poll::Ready(failure) = self.poll_connection_fault(cx) {
                return Poll::Ready(Err(failure));
            }
            if ended.is_none() && writer.awaits_body_stream() {
                io_timeout.reset();
                return Poll::Pending;
            }
            let keepalive = self.connection.state.lock().last_keepalive();
            let error = ready!(io_timeout.poll_expired(cx, keepalive));
            // The whole connection may have gone silent.
            self.connection.retire();
            Poll::Ready(Err(error.into()))
        })
        .await
    }

    /// Returns how the upload ended, if it has.
    fn report_sent(
        &mut self,
        sent: Result<Sent, Failure>,
    ) -> Result<Option<UploadProgress>, Failure> {
        let sent = match sent {
            Err(Failure::Stale(_)) => return Ok(Some(UploadProgress::Stopped)),
            sent => sent?,
        };
        if let Sent::Data { data, .. } = &sent {
            self.retry_budget = self
                .retry_budget
                .and_then(|left| left.checked_sub(data.len()));
        }
        self.observer.wrote(&sent)?;
        Ok(matches!(sent, Sent::Whole).then_some(UploadProgress::Whole))
    }

    fn poll_head(
        &mut self,
        cx: &mut Context<'_>,
        upload: &mut Upload,
        io_timeout: &mut IoTimeout,
    ) -> Poll<Result<RecvStream, Failure>> {
        while let Some(interim) = ready!(self.response.poll_informational(cx)) {
            let interim = interim.map_err(|error| self.failure(&error))?;
            self.connection.state.lock().dequeue_interim(self.id);
            io_timeout.reset();
            self.has_interim = true;
            self.take_head(interim.status(), interim.headers())?;
            upload.awaits_continue &= interim.status() != http::StatusCode::CONTINUE;
            self.observer.got_informational()?;
        }
        let response =
            ready!(Pin::new(&mut self.response).poll(cx)).map_err(|error| self.failure(&error))?;
        match Fault::noted_in(response.headers()).map(|fault| (fault.severity, fault)) {
            None => {}
            Some((Severity::Repaired, _)) if !self.observer.message().can_repeat() => {}
            Some((Severity::Repaired | Severity::Malformed, fault)) => {
                return Poll::Ready(Err(Failure::NotHttp2(fault.error())));
            }
            Some((_, fault)) => return Poll::Ready(Err(fault.error().into())),
        }
        self.take_head(response.status(), response.headers())?;
        Poll::Ready(Ok(response.into_body()))
    }

    fn take_head(&self, status: http::StatusCode, fields: &HeaderMap) -> Result<(), glib::Error> {
        let message = self.observer.message();
        message.stamp(Measure::ResponseStart);
        message.count(Measure::ResponseHeaderBytesReceived, size_of_fields(fields));
        if status == http::StatusCode::SWITCHING_PROTOCOLS {
            return Err(malformed("HTTP/2 cannot switch protocols"));
        }
        read_fields(fields, &mut message.response_headers().lock()).map_err(malformed)?;
        message.set_http_version(HttpVersion::Http20);
        message.set_status(Status::new(status.as_u16()), None);
        Ok(())
    }

    /// Ready when the head is no longer worth waiting for on this connection.
    fn poll_connection_fault(&mut self, cx: &mut Context<'_>) -> Poll<Failure> {
        let connection_fault = self
            .connection
            .state
            .lock()
            .connection_fault(self.id, cx.waker());
        match connection_fault {
            // The server may only be busy, so any other request stays.
            Some(ConnectionFault::Unresponsive)
                if self.retry_budget.is_some() && self.observer.message().can_repeat() =>
            {
                Poll::Ready(Failure::Unresponsive(ping_timed_out()))
            }
            Some(ConnectionFault::GoAway(goaway)) => {
                if !self.observer.message().can_repeat() {
                    ready!((self.goaway_timer).poll_until(cx, Some(goaway.at + GOAWAY_WAIT)));
                }
                Poll::Ready(interrupted(goaway))
            }
            Some(ConnectionFault::Unresponsive) | None => Poll::Pending,
        }
    }

    fn failure(&self, cause: &h2::Error) -> Failure {
        let error = self.connection.stream_error(cause);
        let goaway = self.connection.state.lock().fatal_goaway().cloned();
        match (cause.reason().filter(|_| cause.is_remote()), goaway) {
            (Some(Reason::HTTP_1_1_REQUIRED), _) => Failure::Http1Required,
            // h2 fails a stream with a GOAWAY only if that does not cover it.
            (Some(_), _) if cause.is_go_away() => {
                self.connection.retire();
                Failure::Refused {
                    error,
                    served_others: self.id > 1,
                }
            }
            (Some(Reason::REFUSED_STREAM), _) => Failure::Refused {
                error,
                served_others: false,
            },
            (None, _) if cause.is_library() => Failure::NotHttp2(error),
            (_, Some(goaway)) => interrupted(goaway),
            (None, None) if cause.is_io() && !self.has_interim => Failure::Stale(error),
            _ => Failure::Final(error),
        }
    }
}

fn ping_timed_out() -> glib::Error {
    glib::Error::new(
        gio::IOErrorEnum::TimedOut,
        &tr!("The server does not answer a ping"),
    )
}

/// The failure of a stream that the server may have begun on before its `GOAWAY`.
fn interrupted(goaway: GoAway) -> Failure {
    match goaway.reason {
        Reason::HTTP_1_1_REQUIRED => Failure::NotHttp2(goaway.error),
        _ => Failure::Interrupted(goaway.error),
    }
}

fn size_of_fields(fields: &HeaderMap) -> usize {
    HEADER_SIZE
        + fields
            .iter()
            .map(|(name, value)| name.as_str().len() + value.len())
            .sum::<usize>()
}
