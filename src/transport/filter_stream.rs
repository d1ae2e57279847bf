//! A pollable `GFilterInputStream` whose reads all go to a [`PollStream`](super::PollStream).

use gio::{Cancellable, prelude::*};

pub(crate) use super::poll_stream::{Delegate, type_init};

/// `None` in an object that a binding made without one.
pub(crate) fn base(stream: &impl IsA<gio::FilterInputStream>) -> Option<gio::InputStream> {
    stream.as_ref().property("base-stream")
}

/// Closes the base stream, if `close-base-stream` says so.
pub(crate) fn close_base(
    stream: &impl IsA<gio::FilterInputStream>,
    cancellable: Option<&Cancellable>,
) -> Result<(), glib::Error> {
    match base(stream) {
        Some(base) if stream.closes_base_stream() => base.close(cancellable),
        _ => Ok(()),
    }
}
