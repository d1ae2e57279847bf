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

use super::{
    Connection, Failure, Observer, RawConnection, ReleaseGuard, Sent, UploadReporter,
    timeout::IoTimeout,
};
use crate::{
    Status, client::Message, codec::ReadBuffer, http::Name, limits, runtime::Timer,
    transport::ByteSource,
};

/// How long a request's stream may have nothing to give while a part of the response waits.
/// After that, the program is taken to wait for the response.
const BODY_STREAM_WAIT: Duration = Duration::from_secs(1);

/// What one read of a body gave.
#[derive(Clone, Copy, Default)]
pub(super) struct Received {
    pub(super) data: usize,
    pub(super) framing: usize,
}

/// Both directions of an exchange, after the final head.
pub(super) trait Transfer: Sized + Send + 'static {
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

    /// When the server last sent a keep-alive, which extends the time-out.
    fn last_keepalive(&self) -> Option<Instant> {
        None
    }

    /// Keeps new requests off a multiplexed connection.
    fn retire_connection(&self) {}

    /// Ends the transfer after a whole response. Returns a connection that can carry the next request.
    fn finish(self, _is_sent: bool) -> Option<Box<dyn Connection>> {
        None
    }

    /// Gives up the connection, if the protocol lets another take it over.
    fn into_raw(self) -> Option<RawConnection> {
        None
    }
}

/// A response whose head is on the message, and whose body is still to be read.
pub(crate) trait IncomingResponse {
    /// The length of the body, if the head tells it.
    fn length(&self) -> Option<u64>;

    /// Keeps new requests off a multiplexed connection.
    fn retire_connection(&self);

    fn into_body(self: Box<Self>, guard: ReleaseGuard) -> Box<dyn ByteSource>;

    /// Takes the connection, after a response that switches protocols or opens a tunnel.
    fn into_raw(self: Box<Self>) -> Option<RawConnection>;
}

/// How far the request had come when its response began.
pub(super) enum UploadProgress {
    Whole,
    Stopped,
    Unfinished,
}

enum UploadState {
    Whole,
    Stopped,
    /// It goes on to its own end.
    Wanted(UploadReporter),
    /// It goes on only while the response does, since a server may finish that after the request.
    Refused(UploadReporter),
}

pub(super) struct Incoming<T> {
    /// `None` once the exchange has ended.
    transfer: Option<T>,
    upload: UploadState,
    /// What has been read ahead, the framing that came with it, and the error that followed it.
    ahead: ReadBuffer,
    framing: usize,
    failure: Option<glib::Error>,
    length: Option<u64>,
    io_timeout: IoTimeout,
    message: Message,
    /// Dropped after `transfer`, so that a connection closes before its place is free.
    guard: Option<ReleaseGuard>,
}

impl<T: Transfer> Incoming<T> {
    /// Ready when the response is the program's to read. `length` is that of its body.
    pub(super) async fn start(
        transfer: T,
        progress: UploadProgress,
        length: Option<u64>,
        io_timeout: IoTimeout,
        observer: &dyn Observer,
    ) -> Result<Box<dyn IncomingResponse>, Failure> {
        let message = observer.message().clone();
        let upload = match progress {
            UploadProgress::Whole => UploadState::Whole,
            UploadProgress::Stopped => UploadState::Stopped,
            UploadProgress::Unfinished if needs_whole_request(&message) => {
                UploadState::Wanted(observer.upload_reporter())
            }
            UploadProgress::Unfinished => UploadState::Refused(observer.upload_reporter()),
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
            guard: None,
        });
        let (mut timer, mut deadline) = (Timer::default(), None);
        poll_fn(|cx| {
            while matches!(this.upload, UploadState::Wanted(_)) {
                let has_read = this.read_ahead(cx);
                if this.poll_upload(cx)?.is_ready() {
                    deadline = None;
                    observer.check_cancelled()?;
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
            Poll::Ready(Ok::<_, glib::Error>(()))
        })
        .await?;
        this.io_timeout.reset();
        Ok(this)
    }

    fn is_received(&self) -> bool {
        self.transfer.as_ref().is_none_or(T::is_received)
    }

    fn awaits_body_stream(&self) -> bool {
        matches!(self.upload, UploadState::Wanted(_))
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
            Poll::Ready(Err(error)) => {
                (self.failure, self.upload) = (Some(error), UploadState::Stopped)
            }
        }
        true
    }

    /// Ready if it wrote something, or if the upload has just ended.
    fn poll_upload(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), glib::Error>> {
        let (UploadState::Wanted(reporter) | UploadState::Refused(reporter), Some(transfer)) =
            (&self.upload, &mut self.transfer)
        else {
            return Poll::Pending;
        };
        match ready!(transfer.poll_send(cx, &self.message)) {
            Ok(sent) => {
                self.io_timeout.reset();
                reporter(&sent);
                if let Sent::Whole = sent {
                    self.upload = UploadState::Whole;
                }
            }
            Err(Failure::Final(error)) => return Poll::Ready(Err(error)),
            Err(_) => self.upload = UploadState::Stopped,
        }
        Poll::Ready(Ok(()))
    }

    /// Ready when a server that has answered in full has stopped reading. That is not an error.
    fn poll_rest_of_upload(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if let Some(limit) = T::UPLOAD_WAIT {
            self.io_timeout.shorten(limit);
        }
        ready!(self.poll_io_timeout(cx, None));
        self.upload = UploadState::Stopped;
        Poll::Ready(())
    }

    fn poll_timeout(&mut self, cx: &mut Context<'_>) -> Poll<glib::Error> {
        let keepalive = self.transfer.as_ref().and_then(T::last_keepalive);
        let error = ready!(self.poll_io_timeout(cx, keepalive));
        // When a stream times out, the whole connection may have stopped answering.
        self.transfer.iter().for_each(T::retire_connection);
        Poll::Ready(error)
    }

    /// Time spent waiting for the program's body stream does not count against the server.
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
        let is_done =
            |it: &mut T| it.is_received() && !matches!(self.upload, UploadState::Wanted(_));
        if let Some(transfer) = self.transfer.take_if(is_done) {
            let connection = transfer.finish(matches!(self.upload, UploadState::Whole));
            if let Some((release, connection)) = self.guard.take().zip(connection) {
                release(connection);
            }
        }
    }
}

impl<T: Transfer> IncomingResponse for Incoming<T> {
    fn length(&self) -> Option<u64> {
        self.length
    }

    fn retire_connection(&self) {
        self.transfer.iter().for_each(T::retire_connection);
    }

    fn into_body(mut self: Box<Self>, guard: ReleaseGuard) -> Box<dyn ByteSource> {
        self.guard = Some(guard);
        self.release_if_done();
        self
    }

    fn into_raw(self: Box<Self>) -> Option<RawConnection> {
        self.transfer?.into_raw()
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
