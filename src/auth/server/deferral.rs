//! Verdicts that a domain's callback puts off.
//!
//! The callbacks and the `accepts` method have fixed signatures with no room
//! for "later". So whoever calls them opens a [`Hearing`] on the thread, and a
//! callback that needs time leaves a future there.

use std::{cell::RefCell, collections::HashMap, pin::Pin, sync::Arc};

use futures_channel::oneshot;
use glib::{GString, prelude::*};
use parking_lot::Mutex;

use super::AuthDomain;
use crate::ServerMessage;

type Later = Pin<Box<dyn Future<Output = Option<String>>>>;

/// The user that a domain accepts, if any.
pub(super) enum Verdict {
    Now(Option<GString>),
    Later(Later),
}

struct Hearing {
    /// The addresses of the domain and the message.
    parties: [usize; 2],
    later: Option<Later>,
}

thread_local! {
    static HEARING: RefCell<Option<Hearing>> = const { RefCell::new(None) };
}

fn parties(domain: &AuthDomain, message: &ServerMessage) -> [usize; 2] {
    [domain.as_ptr().addr(), message.as_ptr().addr()]
}

/// Calls `judge`, which may put off its verdict, or spin a loop in which other hearings open.
pub(super) fn hear(
    domain: &AuthDomain,
    message: &ServerMessage,
    judge: impl FnOnce() -> Option<GString>,
) -> Verdict {
    /// Reopens the hearing around this one, also when `judge` panics.
    struct Outer(Option<Hearing>);
    impl Drop for Outer {
        fn drop(&mut self) {
            let _inner = HEARING.replace(self.0.take());
        }
    }

    let _outer = Outer(HEARING.replace(Some(Hearing {
        parties: parties(domain, message),
        later: None,
    })));
    let user = judge();
    let later = HEARING.take().and_then(|hearing| hearing.later);
    later.map_or(Verdict::Now(user), Verdict::Later)
}

/// Makes `later` the verdict of the open hearing.
pub(super) fn put_off(domain: &AuthDomain, message: &ServerMessage, later: Later) {
    let mut later = Some(later);
    let is_open = HEARING.with_borrow_mut(|hearing| {
        let hearing = hearing.as_mut();
        let hearing = hearing.filter(|hearing| hearing.parties == parties(domain, message));
        hearing.map(|hearing| std::mem::swap(&mut hearing.later, &mut later))
    });
    if is_open.is_none() {
        critical!("an auth domain can put off its verdict only while it is judging the request");
    }
}

type Answer = oneshot::Sender<Option<String>>;

/// The requests that wait for a call of `answer`. A program may have one judged more than once.
#[derive(Clone, Default)]
pub(super) struct Waiting(Arc<Mutex<HashMap<ServerMessage, Vec<Answer>>>>);

impl Waiting {
    /// The next answer for `message`, which is listed for as long as the future lives.
    pub(super) fn add(&self, message: &ServerMessage) -> Later {
        let (sender, receiver) = oneshot::channel();
        self.0
            .lock()
            .entry(message.clone())
            .or_default()
            .push(sender);
        let mut listing = Listing {
            waiting: self.clone(),
            message: message.clone(),
            receiver,
        };
        Box::pin(async move { listing.answer().await })
    }

    pub(super) fn answer(&self, message: &ServerMessage, user: Option<&str>) {
        let senders = self.0.lock().remove(message);
        for sender in senders.unwrap_or_default() {
            // The client may have left at this moment.
            let _ = sender.send(user.map(str::to_owned));
        }
    }
}

struct Listing {
    waiting: Waiting,
    message: ServerMessage,
    receiver: oneshot::Receiver<Option<String>>,
}

impl Listing {
    async fn answer(&mut self) -> Option<String> {
        (&mut self.receiver).await.ok().flatten()
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        let mut waiting = self.waiting.0.lock();
        if let Some(senders) = waiting.get_mut(&self.message) {
            senders.retain(|sender| !sender.is_connected_to(&self.receiver));
            if senders.is_empty() {
                waiting.remove(&self.message);
            }
        }
    }
}
