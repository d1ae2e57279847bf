//! Writing an HTTP/1 request.

use std::{
    io::IoSlice,
    task::{Context, Poll, ready},
};

use bytes::Bytes;

use crate::{
    HttpVersion, Method,
    client::{
        Message,
        connection::{Failure, ended_early, patience::Patience, upload::Upload},
        exchange::Exchange,
    },
    net::Transport,
    uri,
    wire::http1::{CHUNK_END, write_chunk_start, write_last_chunk, write_request_head},
};

/// A buffer that has grown past this is not kept for the next request.
const KEPT_BUFFER: usize = 4096;

/// Writes the request as a series of frames: a prefix, a piece of the body, and a suffix.
pub(super) struct Writer<'a> {
    exchange: &'a Exchange,
    upload: Upload,
    patience: Patience,
    has_body: bool,
    step: Step,
    prefix: Vec<u8>,
    piece: Bytes,
    suffix: &'static [u8],
    written: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Head,
    Fetch,
    Piece,
    LastChunk,
}

impl<'a> Writer<'a> {
    pub(super) fn new(
        exchange: &'a Exchange,
        mut upload: Upload,
        mut head: Vec<u8>,
        is_to_proxy: bool,
    ) -> Result<Self, glib::Error> {
        let message = exchange.message();
        let version = message.highest_http_version().min(HttpVersion::Http11);
        if version == HttpVersion::Http10 && upload.is_chunked() {
            let text = "HTTP/1.0 cannot send a body of unknown length";
            return Err(glib::Error::new(gio::IOErrorEnum::NotSupported, text));
        }
        let (method, target) = (message.method(), target(message, is_to_proxy));
        write_request_head(
            &mut head,
            &method,
            &target,
            version,
            &message.request_headers().lock(),
        );
        Ok(Self {
            exchange,
            has_body: !upload.is_done(),
            piece: upload.first_piece(),
            upload,
            patience: Patience::new(exchange.settings().timeout()),
            step: Step::Head,
            prefix: head,
            suffix: &[],
            written: 0,
        })
    }

    pub(super) fn has_body(&self) -> bool {
        self.has_body
    }

    pub(super) fn awaits_continue(&self) -> bool {
        self.upload.awaits_continue
    }

    pub(super) fn proceed(&mut self) {
        self.upload.awaits_continue = false;
    }

    pub(super) fn into_buffer(mut self) -> Vec<u8> {
        self.prefix.clear();
        self.prefix.shrink_to(KEPT_BUFFER);
        self.prefix
    }

    /// Ready once all is written.
    pub(super) fn poll(
        &mut self,
        cx: &mut Context<'_>,
        transport: &Transport,
    ) -> Poll<Result<(), Failure>> {
        loop {
            if self.step == Step::Fetch {
                if self.upload.awaits_continue {
                    return Poll::Pending;
                }
                self.piece = ready!(self.upload.poll_piece(cx, self.exchange.message()))?;
                self.frame_piece();
            }
            ready!(self.poll_frame(cx, transport))?;

            let mut framing = self.prefix.len() + self.suffix.len();
            if self.step == Step::Head {
                self.exchange.wrote_headers(std::mem::take(&mut framing))?;
            }
            self.exchange.wrote_body_data(&self.piece, framing)?;
            if self.step == Step::LastChunk || self.upload.is_done() {
                return Poll::Ready(Ok(()));
            }
            self.step = Step::Fetch;
        }
    }

    fn frame_piece(&mut self) {
        self.prefix.clear();
        (self.step, self.suffix, self.written) = (Step::Piece, &[], 0);
        if self.piece.is_empty() {
            write_last_chunk(&mut self.prefix, self.exchange.message().trailers_to_send());
            self.step = Step::LastChunk;
        } else if self.upload.is_chunked() {
            write_chunk_start(&mut self.prefix, self.piece.len());
            self.suffix = CHUNK_END;
        }
    }

    fn poll_frame(
        &mut self,
        cx: &mut Context<'_>,
        transport: &Transport,
    ) -> Poll<Result<(), Failure>> {
        let mut frame = [&self.prefix[..], &self.piece, self.suffix].map(IoSlice::new);
        let used = frame
            .iter()
            .rposition(|slice| !slice.is_empty())
            .map_or(0, |last| last + 1);
        let mut rest = &mut frame[..used];
        IoSlice::advance_slices(&mut rest, self.written);
        while !rest.is_empty() {
            let write = transport.poll_write(cx, rest).map_err(Failure::Stale);
            match ready!(self.patience.check(cx, write))? {
                0 => return Poll::Ready(Err(Failure::Stale(ended_early()))),
                count => {
                    self.written += count;
                    IoSlice::advance_slices(&mut rest, count);
                }
            }
        }
        Poll::Ready(Ok(()))
    }
}

/// The request target. It never holds the URI's credentials or its fragment.
fn target(message: &Message, is_to_proxy: bool) -> String {
    let uri = message.uri();
    if message.method() == Method::CONNECT {
        return format!(
            "{}:{}",
            uri::host_for_headers(&uri),
            uri::port(&uri).unwrap_or_default()
        );
    }
    match (is_to_proxy, message.is_options_ping()) {
        (false, false) => uri::path_and_query(&uri),
        (false, true) => "*".into(),
        (true, false) => format!(
            "http://{}{}",
            uri::authority(&uri),
            uri::path_and_query(&uri)
        ),
        (true, true) => format!("http://{}", uri::authority(&uri)),
    }
}
