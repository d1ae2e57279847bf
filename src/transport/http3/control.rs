//! Our control stream, and the peer's unidirectional streams.

use std::{
    mem,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;

use super::Error;
use crate::{
    codec::http3::{
        Code, ControlDecoder, ControlEvent, StreamKind, Violation, write_control_start,
        write_goaway,
    },
    transport::quic::{self, Dir},
};

const CLOSED: Violation = Violation::new(
    Code::CLOSED_CRITICAL_STREAM,
    "a stream of the connection has closed",
);

pub(crate) struct Control {
    connection: Arc<quic::Connection>,
    own: Option<quic::Stream>,
    output: Bytes,
    incoming: Vec<(quic::Stream, ControlDecoder)>,
    /// The kinds of stream that the peer has opened, and may not open again.
    opened: Vec<StreamKind>,
    goaway: Option<u64>,
    failure: Option<Error>,
}

impl Control {
    /// `head_size` is the limit that the peer is told.
    pub(crate) fn new(connection: Arc<quic::Connection>, head_size: usize) -> Self {
        let mut output = Vec::new();
        write_control_start(&mut output, head_size);
        Self {
            connection,
            own: None,
            output: output.into(),
            incoming: Vec::new(),
            opened: Vec::new(),
            goaway: None,
            failure: None,
        }
    }

    /// The identifier in the peer's `GOAWAY`.
    pub(crate) fn goaway(&self) -> Option<u64> {
        self.goaway
    }

    pub(crate) fn queue_goaway(&mut self, first_refused: u64) {
        let mut output = Vec::from(mem::take(&mut self.output));
        write_goaway(&mut output, first_refused);
        self.output = output.into();
    }

    /// Sends and reads what it can. Ready once the connection has ended.
    pub(crate) fn poll(&mut self, cx: &Context<'_>) -> Poll<Error> {
        if self.failure.is_none() {
            let _ = self.poll_send(cx);
            self.failure = self.receive(cx).err();
            if let Some(Error::Violation(violation)) = &self.failure {
                self.connection.close(violation.code);
            }
        }
        self.failure.clone().map_or(Poll::Pending, Poll::Ready)
    }

    fn poll_send(&mut self, cx: &Context<'_>) -> Poll<Result<(), quic::Error>> {
        while !self.output.is_empty() {
            let stream = match &self.own {
                Some(stream) => stream,
                None => {
                    let opening = self.connection.poll_open(cx, Dir::Uni, Code::NO_ERROR);
                    self.own.insert(ready!(opening)?)
                }
            };
            ready!(stream.poll_write(cx, &mut self.output))?;
        }
        Poll::Ready(Ok(()))
    }

    fn receive(&mut self, cx: &Context<'_>) -> Result<(), Error> {
        // The streams are read before the end is reported, since `GOAWAY` may have come just before.
        let end = loop {
            match (self.connection).poll_accept(cx, Dir::Uni, Code::STREAM_CREATION_ERROR) {
                Poll::Ready(Ok(stream)) => self.incoming.push((stream, ControlDecoder::default())),
                Poll::Ready(Err(error)) => break Err(error.into()),
                Poll::Pending => break Ok(()),
            }
        };
        for index in (0..self.incoming.len()).rev() {
            if self
                .poll_stream(cx, index)
                .map_err(Error::Violation)?
                .is_ready()
            {
                self.incoming.swap_remove(index);
            }
        }
        end
    }

    /// Ready when the stream is of no more use.
    fn poll_stream(&mut self, cx: &Context<'_>, index: usize) -> Poll<Result<(), Violation>> {
        let (stream, decoder) = &mut self.incoming[index];
        loop {
            let mut input = match ready!(stream.poll_read(cx)) {
                Ok(Some(input)) => input,
                Err(quic::Error::Lost(_)) => return Poll::Pending,
                _ if decoder.kind().is_some() => return Poll::Ready(Err(CLOSED)),
                _ => return Poll::Ready(Ok(())),
            };
            while let Some(event) = decoder.decode(&mut input)? {
                match event {
                    ControlEvent::Opened(StreamKind::Unknown) => return Poll::Ready(Ok(())),
                    ControlEvent::Opened(kind)
                        if kind == StreamKind::Push || self.opened.contains(&kind) =>
                    {
                        let cause = "a stream is of a kind that is not allowed";
                        return Poll::Ready(Err(Violation::new(
                            Code::STREAM_CREATION_ERROR,
                            cause,
                        )));
                    }
                    ControlEvent::Opened(kind) => self.opened.push(kind),
                    ControlEvent::GoAway(id) if self.goaway.is_some_and(|last| id > last) => {
                        let cause = "a GOAWAY takes back an earlier one";
                        return Poll::Ready(Err(Violation::new(Code::ID_ERROR, cause)));
                    }
                    ControlEvent::GoAway(id) => self.goaway = Some(id),
                }
            }
        }
    }
}

impl Drop for Control {
    /// A peer takes the end of these streams for an error, so the connection goes first.
    fn drop(&mut self) {
        self.connection.close(Code::NO_ERROR);
    }
}
