//! The feature that prints requests and responses.

mod hooks;
mod imp;
mod text;

use std::sync::Arc;

use glib::{prelude::*, subclass::prelude::*};
use parking_lot::MutexGuard;

use crate::client::{Message, SessionFeature};

/// How much of a message a [`Logger`] prints. Each level includes those before it.
///
/// ```
/// assert!(bisque::LoggerLogLevel::Headers < bisque::LoggerLogLevel::Body);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupLoggerLogLevel"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueLoggerLogLevel"))]
#[repr(i32)]
#[non_exhaustive]
pub enum LoggerLogLevel {
    /// Nothing.
    #[default]
    #[enum_value(name = "SOUP_LOGGER_LOG_NONE", nick = "none")]
    None = 0,
    /// The first line, the time, and which message it is.
    #[enum_value(name = "SOUP_LOGGER_LOG_MINIMAL", nick = "minimal")]
    Minimal = 1,
    /// The headers.
    #[enum_value(name = "SOUP_LOGGER_LOG_HEADERS", nick = "headers")]
    Headers = 2,
    /// The body.
    #[enum_value(name = "SOUP_LOGGER_LOG_BODY", nick = "body")]
    Body = 3,
}

glib::wrapper! {
    /// Prints a session's requests and responses, for debugging.
    ///
    /// A request is printed once it has been written, and a response once it has been read.
    /// Credentials in headers and URIs are hidden. Cookies and bodies are printed as they are.
    ///
    /// ```
    /// use bisque::{Logger, LoggerLogLevel, Session, prelude::*};
    ///
    /// let logger = Logger::new(LoggerLogLevel::Headers);
    /// logger.set_printer(|_, _, direction, line| eprintln!("{direction} {line}"));
    /// Session::new().add_feature(&logger);
    /// ```
    pub struct Logger(ObjectSubclass<imp::Logger>) @implements SessionFeature;
}

impl Logger {
    fn settings(&self) -> MutexGuard<'_, imp::Settings> {
        self.imp().settings.lock()
    }

    /// A logger that prints to standard output.
    pub fn new(level: LoggerLogLevel) -> Self {
        glib::Object::builder().property("level", level).build()
    }

    /// How much is printed, where no filter decides.
    pub fn level(&self) -> LoggerLogLevel {
        self.settings().level
    }

    /// Changes [`Self::level`].
    pub fn set_level(&self, level: LoggerLogLevel) {
        self.set_property("level", level);
    }

    /// How many bytes of a body are printed. `None`, the default, is all.
    pub fn max_body_size(&self) -> Option<usize> {
        self.settings().max_body_size
    }

    /// Changes [`Self::max_body_size`]. What is to be printed of a body is held in memory.
    pub fn set_max_body_size(&self, size: Option<usize>) {
        let size = size.map_or(-1, |size| size.try_into().unwrap_or(i32::MAX));
        self.set_property("max-body-size", size);
    }

    /// Has `filter` choose the level for each request.
    pub fn set_request_filter(
        &self,
        filter: impl Fn(&Self, &Message) -> LoggerLogLevel + Send + Sync + 'static,
    ) {
        let _old = self.settings().request_filter.replace(Arc::new(filter));
    }

    /// Has `filter` choose the level for each response, once its headers are there.
    pub fn set_response_filter(
        &self,
        filter: impl Fn(&Self, &Message) -> LoggerLogLevel + Send + Sync + 'static,
    ) {
        let _old = self.settings().response_filter.replace(Arc::new(filter));
    }

    /// Sends each line to `printer`, with the level that it belongs to and its direction:
    /// `>` in a request, `<` in a response, and a space for the empty line after either.
    pub fn set_printer(
        &self,
        printer: impl Fn(&Self, LoggerLogLevel, char, &str) + Send + Sync + 'static,
    ) {
        let _old = self.settings().printer.replace(Arc::new(printer));
    }

    /// Undoes [`Self::set_request_filter`].
    pub fn unset_request_filter(&self) {
        let _old = self.settings().request_filter.take();
    }

    /// Undoes [`Self::set_response_filter`].
    pub fn unset_response_filter(&self) {
        let _old = self.settings().response_filter.take();
    }

    /// Undoes [`Self::set_printer`].
    pub fn unset_printer(&self) {
        let _old = self.settings().printer.take();
    }
}
