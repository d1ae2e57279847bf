//! The cache's part in an exchange: answering, revalidating, storing and invalidating.

use glib::{prelude::*, subclass::prelude::*};

use super::{
    CacheType, Cacheability,
    body::{Recorded, Stored},
    entry::{self, Entry, copy_fields},
    freshness::{Directives, Freshness, RoundTrip, is_whole_resource},
    imp::Cache,
};
use crate::{
    Message, MessageFlags, MessageHeaders, Method, Session, Status,
    client::{
        clock::now,
        feature::{Attached, Body, BodyUse, Hooks, Later, Rank, Verdict},
    },
    uri,
};

/// Fields with which a program asks for something else than the whole stored response.
const BYPASSING: [&str; 7] = [
    "If-Match",
    "If-Modified-Since",
    "If-None-Match",
    "If-Range",
    "If-Unmodified-Since",
    "Range",
    "Upgrade",
];

/// Where the response of a message's current attempt stands.
#[derive(Default)]
enum Attempt {
    /// It needs nothing from the cache, or came from it.
    #[default]
    Settled,
    /// It is awaited from the server, which was asked no earlier than this.
    Requested(i64),
    /// Its body is to be stored.
    Storing(Box<Entry>),
}

fn set_attempt(message: &Message, attempt: Attempt) {
    message.with_state(|state| *state = attempt);
}

impl Hooks for Cache {
    fn rank(&self) -> Rank {
        Rank::Cache
    }

    fn answer(&self, session: &Session, message: &Message) -> Option<Later<Option<Body>>> {
        if message.tunnel_for().is_some() {
            return None;
        }
        set_attempt(message, Attempt::Requested(now()));
        let request = message.request_headers();
        let directives = Directives::of(request);
        if message.method() != Method::GET || message.has_request_body() {
            return None;
        }
        let is_plain =
            !directives.has("no-store") && !BYPASSING.iter().any(|name| request.contains(name));
        let found = is_plain.then(|| self.find(message)).flatten();
        let is_variant = found
            .as_ref()
            .is_some_and(|(entry, _)| is_variant_for(entry, session, message));

        let (cache, session, message) = (self.obj().clone(), session.clone(), message.clone());
        Some(match found {
            Some((entry, body)) if is_variant && entry.freshness.satisfies(&directives, now()) => {
                Box::pin(async move { Some(serve(&message, &entry, body)) })
            }
            _ if directives.has("only-if-cached") => Box::pin(async move {
                set_attempt(&message, Attempt::Settled);
                message.set_status(Status::GATEWAY_TIMEOUT, None);
                Some(Box::new(Stored::empty()) as Body)
            }),
            found => {
                let (entry, body) = found?;
                let question = conditional(&session, &message, entry.validators(is_variant))?;
                Box::pin(async move {
                    cache
                        .imp()
                        .revalidate(&session, &message, &question, entry, body)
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

    fn got_headers(&self, message: &Message) -> Verdict {
        let Some(Attempt::Requested(requested)) = message.take_state() else {
            return Verdict::Proceed;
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
        Verdict::Proceed
    }

    fn wraps_body(&self, message: &Message, _: BodyUse) -> bool {
        message.with_state(|attempt| matches!(attempt, Attempt::Storing(_)))
    }

    fn wrap_body(&self, message: &Message, body: Body, _: BodyUse) -> Body {
        let Some(Attempt::Storing(entry)) = message.take_state() else {
            return body;
        };
        let headers = message.response_headers();
        let length = headers
            .content_length()
            .filter(|_| !headers.contains("Transfer-Encoding"));
        Box::new(Recorded::new(body, &self.obj(), *entry, length))
    }
}

impl Cache {
    fn find(&self, message: &Message) -> Option<(Entry, Stored)> {
        let uri = entry::spell(&message.uri());
        let mut store = self.store.lock();
        let entry = store.find(&uri)?;
        let body = Stored::open(&store.path(&entry.file), entry.length);
        if body.is_none() {
            store.remove(&uri);
        }
        Some((entry, body?))
    }

    /// The entry, as yet without a body, for a response that has just come for `message`.
    fn describe(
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
            uri: entry::spell(&uri),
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

    /// Asks the server `question`. Gives `None` if `message` must ask for itself.
    async fn revalidate(
        &self,
        session: &Session,
        message: &Message,
        question: &Message,
        old: Entry,
        stored: Stored,
    ) -> Option<Body> {
        let requested = now();
        // Only the program's message has handlers for a bad certificate or a challenge.
        let fetched = session.fetch(question, message).await.ok()?;
        match question.status() {
            Status::UNAUTHORIZED | Status::PROXY_UNAUTHORIZED => None,
            Status::NOT_MODIFIED => {
                let headers = old.refreshed_headers(question.response_headers());
                let new = self.describe(question, old.status, headers, requested);
                let entry = Entry {
                    headers: new.headers,
                    variant: new.variant,
                    freshness: new.freshness,
                    ..old
                };
                if Directives::of(&entry.headers).has("no-store") {
                    self.store.lock().remove(&entry.uri);
                } else {
                    self.store.lock().refresh(entry.clone());
                }
                Some(serve(message, &entry, stored))
            }
            status => {
                if !self.stands_in_for(question, message) {
                    self.store.lock().remove(&old.uri);
                    set_attempt(message, Attempt::Settled);
                }
                copy_fields(question.response_headers(), message.response_headers());
                message.set_status(status, question.reason_phrase().as_deref());
                message.set_http_version(question.http_version());
                Some(fetched)
            }
        }
    }

    /// Whether the response to `question` may be stored by what the request of `message` says.
    /// Only the question was sent, and so only it was given credentials and cookies.
    fn stands_in_for(&self, question: &Message, message: &Message) -> bool {
        let traits = |message: &Message| {
            let request = message.request_headers();
            (
                self.cache_type() == CacheType::Shared && request.contains("Authorization"),
                entry::variant(request, question.response_headers()),
            )
        };
        traits(question) == traits(message)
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
            self.store.lock().remove(&entry::spell(&uri));
        }
    }
}

fn features(session: &Session, ranks: &[Rank]) -> Vec<Attached> {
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

fn serve(message: &Message, entry: &Entry, body: Stored) -> Body {
    set_attempt(message, Attempt::Settled);
    let headers = message.response_headers();
    copy_fields(&entry.headers, headers);
    headers.replace("Age", entry.freshness.age(now()).to_string());
    message.set_status(entry.status, None);
    Box::new(body)
}

/// A copy of `message` that asks whether a stored response still stands, if there is a way to ask.
fn conditional(
    session: &Session,
    message: &Message,
    validators: Vec<(&str, Vec<u8>)>,
) -> Option<Message> {
    if validators.is_empty() {
        return None;
    }
    let question = Message::from_uri(Method::GET, &message.uri()).ok()?;
    let headers = question.request_headers();
    copy_fields(message.request_headers(), headers);
    for (name, value) in validators {
        headers.try_replace(name, value).ok()?;
    }
    question.set_flags(message.flags() | MessageFlags::NO_REDIRECT);
    question.set_priority(message.priority());
    question.set_is_top_level_navigation(message.is_top_level_navigation());
    question.set_site_for_cookies(message.site_for_cookies().as_ref());
    question.set_first_party(message.first_party().as_ref());
    question.set_highest_http_version(message.highest_http_version());
    question.set_tls_client_certificate(message.tls_client_certificate().as_ref());
    // A new body passes these on the program's message.
    let stages = features(session, &[Rank::Cache, Rank::Decoder, Rank::Sniffer]);
    for feature in message
        .disabled_features()
        .into_iter()
        .chain(stages.iter().map(|it| it.feature.type_()))
    {
        question.disable_feature(feature);
    }
    Some(question)
}
