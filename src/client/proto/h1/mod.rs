//! An HTTP/1 connection, and one exchange on it up to the final response's head.

mod body;
mod heads;
mod writer;

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll},
};

pub(crate) use self::body::Http1Transfer;
use self::{heads::HeadReader, writer::Writer};
use super::{
    CONTINUE_WAIT, ConnectionInfo, Failure, Sent,
    incoming::{Incoming, Progress},
    malformed,
    upload::Upload,
};
use crate::{
    SessionError, Status,
    client::{pool::Lease, session::exchange::Exchange},
    codec::http1::{BodyDecoder, Framing, ParseError, settle_framing},
    http::Name,
    runtime,
    runtime::Driver,
    transport::{ReadBuffer, Transport},
};

pub(crate) struct Http1 {
    transport: Transport,
    input: ReadBuffer,
    /// Holds each request's head in turn.
    output: Vec<u8>,
    pub(crate) peer: Arc<ConnectionInfo>,
    _token: Arc<()>,
}

impl Http1 {
    pub(crate) fn new(transport: Transport, peer: ConnectionInfo) -> Box<Self> {
        let token = Arc::new(());
        Box::new(Self {
            transport,
            input: ReadBuffer::default(),
            output: Vec::new(),
            peer: Arc::new(ConnectionInfo {
                token: Arc::downgrade(&token),
                ..peer
            }),
            _token: token,
        })
    }

    pub(crate) fn io_stream(&self) -> gio::IOStream {
        self.transport.io_stream()
    }

    /// The connection, and the bytes that came after the last response.
    pub(crate) fn into_parts(self) -> (Transport, Vec<u8>) {
        (self.transport, self.input.bytes().to_vec())
    }

    /// Whether the server has closed the idle connection, or said something unasked.
    /// Without `probe` it makes no system call, and knows only what has been reported.
    pub(crate) fn is_dead(&mut self, probe: bool) -> bool {
        let mut cx = Context::from_waker(std::task::Waker::noop());
        let has_hung_up = self.transport.has_hung_up();
        let read = || {
            self.transport
                .poll_fill(&mut cx, &mut self.input)
                .is_ready()
        };
        has_hung_up || (probe && Driver::current().enter_eagerly(read))
    }

    /// Sends the request, and reads responses up to the final one's head.
    pub(crate) async fn send(
        mut self: Box<Self>,
        lease: Option<Lease>,
        exchange: &Exchange,
    ) -> Result<Box<Incoming<Http1Transfer>>, Failure> {
        let message = exchange.message();
        let (upload, head) = (Upload::of(message)?, std::mem::take(&mut self.output));
        let mut writer = Writer::new(message, upload, head, self.peer.proxy.is_some())?;
        let is_secure = self.peer.certificate.is_some();
        let mut reader = HeadReader::new(exchange, &self.transport, &mut self.input, is_secure);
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
                    &format!("Unrecognized HTTP response encoding: {fault}"),
                ),
                _ => malformed(fault),
            })?;
        let length = match body.framing {
            Framing::Length(length) => Some(length),
            _ => None,
        };
        let transfer = Http1Transfer {
            connection: self,
            lease,
            writer,
            decoder: BodyDecoder::for_response(body.framing),
            is_reusable: !body.is_doubtful
                && !is_closed
                && message.is_keepalive()
                && !status.is_informational(),
        };
        Ok(Incoming::start(transfer, progress, length, io_timeout, exchange).await?)
    }
}

/// Writes the request, and reads responses up to the final one's head.
async fn send_until_response(
    writer: &mut Writer,
    reader: &mut HeadReader<'_>,
) -> Result<Progress, Failure> {
    let (exchange, message) = (reader.exchange, reader.exchange.message());
    let progress = match write_until_answered(writer, reader).await {
        Ok(Progress::Whole) => {
            exchange.wrote(&Sent::Whole)?;
            reader.final_head().await?;
            Progress::Whole
        }
        // A server that refuses a request may close before it has read all of it.
        Err(Failure::Stale(error)) => {
            match runtime::timeout(Some(CONTINUE_WAIT), reader.final_head()).await {
                Some(Ok(())) => Progress::Stopped,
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
        && reader.has_more().await
    {
        message.clear_response();
        reader.final_head().await?;
    }
    Ok(progress)
}

/// Writes the request while listening for an early answer. After all of it, none has come yet.
async fn write_until_answered(
    writer: &mut Writer,
    reader: &mut HeadReader<'_>,
) -> Result<Progress, Failure> {
    let (exchange, transport) = (reader.exchange, reader.transport);
    let mut continue_wait = std::pin::pin!(runtime::sleep(CONTINUE_WAIT));
    let mut is_listening = false;
    poll_fn(|cx| {
        loop {
            // Listening comes first, or a server that reads fast would never be heard.
            while is_listening && let Poll::Ready(status) = reader.poll_head(cx) {
                match status? {
                    Status::CONTINUE => writer.proceed(),
                    status if !exchange.is_final(status) => {}
                    status if status.is_informational() || writer.awaits_continue() => {
                        return Poll::Ready(Ok(Progress::Stopped));
                    }
                    _ => return Poll::Ready(Ok(Progress::Unfinished)),
                }
            }
            if writer.awaits_continue() && continue_wait.as_mut().poll(cx).is_ready() {
                writer.proceed();
            }
            while let Poll::Ready(sent) = writer.poll(cx, transport, exchange.message()) {
                reader.io_timeout.reset();
                match sent? {
                    Sent::Whole => return Poll::Ready(Ok(Progress::Whole)),
                    sent => exchange.wrote(&sent)?,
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
