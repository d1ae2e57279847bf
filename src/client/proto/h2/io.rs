//! The client's output on its way from h2.
//!
//! The `http` crate refuses some bytes in a target that servers take, and escaping them would
//! break a signed URI. For such a request h2 is given the target `/`, and the real one is put
//! in its place here. Neither is entered in the compression table, so that stays right.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::{responses::ResponseFilter, state::State};
use crate::{
    codec::http2::{
        FrameHeader, HEADER_SIZE, Kind, PREFACE_SIZE, field_end, write_block, write_field,
    },
    transport::{H2Io, ReadBuffer},
};

/// The fields that h2 writes before `:path`: the method, the scheme and the authority.
const FIELDS_BEFORE_PATH: usize = 3;

/// `:path: /`, from the static table.
const ROOT_PATH: u8 = 0x84;

pub(super) struct ClientIo {
    inner: H2Io<ResponseFilter>,
    state: Arc<Mutex<State>>,
    /// The bytes of h2's output up to its next frame.
    left: usize,
    /// A head with its real target, which goes before anything else of h2's.
    head: ReadBuffer,
    is_broken: bool,
}

impl ClientIo {
    pub(super) fn new(inner: H2Io<ResponseFilter>, state: Arc<Mutex<State>>) -> Self {
        Self {
            inner,
            state,
            left: PREFACE_SIZE,
            head: ReadBuffer::default(),
            is_broken: false,
        }
    }

    /// Once a write has failed, all output is dropped. The server may have answered
    /// before it closed, and h2 would not read that after an error. The reader finds the end.
    fn poll_send(&mut self, cx: &mut Context<'_>, slices: &[IoSlice<'_>]) -> Poll<usize> {
        if !self.is_broken {
            match ready!(Pin::new(&mut self.inner).poll_write_vectored(cx, slices)) {
                Ok(count @ 1..) => return Poll::Ready(count),
                _ => self.is_broken = true,
            }
        }
        Poll::Ready(slices.iter().map(|slice| slice.len()).sum())
    }

    fn poll_send_head(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        while !self.head.is_empty() {
            let mut head = std::mem::take(&mut self.head);
            let sent = self.poll_send(cx, &[IoSlice::new(head.bytes())]);
            let sent = sent.map(|count| head.consume(count));
            if !head.is_empty() {
                self.head = head;
            }
            ready!(sent);
        }
        Poll::Ready(())
    }

    /// Where in `output` the next head with another target begins.
    fn find_head(&self, output: &[u8]) -> Option<(usize, FrameHeader)> {
        let (targets, mut at) = (&mut self.state.lock().targets, self.left);
        while !targets.is_empty() {
            let header = FrameHeader::parse(output.get(at..)?.first_chunk()?);
            if header.kind == Kind::HEADERS {
                // Streams open in order, so these were cancelled before they did.
                while targets
                    .front()
                    .is_some_and(|(stream, _)| *stream < header.stream)
                {
                    targets.pop_front();
                }
                if targets.front()?.0 == header.stream {
                    return Some((at, header));
                }
            }
            at += HEADER_SIZE + header.length;
        }
        None
    }

    /// Takes the head at the start of `output`, and gives it its target.
    fn take_head(&mut self, header: FrameHeader, output: &[u8]) -> Option<usize> {
        let (_, target) = self.state.lock().targets.pop_front()?;
        let block = output.get(HEADER_SIZE..HEADER_SIZE + header.length)?;
        let (before, after) = block.split_at(field_end(block, FIELDS_BEFORE_PATH)?);
        let (mut block, mut frames) = (before.to_vec(), Vec::new());
        write_field(&mut block, b":path", target.as_bytes());
        block.extend_from_slice(after.strip_prefix(&[ROOT_PATH])?);
        write_block(&mut frames, header, &block);
        self.head = frames.into();
        Some(HEADER_SIZE + header.length)
    }

    /// Follows the frames through the first `count` bytes. h2 keeps a frame's header in one slice.
    fn advance(&mut self, slices: &[IoSlice<'_>], mut count: usize) -> Option<()> {
        for slice in slices {
            let written = count.min(slice.len());
            while self.left < written {
                self.left +=
                    HEADER_SIZE + FrameHeader::parse(slice[self.left..].first_chunk()?).length;
            }
            (self.left, count) = (self.left - written, count - written);
        }
        Some(())
    }
}

impl AsyncRead for ClientIo {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.inner).poll_read(cx, buffer)
    }
}

impl AsyncWrite for ClientIo {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        ready!(self.poll_send_head(cx));
        let first = slices.first().map_or(&[][..], |slice| slice);
        let taken = match self.find_head(first) {
            Some((0, header)) => self.take_head(header, first),
            head => {
                let before = head.map(|(at, _)| [IoSlice::new(&first[..at])]);
                let count = ready!(self.poll_send(cx, before.as_ref().map_or(slices, |it| it)));
                self.advance(slices, count).map(|()| count)
            }
        };
        Poll::Ready(
            taken.ok_or_else(|| io::Error::other("h2's output is not laid out as expected")),
        )
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_send_head(cx).map(Ok)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.inner).poll_shutdown(cx)
    }
}
