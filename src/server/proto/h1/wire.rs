//! HTTP/1 as the wire of one exchange.

use std::{
    task::{Context, Poll, ready},
    time::Instant,
};

use gio::prelude::*;

use super::{Next, RequestMeta, disconnect::DisconnectWatch};
use crate::{
    HttpVersion, MessageHeaders, MessageHeadersType, Status,
    codec::http1::{self, BodyDecoder, Framing},
    http::{Chunk, Name},
    limits,
    runtime::Timer,
    server::{
        connection::{Connection, ConnectionState},
        exchange::{Failure, Head, ResponseBodyInfo, Wire},
        message::Aborted,
        settings::Settings,
    },
    transport::Transport,
};

/// From this size on, a body is read straight into the chunks that the program gets.
const DIRECT_READ: usize = 64 * 1024;

pub(super) struct Http1Wire<'a> {
    connection: &'a Connection,
    decoder: BodyDecoder,
    client_version: HttpVersion,
    reuse: Reuse,
    /// The framing of the response's body, once its head is queued.
    framing: Option<Framing>,
    disconnect: DisconnectWatch,
    upload: Upload,
    timer: Timer,
    /// Whether more input came with the head, as it does from a client that pipelines.
    had_more: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Reuse {
    KeepAlive,
    /// The client asked for `Connection: close`, so it sends nothing more.
    ClosedByClient,
    /// The server closes the connection, and the client may still be sending.
    ClosedByServer,
}

/// How far the request's body has been handed to the exchange.
#[derive(Clone, Copy)]
enum Upload {
    Open,
    /// The client has disconnected. The unread rest of the body is kept until this deadline.
    Expiring(Instant),
    Done,
}

impl<'a> Http1Wire<'a> {
    /// `meta` is `None` for a malformed request.
    pub(super) fn new(
        connection: &'a Connection,
        settings: &Settings,
        meta: Option<&RequestMeta>,
        had_more: bool,
    ) -> Self {
        let framing = meta.map_or(Framing::Length(0), |meta| meta.framing);
        Self {
            connection,
            decoder: BodyDecoder::for_request(framing, settings.max_header_size as usize),
            client_version: meta.map_or(HttpVersion::Http11, |meta| meta.version),
            reuse: match meta {
                Some(meta) if meta.keep_alive => Reuse::KeepAlive,
                Some(_) if framing != Framing::Chunked => Reuse::ClosedByClient,
                _ => Reuse::ClosedByServer,
            },
            framing: None,
            disconnect: DisconnectWatch::default(),
            upload: match framing {
                Framing::Length(0) => Upload::Done,
                _ => Upload::Open,
            },
            timer: Timer::default(),
            had_more,
        }
    }

    /// What becomes of the connection after a whole response.
    pub(super) fn next(&self) -> Next {
        match self.reuse {
            _ if self.connection.transport().is_closed() => Next::Close,
            Reuse::KeepAlive => Next::Request,
            Reuse::ClosedByClient if self.connection.buffers.lock().input.is_empty() => Next::Close,
            Reuse::ClosedByClient | Reuse::ClosedByServer => Next::Linger,
        }
    }

    /// Whether the input that has arrived may hold the rest of the request's body.
    fn may_have_whole_body(&self) -> bool {
        let socket = self.connection.socket().filter(|it| !it.is_closed());
        let in_kernel = socket.map_or(0, |socket| socket.available_bytes().max(0));
        let unread = self.connection.buffers.lock().input.len() as u64 + in_kernel as u64;
        self.decoder.is_done() || unread >= self.decoder.data_ahead().max(1)
    }

    /// Answers 400 to a client whose input ends within the body. The program sees an aborted
    /// request.
    fn reject_cut_body(&self) {
        let headers = MessageHeaders::new(MessageHeadersType::Response);
        headers.set_content_length(0);
        headers.append("Connection", "close");
        self.write_head(&Head {
            version: self.client_version,
            status: Status::BAD_REQUEST,
            reason: None,
            fields: &mut headers.lock(),
        });
    }

    fn write_head(&self, head: &Head<'_>) {
        let mut buffers = self.connection.buffers.lock();
        let text = buffers.output.text();
        http1::write_response_head(text, head.version, head.status, head.reason, head.fields);
    }
}

impl Wire for Http1Wire<'_> {
    const SENDS_LATER: bool = false;

    fn poll_body(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<glib::Bytes>, Failure>> {
        self.upload = Upload::Open;
        loop {
            let mut buffers = self.connection.buffers.lock();
            let decoded = (self.decoder.decode(buffers.input.bytes(), usize::MAX))
                .map_err(|error| Failure::Refused(error.status()))?;
            let (piece, consumed) = (
                (!decoded.data.is_empty()).then(|| decoded.data.into()),
                decoded.consumed,
            );
            buffers.input.consume(consumed);
            if piece.is_some() {
                return Poll::Ready(Ok(piece));
            }
            if self.decoder.is_done() {
                self.upload = Upload::Done;
                return Poll::Ready(Ok(None));
            }

            if self.decoder.data_ahead() >= DIRECT_READ as u64 && buffers.output.is_empty() {
                buffers.input.release();
                let mut data = Vec::with_capacity(DIRECT_READ);
                let transport = self.connection.transport();
                let count = ready!(transport.poll_append(cx, &mut data, DIRECT_READ))
                    .map_err(|_| Aborted)?;
                if count == 0 {
                    break;
                }
                self.decoder.skip_data(count);
                data.shrink_to_fit();
                return Poll::Ready(Ok(Some(glib::Bytes::from_owned(data))));
            }
            if ready!(buffers.poll_input(cx, self.connection.transport()))? == 0 {
                break;
            }
        }
        self.reject_cut_body();
        Poll::Ready(Err(Failure::Aborted))
    }

    fn take_trailers(&mut self) -> Option<MessageHeaders> {
        self.decoder.take_trailers()
    }

    fn abandon_request(&mut self) {
        (self.reuse, self.upload) = (Reuse::ClosedByServer, Upload::Done);
    }

    fn abandon_response(&mut self) {
        let transport = self.connection.transport();
        self.connection.buffers.lock().try_flush(transport);
        if self.framing == Some(Framing::UntilClose) {
            transport.reset();
        }
    }

    fn queue_interim(&mut self, head: Head<'_>) -> Result<(), Aborted> {
        // An HTTP/1.0 client would take it for the final response.
        if self.client_version != HttpVersion::Http10 || head.status == Status::SWITCHING_PROTOCOLS
        {
            self.write_head(&head);
        }
        Ok(())
    }

    fn queue_head(&mut self, head: Head<'_>, body: ResponseBodyInfo) -> Result<(), Aborted> {
        let says_close = !head.fields.keeps_alive(head.version);
        let must_close = says_close
            || body.framing == Framing::UntilClose
            || self.connection.state() != ConnectionState::Open;
        if must_close && self.reuse == Reuse::KeepAlive {
            self.reuse = Reuse::ClosedByServer;
        }
        let is_surprise = !says_close || head.version != self.client_version;
        if self.reuse == Reuse::ClosedByServer && is_surprise && body.framing != Framing::UntilClose
        {
            head.fields.replace(Name::Connection, "close");
        }
        self.write_head(&head);
        self.framing = Some(body.framing);
        Ok(())
    }

    fn queue_data(&mut self, data: Chunk) -> bool {
        let output = &mut self.connection.buffers.lock().output;
        if self.framing == Some(Framing::Chunked) {
            http1::write_chunk_start(output.text(), data.len());
            output.push(data);
            output.text().extend_from_slice(http1::CHUNK_END);
        } else {
            output.push(data);
        }
        output.is_full()
    }

    fn queue_end(&mut self, trailers: Option<&MessageHeaders>) {
        if self.framing == Some(Framing::Chunked) {
            http1::write_last_chunk(self.connection.buffers.lock().output.text(), trailers);
        }
    }

    fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<Result<bool, Aborted>> {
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

    fn unframed_transport(&self) -> Option<&Transport> {
        (self.framing != Some(Framing::Chunked)).then(|| &**self.connection.transport())
    }

    fn can_batch(&self) -> bool {
        self.had_more && self.reuse == Reuse::KeepAlive && {
            let buffers = self.connection.buffers.lock();
            !buffers.input.is_empty() && !buffers.output.borrows() && !buffers.output.is_full()
        }
    }

    fn poll_disconnected(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.connection.buffers.lock().input.release();
        ready!(self.disconnect.poll(cx, self.connection.transport()));
        let deadline = match self.upload {
            Upload::Open if self.may_have_whole_body() => {
                Instant::now() + limits::UNREAD_BODY_GRACE
            }
            Upload::Expiring(deadline) => deadline,
            Upload::Open | Upload::Done => return Poll::Ready(()),
        };
        self.upload = Upload::Expiring(deadline);
        self.timer.poll_until(cx, Some(deadline))
    }
}
