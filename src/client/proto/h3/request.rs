//! One exchange on an HTTP/3 stream, up to the final response's head.

use std::{
    future::poll_fn,
    pin::pin,
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use super::{Http3, SILENCE, transfer::Http3Transfer};
use crate::{
    HttpVersion, Method, Status,
    client::{
        Message,
        message::Measure,
        proto::{
            CONTINUE_WAIT, Failure, IncomingResponse, InterimLimit, Observer, Sent,
            incoming::{Incoming, Transfer, UploadProgress},
            malformed,
            timeout::IoTimeout,
            upload::Upload,
            urgency,
        },
    },
    codec::{
        http2::FieldList,
        http3::{Code, Event, FieldSection, Head, Violation},
    },
    limits,
    runtime::{self, Timer},
    transport::{
        http3::{Error, RequestStream},
        quic::{self, Dir},
    },
    uri,
};

/// The silence after which a connection must answer a ping before it gets a request that could
/// not be repeated.
const PING_AFTER_IDLE: Duration = Duration::from_secs(1);

const BAD_STATUS: Violation = Violation::new(Code::MESSAGE_ERROR, "the status is malformed");
const TOO_LARGE: Violation = Violation::new(Code::MESSAGE_ERROR, "the head is too large");

impl Http3 {
    pub(super) async fn send(
        self: Arc<Self>,
        observer: &dyn Observer,
    ) -> Result<Box<dyn IncomingResponse>, Failure> {
        let message = observer.message();
        let is_repeatable = message.can_repeat() && message.can_replay_body();
        if !is_repeatable && !self.check_liveness().await {
            return Err(self.unresponsive());
        }
        let mut waits = Waits {
            io_timeout: IoTimeout::new(observer.timeout()),
            silence: Timer::default(),
            interim: InterimLimit::default(),
        };
        let stream = poll_fn(|cx| self.poll_open(cx, &mut waits)).await?;
        let upload = Upload::of(message)?;
        let mut frames = RequestStream::new(stream, limits::RESPONSE_HEAD_SIZE);
        let size = frames.queue_fields(&head_of(message));
        let mut transfer = Http3Transfer::new(self, frames, upload);
        observer.wrote(&Sent::Head { size })?;
        let progress = send_until_response(&mut transfer, observer, &mut waits).await?;
        let length = transfer.length;
        Incoming::start(transfer, progress, length, waits.io_timeout, observer).await
    }

    /// Whether the server has sent something recently, or answers a ping.
    async fn check_liveness(&self) -> bool {
        let last = self.quic.last_input();
        if last.elapsed().is_ok_and(|quiet| quiet < PING_AFTER_IDLE) {
            return true;
        }
        self.quic.ping();
        self.quic.pump_here();
        let answer = poll_fn(|cx| self.quic.poll_input_after(cx, last));
        runtime::timeout(Some(SILENCE), answer).await.is_some()
    }

    fn poll_open(
        &self,
        cx: &mut Context<'_>,
        waits: &mut Waits,
    ) -> Poll<Result<quic::Stream, Failure>> {
        self.listeners.add(cx.waker());
        if self.read_control().0.is_none() {
            match (self.quic).poll_open(cx, Dir::Bi, Code::REQUEST_CANCELLED) {
                Poll::Ready(Ok(stream)) => return Poll::Ready(Ok(stream)),
                Poll::Ready(Err(error)) => _ = self.report(&error.into()),
                Poll::Pending => {
                    self.quic.pump_here();
                    if self.poll_silence(cx, waits).is_ready() {
                        return Poll::Ready(Err(self.unresponsive()));
                    }
                    return (waits.io_timeout.poll_expired(cx, None)).map(|it| Err(it.into()));
                }
            }
        }
        Poll::Ready(Err(refused()))
    }

    /// Ready when the server has left our packets unanswered for too long.
    fn poll_silence(&self, cx: &mut Context<'_>, waits: &mut Waits) -> Poll<()> {
        let deadline = self.quic.silent_since(cx).map(|since| since + SILENCE);
        waits.silence.poll_until(cx, deadline)
    }

    fn unresponsive(&self) -> Failure {
        self.fail();
        let text = &tr!("The server does not answer over QUIC");
        Failure::Unresponsive(glib::Error::new(gio::IOErrorEnum::TimedOut, text))
    }

    fn failure(&self, cause: &Error) -> Failure {
        let error = self.report(cause);
        match cause {
            Error::Quic(quic::Error::Reset(Code::REQUEST_REJECTED)) => refused(),
            Error::Quic(quic::Error::Reset(Code::VERSION_FALLBACK)) => Failure::Http1Required,
            Error::Quic(quic::Error::Reset(_)) => Failure::Final(error),
            Error::Quic(quic::Error::Lost(_)) | Error::Violation(_) => Failure::Interrupted(error),
        }
    }
}

fn refused() -> Failure {
    let text = "HTTP/3 Error: the server refused the request";
    Failure::Refused {
        error: glib::Error::new(gio::IOErrorEnum::Failed, text),
        served_others: false,
    }
}

/// What bounds the wait for a response.
struct Waits {
    io_timeout: IoTimeout,
    silence: Timer,
    interim: InterimLimit,
}

/// Sends the body until the final head comes.
async fn send_until_response(
    transfer: &mut Http3Transfer,
    observer: &dyn Observer,
    waits: &mut Waits,
) -> Result<UploadProgress, Failure> {
    let (message, connection) = (observer.message(), transfer.connection().clone());
    let mut continue_wait = pin!(runtime::sleep(CONTINUE_WAIT));
    let mut ended = None;
    poll_fn(|cx| {
        loop {
            if transfer.upload.awaits_continue && continue_wait.as_mut().poll(cx).is_ready() {
                transfer.upload.awaits_continue = false;
            }
            while ended.is_none()
                && let Poll::Ready(sent) = transfer.poll_send(cx, message)
            {
                waits.io_timeout.reset();
                match sent {
                    Err(Failure::Stale(_)) => ended = Some(UploadProgress::Stopped),
                    Ok(Sent::Whole) => {
                        observer.wrote(&Sent::Whole)?;
                        ended = Some(UploadProgress::Whole);
                    }
                    sent => observer.wrote(&sent?)?,
                }
            }
            connection.listeners.add(cx.waker());
            let head = transfer.poll_event(cx);
            let is_refused = |goaway| transfer.frames.quic.id() >= goaway;
            let fields = match head {
                Poll::Ready(Ok(Some(Event::Fields(fields)))) => fields,
                _ if connection.read_control().0.is_some_and(is_refused) => {
                    return Poll::Ready(Err(refused()));
                }
                Poll::Ready(Err(error)) => return Poll::Ready(Err(connection.failure(&error))),
                _ => break,
            };
            waits.io_timeout.reset();
            let status = take_head(transfer, &fields, message)
                .map_err(|fault| connection.failure(&transfer.frames.fail(fault)))?;
            if status == Status::SWITCHING_PROTOCOLS {
                return Poll::Ready(Err(malformed("HTTP/3 cannot switch protocols").into()));
            }
            if !status.is_informational() {
                let unfinished = match transfer.upload.awaits_continue {
                    true => UploadProgress::Stopped,
                    false => UploadProgress::Unfinished,
                };
                return Poll::Ready(Ok(ended.take().unwrap_or(unfinished)));
            }
            waits.interim.count(fields.size())?;
            transfer.upload.awaits_continue &= status != Status::CONTINUE;
            observer.got_informational()?;
        }
        // Any other request stays, since the path may come back.
        if message.can_repeat() && connection.poll_silence(cx, waits).is_ready() {
            return Poll::Ready(Err(connection.unresponsive()));
        }
        if ended.is_none() && transfer.awaits_body_stream() {
            waits.io_timeout.reset();
            return Poll::Pending;
        }
        let error = ready!(waits.io_timeout.poll_expired(cx, None));
        transfer.retire_connection();
        Poll::Ready(Err(error.into()))
    })
    .await
}

fn head_of(message: &Message) -> FieldSection {
    let (uri, headers, method) = (message.uri(), message.request_headers(), message.method());
    let authority = (headers.one_bytes("Host")).unwrap_or_else(|| uri::authority(&uri).into());
    let mut section = FieldSection::default();
    section.push(":method", method.as_str());
    section.push(":authority", authority);
    if method != Method::CONNECT {
        section.push(":scheme", "https");
        match message.is_options_ping() {
            true => section.push(":path", "*"),
            false => section.push(":path", uri::path_and_query(&uri)),
        }
    }
    section.extend(&headers.lock());
    if let Some(urgency) = urgency(message).filter(|_| !headers.contains("Priority")) {
        section.push("priority", urgency);
    }
    section
}

/// Puts a head on the message, and returns its status. After a final one, the body begins.
fn take_head(
    transfer: &mut Http3Transfer,
    list: &FieldList,
    message: &Message,
) -> Result<Status, Violation> {
    message.stamp(Measure::ResponseStart);
    message.count(Measure::ResponseHeaderBytesReceived, list.text_size());
    if list.is_too_large() {
        return Err(TOO_LARGE);
    }
    let head = Head::read(list, [":status"], &mut message.response_headers().lock())?;
    let [Some(digits @ [b'1'..=b'9', b'0'..=b'9', b'0'..=b'9'])] = head.pseudo else {
        return Err(BAD_STATUS);
    };
    let code = (digits.iter()).fold(0, |code, digit| code * 10 + u16::from(digit - b'0'));
    let status = Status::new(code);
    message.set_http_version(HttpVersion::Http30);
    message.set_status(status, None);
    if !status.is_informational() {
        let is_bodiless = message.method() == Method::HEAD || status.forbids_body();
        transfer.begin_body(head.content_length, is_bodiless);
    }
    Ok(status)
}
