//! Asking the server whether a stored response still stands, with a message of the cache's own.

use std::future::poll_fn;

use glib::{prelude::*, subclass::prelude::*};

use super::{
    CacheType,
    body::Stored,
    entry::{self, Entry, copy_fields},
    exchange::{Attempt, features, serve, set_attempt},
    freshness::Directives,
    imp::Cache,
};
use crate::{
    Message, MessageFlags, Method, Session, Status,
    client::feature::{Body, Rank},
    runtime,
    storage::clock::now,
};

/// Marks a URI as being revalidated in the background, until it is dropped.
struct Claim(super::Cache, String);

impl Drop for Claim {
    fn drop(&mut self) {
        self.0.imp().revalidating.lock().remove(&self.1);
    }
}

impl Cache {
    /// Asks the server `question`. Gives `None` if `message` must ask for itself.
    pub(super) async fn revalidate(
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
                let entry = self.confirm(question, old, requested);
                Some(serve(session, message, &entry, stored))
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

    /// Gives a stored response the fields of the 304 that `question` got.
    fn confirm(&self, question: &Message, old: Entry, requested: i64) -> Entry {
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
        entry
    }

    /// Renews `old` on the thread's main context, while `message` is answered with it.
    pub(super) fn revalidate_later(&self, session: &Session, message: &Message, old: Entry) {
        // The cache stays enabled, and so stores a new response as it would any other.
        let skipped = [Rank::Decoder, Rank::Sniffer];
        let Some(question) = conditional(session, message, old.validators(true), &skipped) else {
            return;
        };
        if !self.revalidating.lock().insert(old.uri.clone()) {
            return;
        }
        set_attempt(&question, Attempt::Bypassing);
        let (claim, session) = (Claim(self.obj().clone(), old.uri.clone()), session.clone());
        let renewal = async move {
            let (cache, requested) = (claim.0.imp(), now());
            let mut body = session.fetch(&question, &question).await.ok()?;
            if question.status() == Status::NOT_MODIFIED {
                cache.confirm(&question, old, requested);
            }
            let mut room = cache.store.lock().max_body_size() as usize;
            let mut buffer = vec![0; 16 * 1024];
            while let count @ 1.. = poll_fn(|cx| body.poll_read(cx, &mut buffer)).await.ok()? {
                room = room.checked_sub(count)?;
            }
            drop(claim);
            Some(())
        };
        runtime::spawn(renewal).detach();
    }
}

/// A copy of `message` with `validators`, for which the features of the `skipped` ranks are off.
pub(super) fn conditional(
    session: &Session,
    message: &Message,
    validators: Vec<(&str, Vec<u8>)>,
    skipped: &[Rank],
) -> Option<Message> {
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
    let stages = features(session, skipped);
    for feature in message
        .disabled_features()
        .into_iter()
        .chain(stages.iter().map(|it| it.feature.type_()))
    {
        question.disable_feature(feature);
    }
    Some(question)
}
