//! An HTTP/1 connection: one request after another, until either side closes it.

mod disconnect;
mod wire;
mod write_queue;

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, Waker, ready},
    time::Instant,
};

use gio::prelude::*;

use self::{wire::Http1Wire, write_queue::WriteQueue};
use crate::{
    HttpVersion, MessageHeaders, MessageHeadersType, Status,
    codec::http1::{self, Framing, HeadFinder},
    http::Name,
    limits,
    runtime::{Driver, Timer, yield_now},
    server::{
        ServerMessage,
        connection::{Connection, ConnectionState},
        exchange::{Exchange, RequestBodyInfo},
        message::{Aborted, Outcome, Request},
        settings::Settings,
        target::{Base, Target},
    },
    transport::{ReadBuffer, Transport},
};

/// The start of HTTP/2's preface (RFC 9113, section 3.4), which parses as an HTTP/1 head.
const HTTP2_PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\n";

/// The requests that are answered before other connections get their turn. One read holds thousands.
const YIELD_AFTER: usize = 128;

/// What a connection has read and not parsed, and queued and not sent.
#[derive(Default)]
pub(in crate::server) struct Buffers {
    pub(in crate::server) input: ReadBuffer,
    output: WriteQueue,
}

impl Buffers {
    /// Sends what is queued, and then reads more input. 0 is its end.
    fn poll_input(
        &mut self,
        cx: &mut Context<'_>,
        transport: &Transport,
    ) -> Poll<Result<usize, Aborted>> {
        while !self.output.is_empty() {
            ready!(self.output.poll_send(cx, transport))?;
        }
        transport
            .poll_fill(cx, &mut self.input)
            .map_err(|_| Aborted)
    }

    /// Ready when a request has begun, with `false` if none will.
    fn poll_request(&mut self, cx: &mut Context<'_>, transport: &Transport) -> Poll<bool> {
        loop {
            // Some clients end a body with a line break that it does not count.
            let breaks = self
                .input
                .bytes()
                .iter()
                .take_while(|byte| matches!(byte, b'\r' | b'\n'));
            self.input.consume(breaks.count());
            if !self.input.is_empty() {
                return Poll::Ready(true);
            }
            if !matches!(ready!(self.poll_input(cx, transport)), Ok(1..)) {
                return Poll::Ready(false);
            }
        }
    }

    /// Sends the responses that were waiting for a batch, as far as that goes
    /// without waiting, and tells whether all of them went.
    pub(in crate::server) fn try_flush(&mut self, transport: &Transport) -> bool {
        let mut output = std::mem::take(&mut self.output);
        let mut cx = Context::from_waker(Waker::noop());
        while !output.is_empty() {
            let attempt = Driver::current().enter_eagerly(|| output.poll_send(&mut cx, transport));
            if !matches!(attempt, Poll::Ready(Ok(_))) {
                return false;
            }
        }
        true
    }
}

/// What follows an exchange.
enum Next {
    Request,
    Close,
    /// Close, while the client may still be sending.
    Linger,
    Http2,
}

/// Serves requests. If the client turns out to speak HTTP/2, it returns `first`, still unused.
pub(in crate::server) async fn serve(
    connection: &Arc<Connection>,
    first: ServerMessage,
) -> Option<ServerMessage> {
    let mut timer = Timer::default();
    let mut since = Instant::now();
    let has_input = await_request(connection, &mut timer, since, true).await;
    if !has_input && !is_overdue(connection, since) {
        return None;
    }
    let (mut message, mut started) = (first, Some(since));
    let mut budget = 1..YIELD_AFTER;
    loop {
        // Boxed, so that an idle connection's future is small.
        match Box::pin(exchange(connection, &message, &mut timer, started)).await {
            Next::Request => drop(message),
            Next::Http2 => return Some(message),
            next => {
                if matches!(next, Next::Close) {
                    connection.close();
                }
                connection.emit_disconnected();
                drop(message);
                linger(connection, &mut timer).await;
                return None;
            }
        }
        if budget.next().is_none() {
            budget = 1..YIELD_AFTER;
            yield_now().await;
        }
        since = Instant::now();
        if !await_request(connection, &mut timer, since, false).await {
            return None;
        }
        (message, started) = (ServerMessage::start(connection), None);
    }
}

/// Whether the first head has timed out, which is answered with 408.
fn is_overdue(connection: &Connection, since: Instant) -> bool {
    let limit = connection.core.settings().header_time();
    connection.state() == ConnectionState::Open
        && limit.is_some_and(|limit| since.elapsed() >= limit)
}

/// Waits for the first byte of a request, and tells whether it came.
async fn await_request(
    connection: &Connection,
    timer: &mut Timer,
    since: Instant,
    is_first: bool,
) -> bool {
    poll_fn(|cx| {
        let begun = connection
            .buffers
            .lock()
            .poll_request(cx, connection.transport());
        if let Poll::Ready(has_begun) = begun {
            return Poll::Ready(has_begun && connection.state() != ConnectionState::Closed);
        }
        let settings = connection.core.settings();
        let limit = settings
            .header_time()
            .filter(|_| is_first)
            .or(settings.idle_time());
        let deadline = connection.mark_idle(since, is_first, limit.map(|limit| since + limit));
        timer.poll_until(cx, deadline).map(|()| false)
    })
    .await
}

/// Reads a request and answers it. For a connection's first request, `first` is when the wait for
/// it began.
async fn exchange(
    connection: &Connection,
    message: &ServerMessage,
    timer: &mut Timer,
    first: Option<Instant>,
) -> Next {
    let settings = &*connection.core.settings();
    if first.is_some() {
        connection.mark_busy();
    }
    let Ok(length) = await_head(connection, settings, timer, first).await else {
        message.finish(Outcome::Aborted);
        return Next::Close;
    };
    let (head, has_more) = {
        let input = &mut connection.buffers.lock().input;
        if first.is_some() && settings.http2_enabled && input.bytes().starts_with(HTTP2_PREFACE) {
            return Next::Http2;
        }
        let head = length.and_then(|length| {
            let head = parse(&input.bytes()[..length], connection, settings, message);
            input.consume(length);
            head
        });
        (head, !input.is_empty())
    };

    let mut wire = Http1Wire::new(connection, settings, head.as_ref().ok(), has_more);
    let head = head.map(|head| RequestBodyInfo {
        length: match head.framing {
            Framing::Length(length) => Some(length),
            _ => None,
        },
        expects_continue: head.expects_continue,
    });
    let is_answered = Exchange {
        connection,
        settings,
        message,
        timer,
        wire: &mut wire,
    }
    .run(head)
    .await;
    if is_answered {
        wire.next()
    } else {
        Next::Close
    }
}

/// The length of the head at the start of the input, or the error status to answer with.
async fn await_head(
    connection: &Connection,
    settings: &Settings,
    timer: &mut Timer,
    mut since: Option<Instant>,
) -> Result<Result<usize, Status>, Aborted> {
    let mut finder = HeadFinder::default();
    poll_fn(|cx| {
        let mut buffers = connection.buffers.lock();
        loop {
            let found = finder.find(buffers.input.bytes(), settings.max_header_size as usize);
            if let Some(outcome) = found.transpose() {
                return Poll::Ready(Ok(outcome.map_err(|error| error.status())));
            }
            match buffers.poll_input(cx, connection.transport())? {
                Poll::Ready(0) if may_lack_empty_line(buffers.input.bytes()) => {
                    return Poll::Ready(Ok(Ok(buffers.input.len())));
                }
                Poll::Ready(0) => return Poll::Ready(Err(Aborted)),
                Poll::Ready(_) => {}
                Poll::Pending => break,
            }
        }
        let since = *since.get_or_insert_with(Instant::now);
        let deadline = settings.header_time().map(|limit| since + limit);
        timer
            .poll_until(cx, deadline)
            .map(|()| Ok(Err(Status::REQUEST_TIMEOUT)))
    })
    .await
}

/// Whether the end of the input may stand in for the empty line after `head`, as in libsoup.
/// Not for a request that changes anything: its `Content-Length` or `If-Match` may be cut off.
fn may_lack_empty_line(head: &[u8]) -> bool {
    let safe_methods: [&[u8]; 3] = [b"GET ", b"HEAD ", b"OPTIONS "];
    head.ends_with(b"\n") && safe_methods.iter().any(|method| head.starts_with(method))
}

/// What the connection must remember of a request's head.
struct RequestMeta {
    version: HttpVersion,
    framing: Framing,
    keep_alive: bool,
    expects_continue: bool,
}

/// Puts the request that `head` holds into `message`.
fn parse(
    head: &[u8],
    connection: &Connection,
    settings: &Settings,
    message: &ServerMessage,
) -> Result<RequestMeta, Status> {
    let head = http1::parse_request(head, message.request_headers()).map_err(|error| {
        note_refused_head(head, message);
        error.status()
    })?;
    let target = {
        let fields = message.request_headers().lock();
        let own_name;
        let authority = match fields.one(Name::Host) {
            Some(host) => host,
            None => {
                own_name = own_authority(message);
                own_name.as_bytes()
            }
        };
        Target::parse(
            &head.method,
            head.target,
            &Base {
                settings,
                is_https: connection.is_https(),
                authority,
            },
        )
    };
    let Some(target) = target else {
        message.set_method(head.method);
        return Err(Status::BAD_REQUEST);
    };
    let method = head.method;
    message.set_request(Request { method, target }, head.version);
    Ok(RequestMeta {
        version: head.version,
        framing: head.framing,
        keep_alive: head.keep_alive,
        expects_continue: head.expects_continue,
    })
}

/// Gives `message` the method and version of a head that is refused, as far as they can be read.
fn note_refused_head(head: &[u8], message: &ServerMessage) {
    let fields = MessageHeaders::new(MessageHeadersType::Request);
    let line = crate::head::parse_request(head, &fields);
    // Any client reads HTTP/1.0.
    message.set_http_version(
        line.as_ref()
            .map_or(HttpVersion::Http10, |line| line.version),
    );
    if let Ok(line) = line {
        message.set_method(line.method);
    }
}

/// What stands in for the host that a request does not name.
pub(in crate::server) fn own_authority(message: &ServerMessage) -> String {
    match message
        .local_address()
        .and_downcast::<gio::InetSocketAddress>()
    {
        Some(address) => std::net::SocketAddr::from(address).to_string(),
        None => "localhost".into(),
    }
}

/// Reads on for a while after the last response. See [`limits::LINGER`].
pub(in crate::server) async fn linger(connection: &Connection, timer: &mut Timer) {
    if connection.transport().is_closed() || connection.socket().is_none() {
        return;
    }
    connection.transport().shutdown_write();
    let since = Instant::now();
    poll_fn(|cx| {
        let mut buffers = connection.buffers.lock();
        loop {
            buffers.input.consume(usize::MAX);
            match buffers.poll_input(cx, connection.transport()) {
                Poll::Ready(Ok(1..)) => {}
                Poll::Ready(_) => return Poll::Ready(()),
                Poll::Pending => return timer.poll_until(cx, Some(since + limits::LINGER)),
            }
        }
    })
    .await;
}
