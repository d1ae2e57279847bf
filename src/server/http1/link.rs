//! HTTP/1 as the wire of one exchange.

use std::task::{Context, Poll, ready};

use super::{Next, Terms};
use crate::{
    HttpVersion, MessageHeaders, Status,
    http::{Chunk, Name},
    server::{
        connection::{Connection, Phase},
        exchange::{Failure, Head, Outline, Wire},
        message::Gone,
        settings::Settings,
    },
    wire::http1::{self, BodyDecoder, Framing},
};

/// From this size on, a body is read straight into the chunks that the program gets.
const DIRECT_READ: usize = 64 * 1024;

pub(super) struct Link<'a> {
    connection: &'a Connection,
    decoder: BodyDecoder,
    client_version: HttpVersion,
    reuse: Reuse,
    stage: Stage,
    client: Client,
    /// Whether more input came with the head, as it does from a client that pipelines.
    had_more: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Reuse {
    KeepAlive,
    /// The client asked for the end, so it sends nothing more.
    Declined,
    /// We end the connection, and the client may not have expected that.
    Refused,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    BeforeHead,
    /// The head's first byte has gone ahead. See [`Link::probe`].
    Probed,
    Body(Framing),
}

#[derive(Clone, Copy, PartialEq)]
enum Client {
    Present,
    /// It has stopped sending, and if it has stopped listening too, a reset will tell.
    HalfClosed,
}

impl<'a> Link<'a> {
    /// `terms` is `None` for a malformed request.
    pub(super) fn new(
        connection: &'a Connection,
        settings: &Settings,
        terms: Option<&Terms>,
        had_more: bool,
    ) -> Self {
        let framing = terms.map_or(Framing::Length(0), |terms| terms.framing);
        Self {
            connection,
            decoder: BodyDecoder::for_request(framing, settings.max_header_size as usize),
            client_version: terms.map_or(HttpVersion::Http11, |terms| terms.version),
            reuse: match terms {
                Some(terms) if terms.keep_alive => Reuse::KeepAlive,
                Some(_) if framing != Framing::Chunked => Reuse::Declined,
                _ => Reuse::Refused,
            },
            stage: Stage::BeforeHead,
            client: Client::Present,
            had_more,
        }
    }

    /// What becomes of the connection after a whole response.
    pub(super) fn next(&self) -> Next {
        match self.reuse {
            _ if self.connection.transport().is_closed() => Next::Close,
            Reuse::KeepAlive => Next::Request,
            Reuse::Declined if self.connection.buffers.lock().input.is_empty() => Next::Close,
            Reuse::Declined | Reuse::Refused => Next::Linger,
        }
    }

    fn write_head(&mut self, head: &Head<'_>) {
        let mut buffers = self.connection.buffers.lock();
        let text = buffers.output.text();
        let start = text.len();
        http1::write_response_head(text, head.version, head.status, head.reason, head.fields);
        if self.stage == Stage::Probed {
            text.remove(start);
            self.stage = Stage::BeforeHead;
        }
    }

    /// Sends a byte early, if the response has one that is certain, and tells whether it had.
    ///
    /// A client that hung up and one that only shut down its sending look the
    /// same, until the first answers a byte with a reset.
    fn probe(&mut self) -> bool {
        let output = &mut self.connection.buffers.lock().output;
        match self.stage {
            _ if !output.is_empty() => {}
            Stage::BeforeHead => {
                output.text().push(b'H');
                self.stage = Stage::Probed;
            }
            // Any chunk's size may have a leading zero.
            Stage::Body(Framing::Chunked) => output.text().push(b'0'),
            Stage::Probed | Stage::Body(_) => return false,
        }
        true
    }
}

impl Wire for Link<'_> {
    const SENDS_LATER: bool = false;

    fn poll_body(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<glib::Bytes>, Failure>> {
        loop {
            let mut buffers = self.connection.buffers.lock();
            let decoded = (self.decoder.decode(buffers.input.bytes(), usize::MAX))
                .map_err(|error| Failure::Refused(error.status()))?;
            let (piece, consumed) = (
                (!decoded.data.is_empty()).then(|| decoded.data.into()),
                decoded.consumed,
            );
            buffers.input.consume(consumed);
            if piece.is_some() || self.decoder.is_done() {
                return Poll::Ready(Ok(piece));
            }

            if self.decoder.data_ahead() >= DIRECT_READ as u64 && buffers.output.is_empty() {
                buffers.input.release();
                let mut data = Vec::with_capacity(DIRECT_READ);
                let Ok(count @ 1..) = ready!(self.connection.transport().poll_append(
                    cx,
                    &mut data,
                    DIRECT_READ
                )) else {
                    return Poll::Ready(Err(Failure::Gone));
                };
                self.decoder.skip_data(count);
                data.shrink_to_fit();
                return Poll::Ready(Ok(Some(glib::Bytes::from_owned(data))));
            }
            if ready!(buffers.poll_input(cx, self.connection.transport()))? == 0 {
                return Poll::Ready(Err(Failure::Gone));
            }
        }
    }

    fn take_trailers(&mut self) -> Option<MessageHeaders> {
        self.decoder.take_trailers()
    }

    fn abandon_request(&mut self) {
        self.reuse = Reuse::Refused;
    }

    fn abandon_response(&mut self) {
        (self.connection.buffers.lock()).send_rest(self.connection.transport());
    }

    fn queue_interim(&mut self, head: Head<'_>) -> Result<(), Gone> {
        // An HTTP/1.0 client would take it for the final response.
        if self.client_version != HttpVersion::Http10 || head.status == Status::SWITCHING_PROTOCOLS
        {
            self.write_head(&head);
        }
        Ok(())
    }

    fn queue_head(&mut self, head: Head<'_>, body: Outline) -> Result<(), Gone> {
        let says_close = !head.fields.keeps_alive(head.version);
        let must_close = says_close
            || body.framing == Framing::UntilClose
            || self.connection.phase() != Phase::Open;
        if must_close && self.reuse == Reuse::KeepAlive {
            self.reuse = Reuse::Refused;
        }
        if self.reuse == Reuse::Refused && !says_close && body.framing != Framing::UntilClose {
            head.fields.replace(Name::Connection, "close");
        }
        // The head is probe enough for a client that has stopped sending by now.
        if body.is_streamed && self.connection.transport().check_hung_up() {
            self.client = Client::HalfClosed;
        }
        self.write_head(&head);
        self.stage = Stage::Body(body.framing);
        Ok(())
    }

    fn queue_data(&mut self, data: Chunk) -> bool {
        let output = &mut self.connection.buffers.lock().output;
        if self.stage == Stage::Body(Framing::Chunked) {
            http1::write_chunk_start(output.text(), data.len());
            output.push(data);
            output.text().extend_from_slice(http1::CHUNK_END);
        } else {
            output.push(data);
        }
        output.is_full()
    }

    fn queue_end(&mut self, trailers: Option<&MessageHeaders>) {
        if self.stage == Stage::Body(Framing::Chunked) {
            http1::write_last_chunk(self.connection.buffers.lock().output.text(), trailers);
        }
    }

    fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<Result<bool, Gone>> {
        let spent = {
            let mut buffers = self.connection.buffers.lock();
            let spent = buffers.output.poll_send(cx, self.connection.transport());
            if spent.is_pending() {
                buffers.input.release();
            }
            spent
        };
        spent.map_ok(|spent| spent.is_some())
    }

    fn can_batch(&self) -> bool {
        self.had_more && self.reuse == Reuse::KeepAlive && {
            let buffers = self.connection.buffers.lock();
            !buffers.input.is_empty() && !buffers.output.borrows() && !buffers.output.is_full()
        }
    }

    fn poll_gone(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let transport = self.connection.transport();
        self.connection.buffers.lock().input.release();
        if self.client == Client::Present {
            ready!(transport.poll_hangup(cx));
            if !self.probe() {
                return Poll::Ready(());
            }
            self.client = Client::HalfClosed;
        }
        transport.poll_broken(cx)
    }
}
