//! Asking the server whether a stored response still stands, with a message of the cache's own.

use std::future::poll_fn;

use glib::{prelude::*, subclass::prelude::*};

use super::{
    CacheType,
    body::CachedBody,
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
struct RevalidationGuard(super::Cache, String);

impl Drop for RevalidationGuard {
    fn drop(&mut self) {
        self.0.imp().revalidating.lock().remove(&self.1);
    }
}

impl Cache {
    /// Sends the conditional request `revalidation`. Returns `None` if `message` must be sent
    /// itself.
    pub(super) async fn revalidate(
        &self,
        session: &Session,
        message: &Message,
        revalidation: &Message,
        old: Entry,
        stored: CachedBody,
    ) -> Option<Body> {
        let requested = now();
        // Only the program's message has handlers for a bad certificate or a challenge.
        let fetched = session.fetch(revalidation, message).await.ok()?;
        match revalidation.status() {
            Status::UNAUTHORIZED | Status::PROXY_UNAUTHORIZED => None,
            Status::NOT_MODIFIED => {
                let entry = self.confirm(revalidation, old, requested);
                Some(serve(session, message, &entry, stored))
            }
            status => {
                if !self.has_same_cache_key(revalidation, message) {
                    self.store.lock().remove(&old.uri);
                    set_attempt(message, Attempt::Done);
                }
                copy_fields(revalidation.response_headers(), message.response_headers());
                message.set_status(status, revalidation.reason_phrase().as_deref());
                message.set_http_version(revalidation.http_version());
                Some(fetched)
            }
        }
    }

    /// Whether the response to `revalidation` may be stored as that of `message`. Only
    /// `revalidation` was sent, so only it was given credentials and cookies.
    fn has_same_cache_key(&self, revalidation: &Message, message: &Message) -> bool {
        let traits = |message: &Message| {
            let request = message.request_headers();
            (
                self.cache_type() == CacheType::Shared && request.contains("Authorization"),
                entry::variant(request, revalidation.response_headers()),
            )
        };
        traits(revalidation) == traits(message)
    }

    /// Gives a stored response the fields of the 304 that `revalidation` got.
    fn confirm(&self, revalidation: &Message, old: Entry, requested: i64) -> Entry {
        let headers = old.refreshed_headers(revalidation.response_headers());
        let new = self.describe(revalidation, old.status, headers, requested);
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
        let Some(revalidation) = conditional(session, message, old.validators(true), &skipped)
        else {
            return;
        };
        if !self.revalidating.lock().insert(old.uri.clone()) {
            return;
        }
        set_attempt(&revalidation, Attempt::Bypassing);
        let (guard, session) = (
            RevalidationGuard(self.obj().clone(), old.uri.clone()),
            session.clone(),
        );
        let renewal = async move {
            let (cache, requested) = (guard.0.imp(), now());
            let mut body = session.fetch(&revalidation, &revalidation).await.ok()?;
            if revalidation.status() == Status::NOT_MODIFIED {
                cache.confirm(&revalidation, old, requested);
            }
            let mut room = cache.store.lock().max_body_size() as usize;
            let mut buffer = vec![0; 16 * 1024];
            while let count @ 1.. = poll_fn(|cx| body.poll_read(cx, &mut buffer)).await.ok()? {
                room = room.checked_sub(count)?;
            }
            drop(guard);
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
    let revalidation = Message::from_uri(Method::GET, &message.uri()).ok()?;
    let headers = revalidation.request_headers();
    copy_fields(message.request_headers(), headers);
    for (name, value) in validators {
        headers.try_replace(name, value).ok()?;
    }
    revalidation.set_flags(message.flags() | MessageFlags::NO_REDIRECT);
    revalidation.set_priority(message.priority());
    revalidation.set_is_top_level_navigation(message.is_top_level_navigation());
    revalidation.set_site_for_cookies(message.site_for_cookies().as_ref());
    revalidation.set_first_party(message.first_party().as_ref());
    revalidation.copy_version_limit(message);
    revalidation.set_tls_client_certificate(message.tls_client_certificate().as_ref());
    let stages = features(session, skipped);
    for feature in message
        .disabled_features()
        .into_iter()
        .chain(stages.iter().map(|it| it.feature.type_()))
    {
        revalidation.disable_feature(feature);
    }
    Some(revalidation)
}
