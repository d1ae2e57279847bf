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
        proto::{Failure, Sent, unexpected_eof, upload::Upload},
    },
    codec::http1::{CHUNK_END, write_chunk_start, write_last_chunk, write_request_head},
    transport::Transport,
    uri,
};

/// A buffer that has grown past this is not kept for the next request.
const KEPT_BUFFER: usize = 4096;

/// Writes the request as a series of frames: a prefix, a piece of the body, and a suffix.
pub(super) struct Writer {
    upload: Upload,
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
    Done,
}

impl Writer {
    pub(super) fn new(
        message: &Message,
        mut upload: Upload,
        mut head: Vec<u8>,
        is_to_proxy: bool,
    ) -> Result<Self, glib::Error> {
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
            piece: upload.first_piece(),
            upload,
            step: Step::Head,
            prefix: head,
            suffix: &[],
            written: 0,
        })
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

    pub(super) fn awaits_body_stream(&self) -> bool {
        self.step == Step::Fetch
    }

    /// Takes one step. [`Failure::Stale`] if the connection takes no more.
    pub(super) fn poll(
        &mut self,
        cx: &mut Context<'_>,
        transport: &Transport,
        message: &Message,
    ) -> Poll<Result<Sent, Failure>> {
        match self.step {
            Step::Done => return Poll::Ready(Ok(Sent::Whole)),
            Step::Fetch => {
                self.piece = ready!(self.upload.poll_piece(cx, message))?;
                self.frame_piece(message);
            }
            Step::Head | Step::Piece | Step::LastChunk => {}
        }
        if !ready!(self.poll_frame(cx, transport)).map_err(Failure::Stale)? {
            return Poll::Ready(Ok(Sent::Part));
        }
        let framing = self.prefix.len() + self.suffix.len();
        self.step = match self.step {
            // The first piece has gone with the head, and is reported next.
            Step::Head => {
                self.prefix.clear();
                (self.step, self.written) = (Step::Piece, self.piece.len());
                return Poll::Ready(Ok(Sent::Head { size: framing }));
            }
            Step::Piece if !self.upload.is_done() => Step::Fetch,
            _ => Step::Done,
        };
        let data = std::mem::take(&mut self.piece);
        Poll::Ready(Ok(Sent::Data { data, framing }))
    }

    fn frame_piece(&mut self, message: &Message) {
        self.prefix.clear();
        (self.step, self.suffix, self.written) = (Step::Piece, &[], 0);
        if self.piece.is_empty() {
            write_last_chunk(&mut self.prefix, message.trailers_to_send());
            self.step = Step::LastChunk;
        } else if self.upload.is_chunked() {
            write_chunk_start(&mut self.prefix, self.piece.len());
            self.suffix = CHUNK_END;
        }
    }

    /// Writes some of the frame. True once that is all of it.
    fn poll_frame(
        &mut self,
        cx: &mut Context<'_>,
        transport: &Transport,
    ) -> Poll<Result<bool, glib::Error>> {
        let size = self.prefix.len() + self.piece.len() + self.suffix.len();
        if self.written < size {
            let mut frame = [&self.prefix[..], &self.piece, self.suffix].map(IoSlice::new);
            let used = frame
                .iter()
                .rposition(|slice| !slice.is_empty())
                .map_or(0, |last| last + 1);
            let mut rest = &mut frame[..used];
            IoSlice::advance_slices(&mut rest, self.written);
            match ready!(transport.poll_write(cx, rest))? {
                0 => return Poll::Ready(Err(unexpected_eof())),
                count => self.written += count,
            }
        }
        Poll::Ready(Ok(self.written == size))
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
    let path = (!message.is_options_ping()).then(|| uri::path_and_query(&uri));
    if !is_to_proxy {
        return path.unwrap_or_else(|| "*".into());
    }
    let scheme = uri.scheme();
    let scheme = if scheme == "ws" { "http" } else { &scheme };
    format!(
        "{scheme}://{}{}",
        uri::authority(&uri),
        path.unwrap_or_default()
    )
}
