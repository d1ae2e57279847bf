//! An HTTP/1 connection, and one exchange on it up to the final response's head.

mod body;
mod heads;
mod writer;

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll},
};

use self::{body::Http1Transfer, heads::HeadReader, writer::Writer};
use super::{
    CONTINUE_WAIT, Connection, Failure, IncomingResponse, Observer, RawConnection, ResponseFuture,
    Sent,
    incoming::{Incoming, UploadProgress},
    is_final, malformed,
    upload::Upload,
    with_token,
};
use crate::{
    SessionError, Status,
    client::message::ConnectionInfo,
    codec::http1::{BodyDecoder, Framing, ParseError, settle_framing},
    http::Name,
    runtime,
    runtime::Driver,
    transport::{ReadBuffer, Transport},
};

struct Http1 {
    transport: Transport,
    input: ReadBuffer,
    /// Holds each request's head in turn.
    output: Vec<u8>,
    info: Arc<ConnectionInfo>,
    _token: Arc<()>,
}

pub(crate) fn start(raw: RawConnection) -> Box<dyn Connection> {
    let (info, _token) = with_token(raw.info);
    Box::new(Http1 {
        transport: raw.transport,
        input: raw.unread.into(),
        output: Vec::new(),
        info,
        _token,
    })
}

impl Connection for Http1 {
    fn info(&self) -> &Arc<ConnectionInfo> {
        &self.info
    }

    /// Input that no request asked for also counts as the end.
    fn is_dead(&mut self, probe: bool) -> bool {
        let mut cx = Context::from_waker(std::task::Waker::noop());
        let has_hung_up = self.transport.has_hung_up();
        let read = || {
            self.transport
                .poll_fill(&mut cx, &mut self.input)
                .is_ready()
        };
        has_hung_up || (probe && Driver::current().enter_eagerly(read))
    }

    fn send(self: Box<Self>, observer: &dyn Observer) -> ResponseFuture<'_> {
        Box::pin(self.request(observer))
    }
}

impl Http1 {
    async fn request(
        mut self: Box<Self>,
        observer: &dyn Observer,
    ) -> Result<Box<dyn IncomingResponse>, Failure> {
        let message = observer.message();
        let (upload, head) = (Upload::of(message)?, std::mem::take(&mut self.output));
        let mut writer = Writer::new(message, upload, head, self.info.proxy.is_some())?;
        let is_secure = self.info.certificate.is_some();
        let mut reader = HeadReader::new(observer, &self.transport, &mut self.input, is_secure);
        let progress = match send_until_response(&mut writer, &mut reader).await {
            Err(Failure::Stale(error)) if reader.has_response_begun => Err(Failure::Final(error)),
            outcome => outcome,
        }?;
        let (io_timeout, is_closed) = (reader.io_timeout, reader.is_closed);

        let (status, headers) = (message.status(), message.response_headers());
        let body = settle_framing(&message.method(), status, message.http_version(), headers)
            .map_err(|fault| match fault {
                ParseError::UNKNOWN_CODING => glib::Error::new(
                    SessionError::Encoding,
                    &tr!(
                        "Unrecognized HTTP response encoding: {fault}",
                        fault = fault
                    ),
                ),
                _ => malformed(fault),
            })?;
        let length = match body.framing {
            Framing::Length(length) => Some(length),
            _ => None,
        };
        let transfer = Http1Transfer {
            connection: self,
            writer,
            decoder: BodyDecoder::for_response(body.framing),
            is_reusable: !body.is_doubtful
                && !is_closed
                && message.is_keepalive()
                && !status.is_informational(),
        };
        Incoming::start(transfer, progress, length, io_timeout, observer).await
    }
}

/// Writes the request, and reads responses up to the final one's head.
async fn send_until_response(
    writer: &mut Writer,
    reader: &mut HeadReader<'_>,
) -> Result<UploadProgress, Failure> {
    let (observer, message) = (reader.observer, reader.observer.message());
    let progress = match write_until_answered(writer, reader).await {
        Ok(UploadProgress::Whole) => {
            observer.wrote(&Sent::Whole)?;
            reader.final_head().await?;
            UploadProgress::Whole
        }
        // A server that refuses a request may close before it has read all of it.
        Err(Failure::Stale(error)) => {
            match runtime::timeout(Some(CONTINUE_WAIT), reader.final_head()).await {
                Some(Ok(())) => UploadProgress::Stopped,
                Some(Err(Failure::Stale(cause))) if cause.is::<gio::TlsError>() => {
                    return Err(Failure::Final(cause));
                }
                _ => return Err(Failure::Stale(error)),
            }
        }
        outcome => outcome?,
    };
    // A 101 that nobody asked for switches nothing, if another response follows it.
    while message.status() == Status::SWITCHING_PROTOCOLS
        && !message.request_headers().lock().has(Name::Upgrade)
        && reader.has_next_response().await
    {
        message.clear_response();
        reader.final_head().await?;
    }
    Ok(progress)
}

/// Writes the request while listening for an early answer. [`UploadProgress::Whole`] means that none came.
async fn write_until_answered(
    writer: &mut Writer,
    reader: &mut HeadReader<'_>,
) -> Result<UploadProgress, Failure> {
    let (observer, transport) = (reader.observer, reader.transport);
    let mut continue_wait = std::pin::pin!(runtime::sleep(CONTINUE_WAIT));
    let mut is_listening = false;
    poll_fn(|cx| {
        loop {
            // Read first, or an early answer would go unnoticed while the server keeps accepting data.
            while is_listening && let Poll::Ready(status) = reader.poll_head(cx) {
                match status? {
                    Status::CONTINUE => writer.proceed(),
                    status if !is_final(status) => {}
                    status if status.is_informational() || writer.awaits_continue() => {
                        return Poll::Ready(Ok(UploadProgress::Stopped));
                    }
                    _ => return Poll::Ready(Ok(UploadProgress::Unfinished)),
                }
            }
            if writer.awaits_continue() && continue_wait.as_mut().poll(cx).is_ready() {
                writer.proceed();
            }
            while let Poll::Ready(sent) = writer.poll(cx, transport, observer.message()) {
                reader.io_timeout.reset();
                match sent? {
                    Sent::Whole => return Poll::Ready(Ok(UploadProgress::Whole)),
                    sent => observer.wrote(&sent)?,
                }
            }
            if std::mem::replace(&mut is_listening, true) {
                break;
            }
        }
        if writer.awaits_body_stream() {
            reader.io_timeout.reset();
            return Poll::Pending;
        }
        (reader.io_timeout.poll_expired(cx, None)).map(|error| Err(error.into()))
    })
    .await
}
