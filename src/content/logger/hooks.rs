//! When a [`super::Logger`] prints, and what it gathers until then.

use std::{
    collections::HashMap,
    mem,
    sync::{Arc, atomic::Ordering},
    task::{Context, Poll, ready},
};

use glib::{prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use super::{
    LoggerLogLevel as Level,
    imp::{Filter, Logger},
    text::{self, Excerpt},
};
use crate::{
    Message, MessageHeaders, Method, Session,
    client::feature::{Body, BodyUse, HeadAction, Hooks, Rank},
    transport::{Attempt, ByteSource},
    uri,
};

/// What each logger, known by its address, has on a message.
#[derive(Default)]
struct Records(HashMap<usize, Record>);

#[derive(Default)]
struct Record {
    session: String,
    message: String,
    attempts: usize,
    request: Option<PendingEntry>,
    response: Option<PendingEntry>,
}

/// A request or a response that is under way.
struct PendingEntry {
    level: Level,
    body: Arc<Mutex<Excerpt>>,
}

/// The stage of a response body that keeps an excerpt.
struct Tap(Body, Arc<Mutex<Excerpt>>);

impl ByteSource for Tap {
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        let count = ready!(self.0.poll_read(cx, buffer))?;
        self.1.lock().add(&buffer[..count]);
        Poll::Ready(Ok(count))
    }
}

fn label(object: &impl IsA<glib::Object>, number: u64) -> String {
    format!("{} {number} ({:p})", object.type_().name(), object.as_ptr())
}

impl Logger {
    fn record<R>(&self, message: &Message, use_record: impl FnOnce(&mut Record) -> R) -> R {
        let address = std::ptr::from_ref(self).addr();
        message
            .with_state(|records: &mut Records| use_record(records.0.entry(address).or_default()))
    }

    fn begin(&self, message: &Message, filter: Option<Filter>) -> Option<PendingEntry> {
        let logger = self.obj();
        let level = filter.map_or_else(|| logger.level(), |filter| filter(&logger, message));
        let body = Arc::new(Mutex::new(Excerpt::new(logger.max_body_size())));
        (level != Level::None).then_some(PendingEntry { level, body })
    }

    fn begin_response(&self, message: &Message) {
        self.print_request(message);
        let filter = self.settings.lock().response_filter.clone();
        let response = self.begin(message, filter);
        self.record(message, |record| record.response = response);
    }

    fn print_request(&self, message: &Message) {
        let taken = self.record(message, |record| {
            let request = record.request.take()?;
            Some((
                request,
                format!("{}, {}", record.session, record.message),
                record.attempts > 1,
            ))
        });
        let Some((request, labels, is_restarted)) = taken else {
            return;
        };
        let (method, uri) = (message.method(), message.uri());
        let target = match method {
            Method::CONNECT => format!("{}:{}", uri::host_for_headers(&uri), uri.port()),
            _ if message.is_options_ping() => "*".into(),
            _ => uri::path_and_query(&uri),
        };
        let first_line = format!("{method} {target} {}", message.http_version());
        let restarted = if is_restarted { ", restarted" } else { "" };
        let labels = format!(
            "{labels}, connection {}{restarted}",
            message.connection_id()
        );
        self.print(
            '>',
            &first_line,
            &labels,
            uri.host().as_deref(),
            message.request_headers(),
            &request,
        );
    }

    fn print_response(&self, message: &Message) {
        let taken = self.record(message, |record| {
            Some((record.response.take()?, record.message.clone()))
        });
        let Some((response, label)) = taken else {
            return;
        };
        let (version, code) = (message.http_version(), message.status().code());
        let first_line = format!(
            "{version} {code} {}",
            message.reason_phrase().unwrap_or_default()
        );
        self.print(
            '<',
            &first_line,
            &label,
            None,
            message.response_headers(),
            &response,
        );
    }

    fn print(
        &self,
        direction: char,
        first_line: &str,
        labels: &str,
        host: Option<&str>,
        headers: &MessageHeaders,
        what: &PendingEntry,
    ) {
        let (logger, printer) = (self.obj(), self.settings.lock().printer.clone());
        let print = |level, direction, line: &str| match &printer {
            Some(printer) => printer(&logger, level, direction, line),
            None => text::print(direction, line),
        };
        let now = glib::real_time() / 1_000_000;
        print(Level::Minimal, direction, first_line);
        print(
            Level::Minimal,
            direction,
            &format!("Soup-Debug-Timestamp: {now}"),
        );
        print(Level::Minimal, direction, &format!("Soup-Debug: {labels}"));
        if what.level >= Level::Headers {
            if let Some(host) = host {
                print(Level::Headers, direction, &format!("Soup-Host: {host}"));
            }
            for (name, value) in headers {
                print(Level::Headers, direction, &text::header_line(&name, &value));
            }
        }
        let body = mem::take(&mut *what.body.lock());
        for line in body.lines() {
            print(Level::Body, direction, &line);
        }
        print(Level::Minimal, ' ', "");
    }

    fn response_excerpt(&self, message: &Message) -> Option<Arc<Mutex<Excerpt>>> {
        self.record(message, |record| record.response.as_ref()?.excerpt())
    }
}

impl PendingEntry {
    fn excerpt(&self) -> Option<Arc<Mutex<Excerpt>>> {
        (self.level == Level::Body).then(|| self.body.clone())
    }
}

impl Hooks for Logger {
    fn rank(&self) -> Rank {
        Rank::Logger
    }

    fn attach(&self, session: &Session) {
        self.sessions.lock().push(session.as_ptr().addr());
    }

    fn queued(&self, session: &Session, message: &Message) {
        let position =
            (self.sessions.lock().iter()).rposition(|&other| other == session.as_ptr().addr());
        let fresh = Record {
            session: label(session, position.map_or(0, |index| index as u64 + 1)),
            message: label(message, self.messages.fetch_add(1, Ordering::Relaxed) + 1),
            ..Record::default()
        };
        self.record(message, |record| *record = fresh);
    }

    fn starting(&self, message: &Message) {
        let filter = self.settings.lock().request_filter.clone();
        let request = self.begin(message, filter);
        self.record(message, |record| {
            record.request = request;
            record.attempts += 1;
        });
    }

    fn wrote_body_data(&self, message: &Message, data: &[u8]) {
        if let Some(excerpt) = self.record(message, |record| record.request.as_ref()?.excerpt()) {
            excerpt.lock().add(data);
        }
    }

    fn wrote_body(&self, message: &Message) {
        self.print_request(message);
    }

    /// After `100 Continue` the body is still to come, and the request is printed with it.
    fn got_informational(&self, message: &Message) {
        let unsent = self.record(message, |record| record.request.take());
        self.begin_response(message);
        self.print_response(message);
        self.record(message, |record| record.request = unsent);
    }

    fn got_headers(&self, message: &Message) -> HeadAction {
        self.begin_response(message);
        HeadAction::Proceed
    }

    fn wraps_body(&self, message: &Message, _: BodyUse) -> bool {
        self.response_excerpt(message).is_some()
    }

    fn wrap_body(&self, message: &Message, body: Body, _: BodyUse) -> Body {
        match self.response_excerpt(message) {
            Some(excerpt) => Box::new(Tap(body, excerpt)),
            None => body,
        }
    }

    fn got_body(&self, message: &Message) {
        self.print_response(message);
    }

    fn restarted(&self, message: &Message) {
        self.print_response(message);
    }

    fn unqueued(&self, _: &Session, message: &Message) {
        self.print_request(message);
        self.print_response(message);
    }
}
