//! Handlers that are `async` closures.

use std::{cell::RefCell, future::poll_fn, rc::Rc, task::Poll};

use parking_lot::Mutex;

use super::{HandlerError, Server, ServerMessage};
use crate::{Form, gobject::Local, runtime::Driver};

/// A plain handler that pauses the message while the future of `handler` runs.
pub(super) fn adapt(
    handler: impl AsyncFn(&Server, &ServerMessage, &str, Option<&Form>) + 'static,
) -> impl Fn(&Server, &ServerMessage, &str, Option<&Form>) {
    let handler = Rc::new(handler);
    move |server, message, path, query| {
        let work = {
            let (handler, server, message) = (handler.clone(), server.clone(), message.clone());
            let (path, query) = (path.to_owned(), query.cloned());
            async move {
                handler(&server, &message, &path, query.as_ref()).await;
                message.unpause();
            }
        };
        // The future is the program's, and must stay on this thread.
        let work = Local::new(RefCell::new(Box::pin(work)));
        message.pause();
        let watched = message.clone();
        let task = Driver::current().spawn(poll_fn(move |cx| {
            let progress = watched.catch_panic(|| work.get().borrow_mut().as_mut().poll(cx));
            progress.unwrap_or(Poll::Ready(()))
        }));
        let task = Mutex::new(Some(task));
        message.connect_finished_send(move |_| {
            let _task = task.lock().take();
        });
    }
}

/// Like [`adapt`], and fails the message when `handler` returns an error.
pub(super) fn adapt_fallible(
    handler: impl AsyncFn(&Server, &ServerMessage, &str, Option<&Form>) -> Result<(), HandlerError>
    + 'static,
) -> impl Fn(&Server, &ServerMessage, &str, Option<&Form>) {
    adapt(async move |server, message, path, query| {
        if let Err(error) = handler(server, message, path, query).await {
            error.report(message);
        }
    })
}
