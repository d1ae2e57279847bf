//! The error of a Rust handler that returns a `Result`.

use std::{error::Error, fmt};

use super::ServerMessage;
use crate::{Status, gobject::LOG_DOMAIN};

/// Why a [fallible handler](crate::prelude::ServerExt::add_fallible_handler) gave up.
///
/// `?` makes one from a [`Status`], which the client then gets, or from any error, which is
/// logged and gives 500. The client never sees an error's text.
#[derive(Debug)]
pub struct HandlerError {
    status: Status,
    cause: Option<Box<dyn Error + Send + Sync>>,
}

impl HandlerError {
    /// The status that the client gets.
    pub fn status(&self) -> Status {
        self.status
    }

    pub(super) fn report(self, message: &ServerMessage) {
        if let Some(cause) = &self.cause {
            // Not a warning, which can be fatal, since a client can cause most errors.
            let path = message.route_path();
            glib::g_message!(LOG_DOMAIN, "the handler of {:?} failed: {cause}", &*path);
        }
        message.fail_with(self.status);
    }
}

/// A status that cannot end an exchange, such as a 1xx, becomes 500.
impl From<Status> for HandlerError {
    fn from(status: Status) -> Self {
        let status = match status.is_valid() && !status.is_informational() {
            true => status,
            false => Status::INTERNAL_SERVER_ERROR,
        };
        Self {
            status,
            cause: None,
        }
    }
}

impl<E: Error + Send + Sync + 'static> From<E> for HandlerError {
    fn from(cause: E) -> Self {
        Self {
            status: Status::INTERNAL_SERVER_ERROR,
            cause: Some(cause.into()),
        }
    }
}

impl fmt::Display for HandlerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Some(cause) => cause.fmt(f),
            None => write!(f, "status {}", self.status.code()),
        }
    }
}
