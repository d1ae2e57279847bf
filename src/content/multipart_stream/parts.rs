//! The body that a multipart stream shares with the streams of its parts.

use std::{
    sync::Arc,
    task::{Context, Poll, ready},
};

use gio::{IOErrorEnum, prelude::*};
use parking_lot::Mutex;

use super::MultipartInputStream;
use crate::{
    MessageHeaders,
    codec::multipart::Splitter,
    gobject::Shared,
    runtime::{Slot, Unavailable, Wakers},
    transport::{Attempt, Blocking, ByteSource, PollStream, Reader},
};

#[derive(Default)]
pub(super) struct Parts {
    source: Slot<Box<(Splitter, Reader)>>,
    state: Mutex<State>,
    /// Wakes every waiting reader when any of them makes progress.
    wakers: Arc<Wakers>,
}

#[derive(Default)]
struct State {
    /// The number of the current part. A stream of an earlier part is at its end.
    number: u64,
    headers: Option<MessageHeaders>,
}

impl Parts {
    pub(super) fn open(&self, splitter: Splitter, base: gio::InputStream) {
        self.source.open(Box::new((splitter, Reader::new(base))));
    }

    pub(super) fn close(&self) {
        let _source = self.source.close();
        self.wakers.wake_all();
    }

    pub(super) fn headers(&self) -> Option<MessageHeaders> {
        self.state.lock().headers.clone()
    }

    pub(super) fn number(&self) -> u64 {
        self.state.lock().number
    }

    /// A stream that reads the current part.
    pub(super) fn stream(
        self: &Arc<Self>,
        owner: Option<Shared<MultipartInputStream>>,
    ) -> PollStream {
        PollStream::new(Part {
            parts: self.clone(),
            number: self.number(),
            error: None,
            _owner: owner,
        })
    }

    /// Moves on, and tells whether there is another part.
    pub(super) fn poll_next(
        &self,
        cx: &mut Context<'_>,
        call: Option<Blocking<'_>>,
    ) -> Poll<Result<bool, glib::Error>> {
        {
            let mut state = self.state.lock();
            state.number += 1;
            state.headers = None;
        }
        let headers = ready!(self.poll(cx, |cx, splitter, base| {
            let is_form = splitter.is_form();
            splitter.poll_next(|room| read_base(base, cx, room, call, is_form))
        }))?;
        self.state.lock().headers.clone_from(&headers);
        self.wakers.wake_all();
        Poll::Ready(Ok(headers.is_some()))
    }

    fn poll<T>(
        &self,
        cx: &mut Context<'_>,
        work: impl FnOnce(&mut Context<'_>, &mut Splitter, &mut Reader) -> Poll<Result<T, glib::Error>>,
    ) -> Poll<Result<T, glib::Error>> {
        let outcome = self.source.with(|source| {
            self.wakers.add(cx.waker());
            let (waker, (splitter, base)) = (self.wakers.clone().into(), &mut **source);
            work(&mut Context::from_waker(&waker), splitter, base)
        });
        outcome.map_err(|reason| match reason {
            Unavailable::InUse => {
                glib::Error::new(IOErrorEnum::Pending, "Another part is being read")
            }
            Unavailable::Closed => {
                glib::Error::new(IOErrorEnum::Closed, "The multipart stream is closed")
            }
        })?
    }
}

/// A form's stream is told of a blocking call, which it refuses on the thread that feeds it.
fn read_base(
    base: &mut Reader,
    cx: &mut Context<'_>,
    room: &mut [u8],
    call: Option<Blocking<'_>>,
    is_form: bool,
) -> Poll<Result<usize, glib::Error>> {
    match (call, base.pollable()) {
        (Some(Blocking(cancellable)), Some(stream)) if is_form => {
            Poll::Ready(stream.read(room, cancellable))
        }
        _ => base.poll_read_in(cx, room, call),
    }
}

struct Part {
    parts: Arc<Parts>,
    number: u64,
    /// It came after some bytes of the last read, and is for the next.
    error: Option<glib::Error>,
    _owner: Option<Shared<MultipartInputStream>>,
}

impl ByteSource for Part {
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        self.poll_read_in(cx, buffer, None)
    }

    fn poll_read_blocking(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
        call: Blocking<'_>,
    ) -> Attempt {
        self.poll_read_in(cx, buffer, Some(call))
    }
}

impl Part {
    fn poll_read_in(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
        call: Option<Blocking<'_>>,
    ) -> Attempt {
        if self.number != self.parts.number() {
            return Poll::Ready(Ok(0));
        }
        self.error.take().map_or(Ok(()), Err)?;
        self.parts.poll(cx, |cx, splitter, base| {
            let is_form = splitter.is_form();
            let mut read = |buffer: &mut [u8]| {
                splitter.poll_read(|room| read_base(base, cx, room, call, is_form), buffer)
            };
            let mut count = ready!(read(buffer))?;
            // An upload is read in bulk, and each asynchronous call is costly for a binding.
            while is_form && call.is_none() && (1..buffer.len()).contains(&count) {
                match read(&mut buffer[count..]) {
                    Poll::Ready(Ok(more @ 1..)) => count += more,
                    Poll::Ready(Err(error)) => {
                        self.error = Some(error);
                        break;
                    }
                    _ => break,
                }
            }
            Poll::Ready(Ok(count))
        })
    }
}
