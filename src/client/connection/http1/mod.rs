//! An HTTP/1 connection, and one exchange on it up to the final response's head.

mod body;
mod writer;

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, ready},
};

pub(in crate::client) use self::body::Arrival;
use self::writer::Writer;
use super::{
    CONTINUE_WAIT, Failure, Peer, ended_early, malformed, patience::Patience, upload::Upload,
};
use crate::{
    SessionError, Status,
    client::{Message, exchange::Exchange, message::signals, metrics::Measure, pool::Lease},
    http::{Name, syntax},
    limits,
    net::{self, Driver, ReadBuffer, Transport},
    wire::http1::{HeadFinder, parse_response, response_framing},
};

pub(in crate::client) struct Http1 {
    transport: Transport,
    input: ReadBuffer,
    /// Holds each request's head in turn.
    output: Vec<u8>,
    pub(super) peer: Arc<Peer>,
    _token: Arc<()>,
}

impl Http1 {
    pub(super) fn new(transport: Transport, peer: Peer) -> Box<Self> {
        let token = Arc::new(());
        Box::new(Self {
            transport,
            input: ReadBuffer::default(),
            output: Vec::new(),
            peer: Arc::new(Peer {
                token: Arc::downgrade(&token),
                ..peer
            }),
            _token: token,
        })
    }

    pub(super) fn io_stream(&self) -> gio::IOStream {
        self.transport.io_stream()
    }

    /// The connection, and the bytes that came after the last response.
    pub(in crate::client) fn into_parts(self) -> (Transport, Vec<u8>) {
        (self.transport, self.input.bytes().to_vec())
    }

    /// Whether the server has closed the idle connection, or said something unasked.
    /// Without `probe` it makes no system call, and knows only what has been reported.
    pub(in crate::client) fn is_dead(&mut self, probe: bool) -> bool {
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
    pub(in crate::client) async fn send(
        mut self: Box<Self>,
        lease: Option<Lease>,
        exchange: &Exchange,
    ) -> Result<Arrival, Failure> {
        let message = exchange.message();
        let upload = Upload::of(message)?;
        let mut writer = Writer::new(
            exchange,
            upload,
            std::mem::take(&mut self.output),
            self.peer.proxy.is_some(),
        )?;
        let mut reader = HeadReader {
            exchange,
            transport: &self.transport,
            input: &mut self.input,
            patience: Patience::new(exchange.settings().timeout()),
            finder: HeadFinder::default(),
            informational: 0,
            has_heard: false,
        };
        let sent_whole = match converse(&mut writer, &mut reader).await {
            Err(Failure::Stale(error)) if reader.has_heard => Err(Failure::Final(error)),
            outcome => outcome,
        }?;
        let patience = reader.patience;
        self.output = writer.into_buffer();

        let headers = message.response_headers();
        let framing =
            response_framing(&message.method(), message.status(), headers).map_err(|error| {
                glib::Error::new(
                    SessionError::Encoding,
                    &format!("Unrecognized HTTP response encoding: {error}"),
                )
            })?;
        // With both, a proxy on the way may see the end of the body elsewhere.
        let is_doubtful = {
            let fields = headers.lock();
            fields.has(Name::TransferEncoding) && fields.has(Name::ContentLength)
        };
        let is_reusable = sent_whole
            && !is_doubtful
            && message.is_keepalive()
            && !message.status().is_informational();
        Ok(Arrival::new(self, lease, framing, is_reusable, patience))
    }
}

/// Writes the request while listening for an early answer. True if all of the request was sent.
async fn converse(writer: &mut Writer<'_>, reader: &mut HeadReader<'_>) -> Result<bool, Failure> {
    let (exchange, transport) = (reader.exchange, reader.transport);
    let mut is_answered = false;
    let mut continue_wait = std::pin::pin!(net::sleep(CONTINUE_WAIT));
    let sent = poll_fn(|cx| {
        loop {
            if writer.awaits_continue() && continue_wait.as_mut().poll(cx).is_ready() {
                writer.proceed();
            }
            if let Poll::Ready(outcome) = writer.poll(cx, transport) {
                return Poll::Ready(outcome.map(|()| true));
            }
            if is_answered {
                return Poll::Pending;
            }
            match ready!(reader.poll_head(cx, false))? {
                Status::CONTINUE => writer.proceed(),
                status if !exchange.is_final(status) => {}
                // A server that accepts the request may answer while it reads.
                status if status.is_successful() && !writer.awaits_continue() => is_answered = true,
                _ => {
                    is_answered = true;
                    return Poll::Ready(Ok(false));
                }
            }
        }
    })
    .await;

    let sent_whole = match sent {
        Ok(sent_whole) => sent_whole,
        // A server that refuses a request may close before it has read all of it.
        Err(Failure::Stale(error)) if !is_answered => {
            let answer = net::timeout(Some(CONTINUE_WAIT), reader.final_head()).await;
            return match answer {
                Some(Ok(())) => Ok(false),
                Some(Err(Failure::Stale(cause))) if cause.is::<gio::TlsError>() => {
                    Err(Failure::Final(cause))
                }
                _ => Err(Failure::Stale(error)),
            };
        }
        Err(Failure::Stale(_)) => false,
        Err(failure) => return Err(failure),
    };
    if sent_whole {
        if writer.has_body() && !is_answered {
            let_the_loop_run(exchange.message()).await;
        }
        exchange.wrote_body()?;
    }
    if !is_answered {
        reader.final_head().await?;
    }
    Ok(sent_whole)
}

struct HeadReader<'a> {
    exchange: &'a Exchange,
    transport: &'a Transport,
    input: &'a mut ReadBuffer,
    patience: Patience,
    finder: HeadFinder,
    informational: usize,
    has_heard: bool,
}

impl HeadReader<'_> {
    async fn final_head(&mut self) -> Result<(), Failure> {
        while !self
            .exchange
            .is_final(poll_fn(|cx| self.poll_head(cx, true)).await?)
        {}
        Ok(())
    }

    /// Reads one head onto the message. The time-out is the writer's while that is busy.
    fn poll_head(&mut self, cx: &mut Context<'_>, is_timed: bool) -> Poll<Result<Status, Failure>> {
        let message = self.exchange.message();
        let length = loop {
            if !self.input.is_empty() {
                self.has_heard = true;
                message.stamp(Measure::ResponseStart);
                let found = self
                    .finder
                    .find(self.input.bytes(), limits::RESPONSE_HEAD_SIZE);
                if let Some(length) = found.map_err(malformed)? {
                    break length;
                }
            }
            let mut read = self
                .transport
                .poll_fill(cx, self.input)
                .map_err(Failure::Stale);
            if is_timed {
                read = self.patience.check(cx, read);
            }
            if ready!(read)? == 0 {
                return Poll::Ready(Err(Failure::Stale(ended_early())));
            }
        };
        message.count(Measure::ResponseHeaderBytesReceived, length);
        let line = parse_response(&self.input.bytes()[..length], message.response_headers())
            .inspect_err(|_| message.response_headers().clear())
            .map_err(malformed)?;
        let status = line.status;
        if !self.input.bytes()[..length].is_ascii() {
            message.mend_response_headers();
        }
        message.set_http_version(line.version);
        message.set_status(status, Some(&syntax::text(line.reason)));
        self.input.consume(length);
        if status.is_informational() {
            self.exchange.got_informational(&mut self.informational)?;
        }
        Poll::Ready(Ok(status))
    }
}

/// libsoup reports a body as written only after the main loop has run, so a program
/// that serves itself in the same loop sees the server's signals first.
async fn let_the_loop_run(message: &Message) {
    if !message.is_blocking() && signals::WROTE_BODY.is_heard(message) {
        // One turn for the server to accept the connection, and one to read from it.
        for _ in 0..2 {
            net::yield_now().await;
        }
    }
}
