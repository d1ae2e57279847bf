//! Auth decisions that a domain's callback defers.
//!
//! The callbacks and the `accepts` method have fixed signatures, which cannot say "later". So their
//! caller opens an [`AuthScope`] on the thread, and a callback that needs time leaves a future
//! there.

use std::{cell::RefCell, collections::HashMap, pin::Pin, sync::Arc};

use futures_channel::oneshot;
use glib::{GString, prelude::*};
use parking_lot::Mutex;

use super::AuthDomain;
use crate::ServerMessage;

type DeferredUser = Pin<Box<dyn Future<Output = Option<String>>>>;

/// The user that a domain accepts, if any.
pub(super) enum Decision {
    Now(Option<GString>),
    Deferred(DeferredUser),
}

struct AuthScope {
    /// The addresses of the domain and the message.
    key: [usize; 2],
    deferred: Option<DeferredUser>,
}

thread_local! {
    static SCOPE: RefCell<Option<AuthScope>> = const { RefCell::new(None) };
}

fn key(domain: &AuthDomain, message: &ServerMessage) -> [usize; 2] {
    [domain.as_ptr().addr(), message.as_ptr().addr()]
}

/// Calls `authenticate`, which may defer its decision, or run a main loop in which other scopes
/// open.
pub(super) fn with_scope(
    domain: &AuthDomain,
    message: &ServerMessage,
    authenticate: impl FnOnce() -> Option<GString>,
) -> Decision {
    /// Restores the enclosing scope, also when `authenticate` panics.
    struct Outer(Option<AuthScope>);
    impl Drop for Outer {
        fn drop(&mut self) {
            let _inner = SCOPE.replace(self.0.take());
        }
    }

    let _outer = Outer(SCOPE.replace(Some(AuthScope {
        key: key(domain, message),
        deferred: None,
    })));
    let user = authenticate();
    let deferred = SCOPE.take().and_then(|scope| scope.deferred);
    deferred.map_or(Decision::Now(user), Decision::Deferred)
}

/// Makes `deferred` the decision of the open scope.
pub(super) fn defer(domain: &AuthDomain, message: &ServerMessage, deferred: DeferredUser) {
    let mut deferred = Some(deferred);
    let is_open = SCOPE.with_borrow_mut(|scope| {
        let scope = scope.as_mut();
        let scope = scope.filter(|scope| scope.key == key(domain, message));
        scope.map(|scope| std::mem::swap(&mut scope.deferred, &mut deferred))
    });
    if is_open.is_none() {
        critical!("an auth domain can put off its verdict only while it is judging the request");
    }
}

type Answer = oneshot::Sender<Option<String>>;

/// The requests that wait for a call of `answer`. A program may have one judged more than once.
#[derive(Clone, Default)]
pub(super) struct PendingAnswers(Arc<Mutex<HashMap<ServerMessage, Vec<Answer>>>>);

impl PendingAnswers {
    /// The next answer for `message`, which is listed for as long as the future lives.
    pub(super) fn add(&self, message: &ServerMessage) -> DeferredUser {
        let (sender, receiver) = oneshot::channel();
        self.0
            .lock()
            .entry(message.clone())
            .or_default()
            .push(sender);
        let mut entry = PendingAnswer {
            pending: self.clone(),
            message: message.clone(),
            receiver,
        };
        Box::pin(async move { entry.answer().await })
    }

    pub(super) fn answer(&self, message: &ServerMessage, user: Option<&str>) {
        let senders = self.0.lock().remove(message);
        for sender in senders.unwrap_or_default() {
            // The client may have left at this moment.
            let _ = sender.send(user.map(str::to_owned));
        }
    }
}

struct PendingAnswer {
    pending: PendingAnswers,
    message: ServerMessage,
    receiver: oneshot::Receiver<Option<String>>,
}

impl PendingAnswer {
    async fn answer(&mut self) -> Option<String> {
        (&mut self.receiver).await.ok().flatten()
    }
}

impl Drop for PendingAnswer {
    fn drop(&mut self) {
        let mut pending = self.pending.0.lock();
        if let Some(senders) = pending.get_mut(&self.message) {
            senders.retain(|sender| !sender.is_connected_to(&self.receiver));
            if senders.is_empty() {
                pending.remove(&self.message);
            }
        }
    }
}
