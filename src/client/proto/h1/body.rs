//! An HTTP/1 exchange after the final head.

use std::{
    task::{Context, Poll, ready},
    time::Duration,
};

use super::{Http1, writer::Writer};
use crate::{
    client::{
        Message,
        proto::{
            Connection, Failure, RawConnection, Sent,
            incoming::{Received, Transfer},
            malformed, unexpected_eof,
        },
    },
    codec::http1::BodyDecoder,
};

/// A read of this size goes straight to the caller's buffer. Smaller ones share a system call.
const DIRECT_READ: u64 = 16 * 1024;

/// Dropping it closes the connection.
pub(super) struct Http1Transfer {
    pub(super) connection: Box<Http1>,
    pub(super) writer: Writer,
    pub(super) decoder: BodyDecoder,
    /// Whether the head allows another request.
    pub(super) is_reusable: bool,
}

impl Http1Transfer {
    /// Decodes what has been read already.
    fn decode(&mut self, buffer: &mut [u8]) -> Result<Received, glib::Error> {
        let (input, mut received) = (&mut self.connection.input, Received::default());
        while received.data < buffer.len() && !self.decoder.is_done() {
            let step = match self
                .decoder
                .decode(input.bytes(), buffer.len() - received.data)
            {
                Ok(step) => step,
                // The data before the fault goes first. The next call meets the fault again.
                Err(_) if received.data > 0 => break,
                Err(fault) => return Err(malformed(fault)),
            };
            let (consumed, count) = (step.consumed, step.data.len());
            buffer[received.data..][..count].copy_from_slice(step.data);
            input.consume(consumed);
            received.data += count;
            received.framing += consumed - count;
            if count == 0 {
                break;
            }
        }
        Ok(received)
    }
}

impl Transfer for Http1Transfer {
    const UPLOAD_WAIT: Option<Duration> = None;

    fn poll_send(
        &mut self,
        cx: &mut Context<'_>,
        message: &Message,
    ) -> Poll<Result<Sent, Failure>> {
        self.writer.poll(cx, &self.connection.transport, message)
    }

    fn awaits_body_stream(&self) -> bool {
        self.writer.awaits_body_stream()
    }

    fn poll_receive(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
        message: &Message,
    ) -> Poll<Result<Received, glib::Error>> {
        let mut received = self.decode(buffer)?;
        if received.data + received.framing == 0 {
            let Http1 {
                transport, input, ..
            } = &mut *self.connection;
            let direct = self.decoder.data_ahead().min(buffer.len() as u64);
            let count = ready!(match direct >= DIRECT_READ {
                true => transport.poll_read(cx, &mut buffer[..direct as usize]),
                false => transport.poll_fill(cx, input),
            })?;
            if count == 0 {
                self.is_reusable = false;
                if !self.decoder.close() {
                    return Poll::Ready(Err(unexpected_eof()));
                }
            } else if direct >= DIRECT_READ {
                self.decoder.skip_data(count);
                received.data = count;
            }
        }
        if let Some(trailers) = self.decoder.take_trailers() {
            for (name, value) in trailers.iter_bytes() {
                let _ = message.response_trailers().try_append(&name, value);
            }
        }
        Poll::Ready(Ok(received))
    }

    fn is_received(&self) -> bool {
        self.decoder.is_done()
    }

    fn finish(mut self, is_sent: bool) -> Option<Box<dyn Connection>> {
        // Bytes past the end would be taken for the next message's response.
        if !is_sent || !self.is_reusable || !self.connection.input.is_empty() {
            return None;
        }
        self.connection.input.release();
        self.connection.output = self.writer.into_buffer();
        Some(self.connection)
    }

    fn into_raw(self) -> Option<RawConnection> {
        Some(RawConnection {
            unread: self.connection.input.bytes().to_vec(),
            info: (*self.connection.info).clone(),
            transport: self.connection.transport,
        })
    }
}
