//! Reading the body of an HTTP/1 response.

use std::task::{Context, Poll, ready};

use super::Http1;
use crate::{
    client::{
        Message,
        connection::{Held, Keeper, Link, ended_early, malformed, patience::Patience},
        feature::{Body, BodyRead},
        pool::Lease,
    },
    wire::http1::{BodyDecoder, Framing},
};

/// A read of this size goes straight to the caller's buffer. Smaller ones share a system call.
const DIRECT_READ: u64 = 16 * 1024;

pub(in crate::client) struct Arrival {
    /// Dropping it closes the connection, and then frees its place in the pool.
    held: (Box<Http1>, Option<Lease>),
    framing: Framing,
    is_reusable: bool,
    patience: Patience,
}

impl Arrival {
    pub(super) fn new(
        connection: Box<Http1>,
        lease: Option<Lease>,
        framing: Framing,
        is_reusable: bool,
        patience: Patience,
    ) -> Self {
        Self {
            held: (connection, lease),
            framing,
            is_reusable,
            patience,
        }
    }

    pub(in crate::client) fn length(&self) -> Option<u64> {
        match self.framing {
            Framing::Length(length) => Some(length),
            _ => None,
        }
    }

    /// Takes the connection out of the pool, after a response that switches protocols.
    pub(in crate::client) fn into_connection(self) -> Box<Http1> {
        self.held.0
    }

    pub(in crate::client) fn into_body(self, message: &Message, keeper: Option<Keeper>) -> Body {
        let mut body = Box::new(Incoming {
            decoder: BodyDecoder::for_response(self.framing),
            arrival: Some(self),
            message: message.clone(),
            keeper,
        });
        body.release_if_done();
        body
    }
}

struct Incoming {
    /// `None` once the body has ended.
    arrival: Option<Arrival>,
    decoder: BodyDecoder,
    message: Message,
    keeper: Option<Keeper>,
}

impl Incoming {
    /// Frees the connection with the body's last byte, not only when the reader asks for more.
    fn release_if_done(&mut self) {
        let Some(arrival) = self.arrival.take_if(|_| self.decoder.is_done()) else {
            return;
        };
        for (name, value) in self
            .decoder
            .take_trailers()
            .iter()
            .flat_map(|it| it.iter_bytes())
        {
            let _ = self.message.response_trailers().try_append(&name, value);
        }
        // Bytes past the end would pass for the next message's response.
        if arrival.is_reusable && arrival.held.0.input.is_empty() {
            let (mut connection, lease) = arrival.held;
            connection.input.release();
            let held = Held {
                link: Link::Http1(connection),
                lease,
            };
            match &self.keeper {
                Some(keeper) => *keeper.lock() = Some(held),
                None => held.give_back(),
            }
        }
    }
}

impl BodyRead for Incoming {
    fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
        while let Some(Arrival {
            held: (connection, _),
            patience,
            ..
        }) = &mut self.arrival
        {
            let (mut filled, mut received) = (0, 0);
            while filled < buffer.len() && !self.decoder.is_done() {
                let step = self
                    .decoder
                    .decode(connection.input.bytes(), buffer.len() - filled);
                let step = step.map_err(malformed)?;
                let (consumed, count) = (step.consumed, step.data.len());
                buffer[filled..][..count].copy_from_slice(step.data);
                connection.input.consume(consumed);
                (filled, received) = (filled + count, received + consumed);
                if count == 0 {
                    break;
                }
            }

            if received == 0 {
                let direct = self.decoder.data_ahead().min(buffer.len() as u64);
                let read = match direct >= DIRECT_READ {
                    true => connection
                        .transport
                        .poll_read(cx, &mut buffer[..direct as usize]),
                    false => connection.transport.poll_fill(cx, &mut connection.input),
                };
                let count = ready!(patience.check(cx, read))?;
                if count == 0 && !self.decoder.close() {
                    return Poll::Ready(Err(ended_early()));
                } else if direct >= DIRECT_READ {
                    self.decoder.skip_data(count);
                    (filled, received) = (count, count);
                }
            }

            self.release_if_done();
            self.message.got_body_data(filled, received);
            if filled > 0 {
                return Poll::Ready(Ok(filled));
            }
        }
        Poll::Ready(Ok(0))
    }
}
