//! The `GSource` that a pollable stream of ours hands out.

#![allow(unsafe_code)]

use std::{
    cell::RefCell,
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use glib::{prelude::*, translate::*};

use super::{Driver, Task, source::SourceImpl};

/// A source for `g_pollable_input_stream_create_source`, which dispatches whenever `poll` is ready.
///
/// `poll` runs as a task on the context that the source is attached to, at the source's priority.
pub(crate) fn poll_source(
    stream: &impl IsA<gio::PollableInputStream>,
    cancellable: Option<&gio::Cancellable>,
    poll: impl Fn(&mut Context<'_>) -> Poll<()> + Send + Sync + 'static,
) -> glib::Source {
    let child = PollSource {
        poll: Arc::new(poll),
        task: RefCell::default(),
    }
    .into_source();
    // SAFETY: the stream is alive, and so is the cancellable unless it is NULL. The source is ours.
    let source: glib::Source = unsafe {
        let (stream, cancellable) = (stream.as_ptr().cast(), cancellable.to_glib_none().0);
        from_glib_full(gio::ffi::g_pollable_source_new_full(
            stream,
            std::ptr::null_mut(),
            cancellable,
        ))
    };
    source.add_child_source(&child);
    source
}

struct PollSource<F> {
    poll: Arc<F>,
    task: RefCell<Option<Task<()>>>,
}

impl<F: Fn(&mut Context<'_>) -> Poll<()> + Send + Sync + 'static> SourceImpl for PollSource<F> {
    fn prepare(&self, source: &glib::Source) -> (bool, Option<Duration>) {
        if self.task.borrow().is_some() {
            return (self.check(), None);
        }
        let poll = self.poll.clone();
        let spawn = |context| {
            Driver::with_priority(&context, source.priority().into())
                .spawn(poll_fn(move |cx| poll(cx)))
        };
        self.task.replace(source.context().map(spawn));
        (false, Some(Duration::ZERO))
    }

    fn check(&self) -> bool {
        self.task.borrow().as_ref().is_some_and(Task::is_finished)
    }

    fn dispatch(&self, _: &glib::Source) {
        self.task.take();
    }
}
