//! Passes the headers and the body of a finalised message on to the thread's next message.
//!
//! That saves five allocations for each request. Parts that the program still holds are not reused.

use std::cell::Cell;

use crate::{MessageBody, MessageHeaders, MessageHeadersType};

/// A request's headers, and a response's headers and body.
type Parts = (MessageHeaders, MessageHeaders, MessageBody);

thread_local! {
    static SPARE: Cell<Option<Parts>> = const { Cell::new(None) };
}

/// Empty parts for a new message.
pub(super) fn take() -> Parts {
    let spare = SPARE.try_with(Cell::take).ok().flatten();
    spare.unwrap_or_else(|| {
        (
            MessageHeaders::new(MessageHeadersType::Request),
            MessageHeaders::new(MessageHeadersType::Response),
            MessageBody::new(),
        )
    })
}

pub(super) fn keep(
    request: &mut MessageHeaders,
    response: &mut MessageHeaders,
    body: &mut MessageBody,
) {
    if request.reset_if_unshared() && response.reset_if_unshared() && body.reset_if_unshared() {
        let parts = (request.clone(), response.clone(), body.clone());
        let _ = SPARE.try_with(|spare| spare.set(Some(parts)));
    }
}
