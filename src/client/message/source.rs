//! A request body that another module produces, such as a multipart upload.

use std::task::{Context, Poll};

use crate::transport::Reader;

/// A body that is read anew for each attempt.
pub(crate) trait RequestSource: Send + Sync {
    /// Starts at its beginning. A blocking call gives the cancellable for blocking methods.
    fn open(&self, blocking: Option<gio::Cancellable>)
    -> Result<Box<dyn RequestRead>, glib::Error>;

    /// Whether it can be read any number of times.
    fn can_replay(&self) -> bool;

    /// Whether it was read, and cannot be read again.
    fn is_consumed(&self) -> bool;
}

/// One reading of a request body.
pub(crate) trait RequestRead: Send {
    /// Appends up to `limit` bytes to `buffer`. 0 is the end.
    fn poll_append(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut Vec<u8>,
        limit: usize,
    ) -> Poll<Result<usize, glib::Error>>;
}

impl RequestRead for Reader {
    fn poll_append(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut Vec<u8>,
        limit: usize,
    ) -> Poll<Result<usize, glib::Error>> {
        Reader::poll_append(self, cx, buffer, limit)
    }
}
