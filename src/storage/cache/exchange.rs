//! The cache's part in an exchange: answering, revalidating, storing and invalidating.

use std::mem;

use glib::{prelude::*, subclass::prelude::*};

use super::{
    Cacheability,
    body::{CachedBody, CachingBody},
    entry::{self, Entry, copy_fields},
    freshness::{Directives, Freshness, RoundTrip, is_whole_resource},
    imp::Cache,
    revalidation::conditional,
};
use crate::{
    Message, MessageHeaders, Method, Range, Session, Status,
    client::feature::{Attached, Body, BodyUse, HeadAction, HookFuture, Hooks, Rank},
    storage::clock::now,
    uri,
};

/// Fields with which a program asks for something that only the server knows.
const BYPASSING: [&str; 6] = [
    "If-Match",
    "If-Modified-Since",
    "If-None-Match",
    "If-Range",
    "If-Unmodified-Since",
    "Upgrade",
];

/// Where the response of a message's current attempt stands.
#[derive(Default)]
pub(super) enum Attempt {
    /// It needs nothing from the cache, or came from it.
    #[default]
    Done,
    /// It is to come from the server, whatever is stored.
    Bypassing,
    /// It is awaited from the server, which was asked no earlier than this.
    Requested(i64),
    /// It came from the cache, which announces its type since no sniffer will.
    Unsniffed,
    /// Its body is to be stored.
    Storing(Box<Entry>),
}

pub(super) fn set_attempt(message: &Message, attempt: Attempt) {
    message.with_state(|state| *state = attempt);
}

impl Hooks for Cache {
    fn rank(&self) -> Rank {
        Rank::Cache
    }

    fn cached_response(
        &self,
        session: &Session,
        message: &Message,
    ) -> Option<HookFuture<Option<Body>>> {
        if message.tunnel_for().is_some() {
            return None;
        }
        let before = message.with_state(|state| mem::replace(state, Attempt::Requested(now())));
        let request = message.request_headers();
        let directives = Directives::of(request);
        if message.method() != Method::GET
            || message.has_request_body()
            || matches!(before, Attempt::Bypassing)
        {
            return None;
        }
        let is_plain =
            !directives.has("no-store") && !BYPASSING.iter().any(|name| request.contains(name));
        let found = is_plain.then(|| self.find(message)).flatten();
        let is_variant = found
            .as_ref()
            .is_some_and(|(entry, _)| is_variant_for(entry, session, message));
        let is_fresh = |entry: &Entry| is_variant && entry.freshness.satisfies(&directives, now());
        // A blocking call may have no main loop to do the rest.
        let may_be_stale = |entry: &Entry| {
            let response = Directives::of(&entry.headers);
            is_variant
                && !message.is_blocking()
                && (entry.freshness).may_revalidate_later(&response, &directives, now())
        };
        let found = match request.contains("Range") {
            true => (found.filter(|(entry, _)| is_fresh(entry)))
                .and_then(|(entry, body)| part_of(entry, body, request)),
            false => found,
        };

        let (cache, session, message) = (self.obj().clone(), session.clone(), message.clone());
        Some(match found {
            Some((entry, body)) if request.contains("Range") || is_fresh(&entry) => {
                Box::pin(async move { Some(serve(&session, &message, &entry, body)) })
            }
            Some((entry, body)) if may_be_stale(&entry) => {
                if !directives.has("only-if-cached") {
                    self.revalidate_later(&session, &message, entry.clone());
                }
                Box::pin(async move { Some(serve(&session, &message, &entry, body)) })
            }
            _ if directives.has("only-if-cached") => Box::pin(async move {
                set_attempt(&message, Attempt::Done);
                message.set_status(Status::GATEWAY_TIMEOUT, None);
                Some(Box::new(CachedBody::empty()) as Body)
            }),
            found => {
                let (entry, body) = found?;
                let validators = Some(entry.validators(is_variant)).filter(|it| !it.is_empty())?;
                // A new body passes these on the program's message.
                let stages = [Rank::Cache, Rank::Decoder, Rank::Sniffer];
                let revalidation = conditional(&session, &message, validators, &stages)?;
                Box::pin(async move {
                    cache
                        .imp()
                        .revalidate(&session, &message, &revalidation, entry, body)
                        .await
                })
            }
        })
    }

    fn starting(&self, message: &Message) {
        // The wait for a connection has not aged the response.
        if message.tunnel_for().is_none() {
            set_attempt(message, Attempt::Requested(now()));
        }
    }

    fn got_headers(&self, message: &Message) -> HeadAction {
        let requested = message.with_state(|attempt| match *attempt {
            Attempt::Requested(time) => Some(time).inspect(|_| *attempt = Attempt::Done),
            _ => None,
        });
        let Some(requested) = requested else {
            return HeadAction::Proceed;
        };
        let cache = self.obj();
        let cacheability = cache.class().as_ref().cacheability(&cache, message);
        if cacheability.contains(Cacheability::CACHEABLE) && is_whole_resource(message) {
            let headers = entry::storable(message.response_headers());
            let entry = self.describe(message, message.status(), headers, requested);
            // The old response is superseded, whether or not the new one arrives whole.
            self.store.lock().remove(&entry.uri);
            set_attempt(message, Attempt::Storing(Box::new(entry)));
        } else if cacheability.contains(Cacheability::INVALIDATES) {
            self.invalidate(message);
        }
        HeadAction::Proceed
    }

    fn wraps_body(&self, message: &Message, _: BodyUse) -> bool {
        message.with_state(|attempt| matches!(attempt, Attempt::Storing(_) | Attempt::Unsniffed))
    }

    fn wrap_body(&self, message: &Message, body: Body, _: BodyUse) -> Body {
        let headers = message.response_headers();
        let entry = match message.take_state() {
            Some(Attempt::Storing(entry)) => entry,
            Some(Attempt::Unsniffed) => {
                if let Some((media_type, params)) = headers.content_type() {
                    message.emit_content_sniffed(&media_type, &params);
                }
                return body;
            }
            _ => return body,
        };
        let length = headers
            .content_length()
            .filter(|_| !headers.contains("Transfer-Encoding"));
        Box::new(CachingBody::new(body, &self.obj(), *entry, length))
    }
}

impl Cache {
    fn find(&self, message: &Message) -> Option<(Entry, CachedBody)> {
        let uri = entry::uri_string(&message.uri());
        let mut store = self.store.lock();
        let entry = store.find(&uri)?;
        let body = CachedBody::open(&store.path(&entry.file), entry.length);
        if body.is_none() {
            store.remove(&uri);
        }
        Some((entry, body?))
    }

    /// The entry, as yet without a body, for a response that has just come for `message`.
    pub(super) fn describe(
        &self,
        message: &Message,
        status: Status,
        headers: MessageHeaders,
        requested: i64,
    ) -> Entry {
        let uri = message.uri();
        let trip = RoundTrip {
            requested,
            answered: now(),
        };
        Entry {
            uri: entry::uri_string(&uri),
            status,
            variant: entry::variant(message.request_headers(), &headers),
            freshness: Freshness::of(&headers, self.cache_type(), uri.query().is_some(), trip),
            headers,
            hits: 0,
            length: 0,
            file: String::new(),
            serial: 0,
        }
    }

    /// RFC 9111, 4.4: a change to a resource also outdates those of its origin that the response names.
    fn invalidate(&self, message: &Message) {
        let (target, headers) = (message.uri(), message.response_headers());
        let named = (["Location", "Content-Location"].into_iter())
            .filter(|_| !message.method().is_safe())
            .filter_map(|name| {
                target
                    .parse_relative(&headers.one(name)?, uri::HTTP_FLAGS)
                    .ok()
            })
            .filter(|other| uri::same_origin(other, &target));
        for uri in named.chain([target.clone()]) {
            self.store.lock().remove(&entry::uri_string(&uri));
        }
    }
}

pub(super) fn features(session: &Session, ranks: &[Rank]) -> Vec<Attached> {
    let settings = session.imp().settings();
    settings
        .features
        .iter()
        .filter(|it| ranks.contains(&it.hooks().rank()))
        .cloned()
        .collect()
}

fn is_variant_for(entry: &Entry, session: &Session, message: &Message) -> bool {
    if entry.headers.contains("Vary") {
        // These would add their fields only once there is a connection.
        for it in features(session, &[Rank::Cookies, Rank::Decoder]) {
            if !message.is_feature_disabled(it.feature.type_()) {
                it.hooks().starting(message);
            }
        }
    }
    entry.is_variant_for(message.request_headers())
}

/// The 206 for a request's single range of a stored response (RFC 9111, 3.4).
fn part_of(
    entry: Entry,
    mut body: CachedBody,
    request: &MessageHeaders,
) -> Option<(Entry, CachedBody)> {
    if entry.status != Status::OK || entry.headers.contains("Content-Encoding") {
        return None;
    }
    let total = u64::from(entry.length);
    let [range]: [Range; 1] = request.ranges(total)?.try_into().ok()?;
    body.narrow(range)?;
    let (start, end) = (range.start.cast_unsigned(), range.end.cast_unsigned());
    let headers = entry.headers.copy();
    headers.set_content_range(start, end, Some(total));
    headers.set_content_length(end - start + 1);
    let status = Status::PARTIAL_CONTENT;
    Some((
        Entry {
            status,
            headers,
            ..entry
        },
        body,
    ))
}

pub(super) fn serve(session: &Session, message: &Message, entry: &Entry, body: CachedBody) -> Body {
    let is_sniffed = (features(session, &[Rank::Sniffer]).iter())
        .any(|it| !message.is_feature_disabled(it.feature.type_()));
    set_attempt(
        message,
        if is_sniffed {
            Attempt::Done
        } else {
            Attempt::Unsniffed
        },
    );
    let headers = message.response_headers();
    copy_fields(&entry.headers, headers);
    headers.replace("Age", entry.freshness.age(now()).to_string());
    message.set_status(entry.status, None);
    Box::new(body)
}
