//! A response's body, and the rest of a request that the server answered early.
//!
//! A program expects its request to be written when `send` returns, and may never read the
//! response. But a server that echoes reads on only while its own output is read. So after an
//! early success the upload goes on, and the response is read ahead. If that is not enough,
//! `send` returns, and the upload moves whenever a read of the response would wait.

use std::{
    future::poll_fn,
    task::{Context, Poll, ready},
    time::{Duration, Instant},
};

use super::{ConnectionSlot, Failure, Sent, timeout::IoTimeout};
use crate::{
    Status,
    client::{
        Message,
        feature::Body,
        session::exchange::{Exchange, Reporter},
    },
    codec::ReadBuffer,
    http::Name,
    limits,
    runtime::Timer,
    transport::ByteSource,
};

/// How long a request's stream may have nothing to give while a part of the response waits.
/// After that, the program is taken to wait for the response.
const BODY_STREAM_WAIT: Duration = Duration::from_secs(1);

/// What one read of a body gave.
#[derive(Clone, Copy, Default)]
pub(crate) struct Received {
    pub(super) data: usize,
    pub(super) framing: usize,
}

/// Both directions of an exchange, after the final head.
pub(crate) trait Transfer: Send + 'static {
    /// How long the server may take nothing once its response is whole, if not the session's `timeout`.
    const UPLOAD_WAIT: Option<Duration>;

    /// Writes more of the request. [`Failure::Stale`] says that the server takes no more.
    fn poll_send(&mut self, cx: &mut Context<'_>, message: &Message)
    -> Poll<Result<Sent, Failure>>;

    /// Whether it is the program's stream that the upload waits for.
    fn awaits_body_stream(&self) -> bool;

    /// Reads into `buffer`. It may find only framing.
    fn poll_receive(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
        message: &Message,
    ) -> Poll<Result<Received, glib::Error>>;

    /// Whether the response has been read to its end.
    fn is_received(&self) -> bool;

    /// When the server last showed, by other means than the response, that it is at work.
    fn last_keepalive(&self) -> Option<Instant> {
        None
    }

    fn on_timeout(&self) {}

    /// Frees the connection after a whole response.
    fn release(self, is_sent: bool, slot: Option<&ConnectionSlot>);
}

/// How far the request had come when its response began.
pub(super) enum Progress {
    Whole,
    Stopped,
    Unfinished,
}

enum Upload {
    Whole,
    Stopped,
    /// It goes on to its own end.
    Wanted(Reporter),
    /// It goes on only while the response does, since a server may finish that after the request.
    Refused(Reporter),
}

pub(crate) struct Incoming<T> {
    /// `None` once the exchange has ended.
    transfer: Option<T>,
    upload: Upload,
    /// What has been read ahead, the framing that came with it, and the error that followed it.
    ahead: ReadBuffer,
    framing: usize,
    failure: Option<glib::Error>,
    length: Option<u64>,
    io_timeout: IoTimeout,
    message: Message,
    slot: Option<ConnectionSlot>,
}

impl<T: Transfer> Incoming<T> {
    /// Ready when the response is the program's to read. `length` is that of its body.
    pub(super) async fn start(
        transfer: T,
        progress: Progress,
        length: Option<u64>,
        io_timeout: IoTimeout,
        exchange: &Exchange,
    ) -> Result<Box<Self>, glib::Error> {
        let message = exchange.message().clone();
        let upload = match progress {
            Progress::Whole => Upload::Whole,
            Progress::Stopped => Upload::Stopped,
            Progress::Unfinished if needs_whole_request(&message) => {
                Upload::Wanted(exchange.reporter())
            }
            Progress::Unfinished => Upload::Refused(exchange.reporter()),
        };
        let mut this = Box::new(Self {
            transfer: Some(transfer),
            upload,
            ahead: ReadBuffer::default(),
            framing: 0,
            failure: None,
            length,
            io_timeout,
            message,
            slot: None,
        });
        let (mut timer, mut deadline) = (Timer::default(), None);
        poll_fn(|cx| {
            while matches!(this.upload, Upload::Wanted(_)) {
                let has_read = this.read_ahead(cx);
                if this.poll_upload(cx)?.is_ready() {
                    deadline = None;
                    exchange.check_cancelled()?;
                } else if !has_read {
                    return match (this.awaits_body_stream(), this.ahead.bytes().len()) {
                        _ if this.is_received() => this.poll_rest_of_upload(cx).map(Ok),
                        (false, limits::RESPONSE_READ_AHEAD..) => Poll::Ready(Ok(())),
                        (true, 1..) => {
                            let deadline =
                                deadline.get_or_insert(Instant::now() + BODY_STREAM_WAIT);
                            timer.poll_until(cx, Some(*deadline)).map(Ok)
                        }
                        _ => this.poll_timeout(cx).map(Err),
                    };
                }
            }
            Poll::Ready(Ok(()))
        })
        .await?;
        this.io_timeout.reset();
        Ok(this)
    }

    pub(crate) fn length(&self) -> Option<u64> {
        self.length
    }

    pub(super) fn transfer(&self) -> Option<&T> {
        self.transfer.as_ref()
    }

    pub(super) fn into_transfer(self) -> Option<T> {
        self.transfer
    }

    pub(super) fn into_body(mut self: Box<Self>, slot: Option<ConnectionSlot>) -> Body {
        self.slot = slot;
        self.release_if_done();
        self
    }

    fn is_received(&self) -> bool {
        self.transfer.as_ref().is_none_or(T::is_received)
    }

    fn awaits_body_stream(&self) -> bool {
        matches!(self.upload, Upload::Wanted(_))
            && self.transfer.as_ref().is_some_and(T::awaits_body_stream)
    }

    /// True if that made progress.
    fn read_ahead(&mut self, cx: &mut Context<'_>) -> bool {
        let has_room = self.ahead.bytes().len() < limits::RESPONSE_READ_AHEAD;
        let Some(transfer) = (self.transfer.as_mut()).filter(|it| has_room && !it.is_received())
        else {
            return false;
        };
        let read = self.ahead.poll_fill(|buffer| {
            let received = ready!(transfer.poll_receive(cx, buffer, &self.message))?;
            self.framing += received.framing;
            Poll::Ready(Ok(received.data))
        });
        match read {
            Poll::Pending => return false,
            Poll::Ready(Ok(())) => self.io_timeout.reset(),
            Poll::Ready(Err(error)) => (self.failure, self.upload) = (Some(error), Upload::Stopped),
        }
        true
    }

    /// Ready if it wrote something, or if the upload has just ended.
    fn poll_upload(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), glib::Error>> {
        let (Upload::Wanted(reporter) | Upload::Refused(reporter), Some(transfer)) =
            (&self.upload, &mut self.transfer)
        else {
            return Poll::Pending;
        };
        match ready!(transfer.poll_send(cx, &self.message)) {
            Ok(sent) => {
                self.io_timeout.reset();
                reporter.wrote(&sent);
                if let Sent::Whole = sent {
                    self.upload = Upload::Whole;
                }
            }
            Err(Failure::Final(error)) => return Poll::Ready(Err(error)),
            Err(_) => self.upload = Upload::Stopped,
        }
        Poll::Ready(Ok(()))
    }

    /// Ready when a server that has answered in full has stopped reading. Its answer stands.
    fn poll_rest_of_upload(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if let Some(limit) = T::UPLOAD_WAIT {
            self.io_timeout.shorten(limit);
        }
        ready!(self.poll_io_timeout(cx, None));
        self.upload = Upload::Stopped;
        Poll::Ready(())
    }

    fn poll_timeout(&mut self, cx: &mut Context<'_>) -> Poll<glib::Error> {
        let keepalive = self.transfer.as_ref().and_then(T::last_keepalive);
        let error = ready!(self.poll_io_timeout(cx, keepalive));
        self.transfer.iter().for_each(T::on_timeout);
        Poll::Ready(error)
    }

    /// A wait for the program is not the server's silence.
    fn poll_io_timeout(
        &mut self,
        cx: &mut Context<'_>,
        keepalive: Option<Instant>,
    ) -> Poll<glib::Error> {
        if self.awaits_body_stream() {
            self.io_timeout.reset();
            return Poll::Pending;
        }
        self.io_timeout.poll_expired(cx, keepalive)
    }

    /// Frees the connection with the body's last byte, not only when the reader asks for more.
    fn release_if_done(&mut self) {
        let is_done = |it: &mut T| it.is_received() && !matches!(self.upload, Upload::Wanted(_));
        if let Some(transfer) = self.transfer.take_if(is_done) {
            transfer.release(matches!(self.upload, Upload::Whole), self.slot.as_ref());
        }
    }
}

impl<T: Transfer> ByteSource for Incoming<T> {
    fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
        if !self.ahead.bytes().is_empty() || self.framing > 0 {
            let count = self.ahead.move_to(buffer);
            (self.message).got_body_data(count + std::mem::take(&mut self.framing));
            if count > 0 {
                return Poll::Ready(Ok(count));
            }
        }
        self.failure.take().map_or(Ok(()), Err)?;
        while let Some(transfer) = &mut self.transfer {
            let read = match transfer.is_received() {
                true => Poll::Pending,
                false => transfer.poll_receive(cx, buffer, &self.message)?,
            };
            if let Poll::Ready(Received { data, framing }) = read {
                self.io_timeout.reset();
                self.release_if_done();
                self.message.got_body_data(data + framing);
                if data > 0 {
                    return Poll::Ready(Ok(data));
                }
                continue;
            }
            if self.poll_upload(cx)?.is_pending() {
                match self.is_received() {
                    true => ready!(self.poll_rest_of_upload(cx)),
                    false => return self.poll_timeout(cx).map(Err),
                }
            }
            self.release_if_done();
        }
        Poll::Ready(Ok(0))
    }
}

/// Whether the server that gave this early answer still needs all of the request.
/// NTLM and Negotiate do, since their next step must use the same connection.
fn needs_whole_request(message: &Message) -> bool {
    let name = match message.status() {
        Status::UNAUTHORIZED => Name::WwwAuthenticate,
        Status::PROXY_AUTHENTICATION_REQUIRED => Name::ProxyAuthenticate,
        status => return status.is_successful(),
    };
    let has_token = |challenge: &[u8]| {
        let challenge = challenge.to_ascii_lowercase();
        challenge.starts_with(b"ntlm ") || challenge.starts_with(b"negotiate ")
    };
    message.response_headers().lock().all(name).any(has_token)
}
