//! The stream that `send` returns.
//!
//! It is a `GFilterInputStream`, as libsoup's is, because bindings show a program the methods of
//! that class. Its base stream is the [`PollStream`] that reads the body.
//!
//! A `finished` handler may close the stream, which gio refuses during a read.
//! So the read that finds the end only [defers](DeferredFinish) the finish.

use std::{
    sync::{Arc, OnceLock},
    task::{Context, Poll},
    thread::{self, ThreadId},
    time::Duration,
};

use gio::{Cancellable, prelude::*, subclass::prelude::*};
use glib::MainContext;
use parking_lot::Mutex;

use super::{Exchange, deferred::DeferredFinish, response::Response};
use crate::{
    gobject::{
        Shared, SharedWeakRef, finalizer,
        input_stream::{self, AfterAsyncRead},
        subclass::allow_subclass,
    },
    transport::{
        self, ByteSource, PollStream,
        filter_stream::{self, Delegate},
    },
};

/// gio reads a filter that cannot be polled in a thread. Nothing tells when that has handed its result back.
const WORKER_DELAY: Duration = Duration::from_millis(250);

pub(super) fn of(response: Response) -> gio::InputStream {
    let end = Arc::new(FinishState {
        stream: SharedWeakRef(glib::WeakRef::new()),
        sender: thread::current().id(),
        is_blocking: response.is_blocking(),
        deferred: Mutex::default(),
    });
    let inner = PollStream::new(StreamSource {
        response,
        end: end.clone(),
    });

    let stream: ResponseStream = glib::Object::builder()
        .property("base-stream", &inner)
        .build();
    end.stream.0.set(Some(&stream));
    stream.imp().inner.get_or_init(|| Shared(inner));
    stream.imp().end.get_or_init(|| end);
    stream.upcast()
}

/// Holds the message between the end of its body and its finish.
struct FinishState {
    stream: SharedWeakRef<ResponseStream>,
    sender: ThreadId,
    /// Whether a blocking call returned the stream.
    is_blocking: bool,
    deferred: Mutex<Option<Arc<DeferredFinish>>>,
}

impl FinishState {
    fn defer(self: &Arc<Self>, exchange: Exchange, caller_context: MainContext) {
        let context = Some(MainContext::ref_thread_default()).filter(MainContext::is_owner);
        let (threads, end) = ([self.sender, thread::current().id()], Arc::downgrade(self));
        let may_finish = move || {
            let stream = || end.upgrade()?.stream.0.upgrade();
            threads.contains(&thread::current().id())
                && stream().is_none_or(|stream| !stream.has_pending())
        };
        let delay = match context.is_none() && self.sender != thread::current().id() {
            true => WORKER_DELAY,
            false => Duration::ZERO,
        };
        let deferred = DeferredFinish::new(
            exchange,
            &context.unwrap_or(caller_context),
            delay,
            may_finish,
        );
        *self.deferred.lock() = Some(deferred);
    }

    fn take(&self) -> Option<Exchange> {
        let deferred = self.deferred.lock().take();
        deferred?.take()
    }
}

struct StreamSource {
    response: Response,
    end: Arc<FinishState>,
}

impl ByteSource for StreamSource {
    fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, glib::Error>> {
        let poll = self.response.poll_body(cx, buffer);
        if let Some(exchange) = self.response.unfinished.take() {
            self.end.defer(exchange, self.response.caller_context());
        }
        poll
    }
}

impl Drop for StreamSource {
    fn drop(&mut self) {
        self.response.unfinished = self.end.take();
    }
}

glib::wrapper! {
    struct ResponseStream(ObjectSubclass<Private>) @extends gio::FilterInputStream, gio::InputStream;
}

#[derive(Default)]
struct Private {
    inner: OnceLock<Shared<PollStream>>,
    end: OnceLock<Arc<FinishState>>,
}

impl Private {
    /// Ends a blocking read, whose caller may have no main loop, and then finishes the message if
    /// its body has ended. A worker's read leaves an asynchronous message to its own thread.
    fn finish_if_ended(&self) {
        let is_here =
            |end: &&Arc<FinishState>| end.is_blocking || end.sender == thread::current().id();
        let Some(exchange) = self.end.get().filter(is_here).and_then(|end| end.take()) else {
            return;
        };
        let stream = Shared(self.obj().clone());
        stream.clear_pending();
        drop(exchange);
        // A handler has dropped the program's reference, and gio uses the stream when the read returns.
        if stream.ref_count() == 1 {
            let release = glib::idle_source_new(None, glib::Priority::DEFAULT, move || {
                let _kept = &stream;
                glib::ControlFlow::Break
            });
            release.attach(Some(&MainContext::ref_thread_default()));
        }
    }
}

#[glib::object_subclass]
impl ObjectSubclass for Private {
    const NAME: &'static str = type_name!("ClientInputStream");
    type Type = ResponseStream;
    type ParentType = gio::FilterInputStream;

    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        filter_stream::type_init::<Self>();
    }

    fn class_init(class: &mut Self::Class) {
        let class = class.upcast_ref_mut::<gio::InputStream>();
        transport::close_without_thread::<Self>(class);
        input_stream::wrap_read_async::<Self>(class);
    }
}

impl Delegate for Private {
    fn inner(&self) -> PollStream {
        self.inner
            .get_or_init(|| Shared(PollStream::new(Response::empty())))
            .0
            .clone()
    }
}

impl ObjectImpl for Private {
    fn dispose(&self) {
        finalizer::disposing(|| _ = self.inner().close(Cancellable::NONE));
    }
}

impl InputStreamImpl for Private {
    fn read(
        &self,
        buffer: &mut [u8],
        cancellable: Option<&Cancellable>,
    ) -> Result<usize, glib::Error> {
        let outcome = self.inner().read(buffer, cancellable);
        self.finish_if_ended();
        outcome
    }

    fn skip(&self, count: usize, cancellable: Option<&Cancellable>) -> Result<usize, glib::Error> {
        let outcome = self.inner().skip(count, cancellable);
        self.finish_if_ended();
        outcome.map(isize::unsigned_abs)
    }

    fn close(&self, _: Option<&Cancellable>) -> Result<(), glib::Error> {
        self.inner().close(Cancellable::NONE)
    }
}

impl AfterAsyncRead for Private {
    /// Finishes a message whose body has ended, without waiting for the main loop.
    fn after_async_read(&self) {
        if let Some(deferred) = self.end.get().and_then(|end| end.deferred.lock().clone()) {
            deferred.try_finish();
        }
    }
}

allow_subclass!(gio::FilterInputStream, Private);
