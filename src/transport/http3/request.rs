//! The stream of one request and its response.

use std::{
    mem,
    task::{Context, Poll, ready},
};

use bytes::Bytes;

use super::Error;
use crate::{
    codec::http3::{Event, FieldSection, MessageDecoder, Violation, write_data, write_headers},
    runtime::driver,
    transport::quic,
};

pub(crate) struct RequestStream {
    pub(crate) quic: quic::Stream,
    decoder: MessageDecoder,
    input: Bytes,
    /// The frames that QUIC is taking, and those that follow them.
    output: Bytes,
    queued: Vec<u8>,
}

impl RequestStream {
    /// `head_size` limits each field section that is read.
    pub(crate) fn new(quic: quic::Stream, head_size: usize) -> Self {
        Self {
            quic,
            decoder: MessageDecoder::new(head_size),
            input: Bytes::new(),
            output: Bytes::new(),
            queued: Vec::new(),
        }
    }

    /// The next field section or piece of the body. `None` is the end of a whole message.
    pub(crate) fn poll_event(
        &mut self,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Option<Event>, Error>> {
        loop {
            match self.decoder.decode(&mut self.input) {
                Ok(None) => ready!(driver::poll_budget(cx)),
                outcome => return Poll::Ready(outcome.map_err(|violation| self.fail(violation))),
            }
            let Some(input) = ready!(self.quic.poll_read(cx))? else {
                let outcome = self.decoder.finish().map(|()| None);
                return Poll::Ready(outcome.map_err(|violation| self.fail(violation)));
            };
            self.input = input;
        }
    }

    /// See [`MessageDecoder::begin_body`].
    pub(crate) fn begin_body(&mut self, length: Option<u64>) {
        self.decoder.begin_body(length);
    }

    /// Whether the peer is known to have sent nothing after the last event.
    pub(crate) fn has_ended(&self) -> bool {
        self.input.is_empty() && self.quic.has_ended()
    }

    /// Ends the connection, or has the stream reset when it is dropped.
    pub(crate) fn fail(&mut self, violation: Violation) -> Error {
        self.quic.code = violation.code;
        if violation.is_of_connection() {
            self.quic.connection().close(violation.code);
        }
        Error::Violation(violation)
    }

    /// Returns the size of the frame.
    pub(crate) fn queue_fields(&mut self, section: &FieldSection) -> usize {
        let before = self.queued.len();
        write_headers(&mut self.queued, section);
        self.queued.len() - before
    }

    /// Copies `data` into a frame, and returns the size of its framing.
    pub(crate) fn queue_data(&mut self, data: &[u8]) -> usize {
        let before = self.queued.len();
        write_data(&mut self.queued, data);
        self.queued.len() - before - data.len()
    }

    /// Whether QUIC has yet to take the rest of some frames.
    pub(crate) fn is_sending(&self) -> bool {
        !self.output.is_empty()
    }

    pub(crate) fn is_flushed(&self) -> bool {
        self.output.is_empty() && self.queued.is_empty()
    }

    /// Ready when QUIC has taken some of the queued frames, or there are none.
    pub(crate) fn poll_send(&mut self, cx: &Context<'_>) -> Poll<Result<(), quic::Error>> {
        if self.output.is_empty() {
            self.output = mem::take(&mut self.queued).into();
        }
        match self.output.is_empty() {
            true => Poll::Ready(Ok(())),
            false => self.quic.poll_write(cx, &mut self.output),
        }
    }
}
