//! Handlers that are `async` closures.

use std::{
    cell::{Cell, RefCell},
    future::poll_fn,
    rc::Rc,
};

use super::{Server, ServerMessage};
use crate::{Form, net::Driver, object::Local};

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
        let task =
            Driver::current().spawn(poll_fn(move |cx| work.get().borrow_mut().as_mut().poll(cx)));
        let task = Cell::new(Some(task));
        message.connect_finished(move |_| drop(task.take()));
    }
}
