//! A wire that compresses the body on its way to the protocol's wire.

use std::{
    collections::VecDeque,
    io,
    task::{Context, Poll, ready},
};

use super::encoder::{Coding, Encoder};
use crate::{
    MessageHeaders,
    http::Chunk,
    server::{
        exchange::{Failure, Head, ResponseBodyInfo, Wire},
        message::Aborted,
    },
};

/// The input that is compressed before other connections get their turn.
const STEP: usize = 64 * 1024;

/// Sending its queue flushes the encoder, so the client can decode all that the program has given.
pub(super) struct CompressingWire<'a, W> {
    inner: &'a mut W,
    encoder: Encoder,
    input: VecDeque<Chunk>,
    /// The bytes in `input`.
    size: usize,
    /// The inner wire has output of ours, which must leave before more is made.
    has_output: bool,
}

impl<'a, W: Wire> CompressingWire<'a, W> {
    pub(super) fn new(inner: &'a mut W, coding: Coding) -> Result<Self, Aborted> {
        Ok(Self {
            inner,
            encoder: Encoder::new(coding).map_err(failed)?,
            input: VecDeque::new(),
            size: 0,
            has_output: false,
        })
    }

    /// Queues the end of the coding. At most a step of input is left, since more would have been sent.
    pub(super) fn finish(mut self) -> Result<(), Aborted> {
        self.compress(usize::MAX).map_err(failed)?;
        queue(self.inner, self.encoder.finish().map_err(failed)?);
        Ok(())
    }

    /// Gives the encoder up to `limit` bytes of the input.
    fn compress(&mut self, mut limit: usize) -> io::Result<()> {
        while limit > 0
            && let Some(chunk) = self.input.pop_front()
        {
            let count = chunk.len().min(limit);
            self.encoder.input().write_all(&chunk[..count])?;
            if count < chunk.len() {
                self.input.push_front(chunk.skip(count));
            }
            (limit, self.size) = (limit - count, self.size - count);
        }
        Ok(())
    }

    fn step(&mut self) -> io::Result<()> {
        self.compress(STEP)?;
        if self.input.is_empty() {
            self.encoder.input().flush()?;
        }
        self.has_output = queue(self.inner, self.encoder.take_output());
        Ok(())
    }
}

/// Returns whether there was anything to queue. An empty chunk would end an HTTP/1 body.
fn queue(wire: &mut impl Wire, output: Vec<u8>) -> bool {
    let has_output = !output.is_empty();
    if has_output {
        wire.queue_data(glib::Bytes::from_owned(output).into());
    }
    has_output
}

fn failed(error: io::Error) -> Aborted {
    warning!("cannot compress a response: {error}");
    Aborted
}

impl<W: Wire> Wire for CompressingWire<'_, W> {
    const SENDS_LATER: bool = W::SENDS_LATER;

    fn queue_data(&mut self, data: Chunk) -> bool {
        self.size += data.len();
        self.input.push_back(data);
        self.size >= STEP
    }

    fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<Result<bool, Aborted>> {
        if !self.has_output && !self.input.is_empty() {
            self.step().map_err(failed)?;
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        let is_sent = ready!(self.inner.poll_send(cx))?;
        self.has_output &= !is_sent;
        Poll::Ready(Ok(is_sent && self.input.is_empty()))
    }

    fn poll_body(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<glib::Bytes>, Failure>> {
        self.inner.poll_body(cx)
    }

    fn take_trailers(&mut self) -> Option<MessageHeaders> {
        self.inner.take_trailers()
    }

    fn abandon_request(&mut self) {
        self.inner.abandon_request();
    }

    fn abandon_response(&mut self) {
        self.inner.abandon_response();
    }

    fn queue_interim(&mut self, head: Head<'_>) -> Result<(), Aborted> {
        self.inner.queue_interim(head)
    }

    fn queue_head(&mut self, head: Head<'_>, body: ResponseBodyInfo) -> Result<(), Aborted> {
        self.inner.queue_head(head, body)
    }

    fn queue_end(&mut self, trailers: Option<&MessageHeaders>) {
        self.inner.queue_end(trailers);
    }

    fn can_batch(&self) -> bool {
        self.inner.can_batch()
    }

    fn poll_disconnected(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.inner.poll_disconnected(cx)
    }
}
