//! One 401 or 407: which scheme answers it, and whether the message is sent again.

use glib::{Uri, prelude::*, subclass::prelude::*};

use super::{
    AuthManager,
    attempt::{Attempt, Attempts, Sent, uses_cache},
    fallback::Fallback,
};
use crate::{
    Message,
    auth::client::{
        AuthBasic, AuthNTLM, AuthNegotiate,
        base::{Auth, AuthExt, peer},
    },
    client::feature::{HeadAction, Hooks},
    http::credentials::{Role, challenges, strip_scheme},
    limits,
};

pub(super) struct Round {
    manager: AuthManager,
    message: Message,
    role: Role,
    server: Uri,
    challenges: Vec<Vec<u8>>,
}

impl Round {
    /// `None` if nobody plays `role`: an origin must not be given the proxy's password, or the reverse.
    pub(super) fn new(manager: &AuthManager, message: &Message, role: Role) -> Option<Self> {
        let lines = message.response_headers().iter_bytes();
        let lines = lines.filter(|(name, _)| name.eq_ignore_ascii_case(role.challenge_header()));
        let lines = Vec::from_iter(lines.map(|(_, line)| line));
        let challenges = challenges(lines.iter().map(|line| &line[..])).into_iter();
        Some(Self {
            server: peer(message, role)?,
            challenges: challenges.take(limits::AUTH_CHALLENGES).collect(),
            manager: manager.clone(),
            message: message.clone(),
            role,
        })
    }

    pub(super) async fn run(self) -> HeadAction {
        let (mut sent, earlier) = self.with_attempt(|it| (it.sent.take(), it.fallback.take()));
        if let Some(mut fallback) = sent.as_ref().and_then(|it| Fallback::after(it, earlier)) {
            let knows_basic = self.manager.imp().has_sub_feature(AuthBasic::static_type());
            if let Some(auth) = fallback.next(&self.message, &self.challenges, knows_basic) {
                self.with_attempt(|it| it.fallback = Some(fallback));
                return self.restart_with(auth);
            }
            sent = sent.map(|sent| fallback.original_request(sent));
        }
        let choice = match &sent {
            Some(sent) if self.is_still_usable(sent) => {
                let retrying = sent.was_authenticated && !sent.auth.is_authenticated();
                Some((sent.auth.clone(), retrying))
            }
            _ => {
                let spent = sent.as_ref().map(|sent| &sent.auth);
                self.choose(spent).await.map(|auth| (auth, false))
            }
        };
        match choice {
            Some((auth, retrying)) if self.obtain_credentials(&auth, retrying).await => {
                self.restart_with(auth)
            }
            _ => HeadAction::Proceed,
        }
    }

    /// The message's lock is held meanwhile.
    fn with_attempt<R>(&self, work: impl FnOnce(&mut Attempt) -> R) -> R {
        (self.message).with_state(|attempts: &mut Attempts| work(&mut attempts[self.role]))
    }

    fn restart_with(&self, auth: Auth) -> HeadAction {
        let _earlier = self.with_attempt(|it| it.chosen.replace((self.server.clone(), auth)));
        HeadAction::Restart
    }

    fn challenges_of<'a>(&'a self, scheme: &'a str) -> impl Iterator<Item = &'a Vec<u8>> {
        (self.challenges.iter()).filter(|challenge| strip_scheme(challenge, scheme).is_some())
    }

    /// Passes the challenge to the auth that was sent. Returns whether that can still answer it.
    fn is_still_usable(&self, sent: &Sent) -> bool {
        let (auth, scheme) = (&sent.auth, sent.auth.scheme_name());
        let is_ntlm = auth.is::<AuthNTLM>();
        if auth.is_cancelled() {
            return false;
        }
        // The refusal is of credentials that the program has replaced since.
        if auth.answers() != sent.answers && auth.is_authenticated() && !is_ntlm {
            return true;
        }
        let mut challenges = self.challenges_of(&scheme).peekable();
        if challenges.peek().is_none() && (is_ntlm || self.challenges.is_empty()) {
            auth.update(&self.message, scheme.as_bytes());
        }
        challenges.any(|challenge| auth.update(&self.message, challenge))
    }

    /// The auth of the strongest scheme that has a chance, other than the one that is `spent`.
    async fn choose(&self, spent: Option<&Auth>) -> Option<Auth> {
        let store = uses_cache(&self.message).then_some(&self.manager.imp().store);
        let schemes = self.manager.imp().schemes.lock().clone();
        for scheme in schemes {
            for challenge in self.challenges_of(&scheme.name) {
                let Some(candidate) = Auth::new(scheme.type_, &self.message, challenge) else {
                    continue;
                };
                if spent
                    .is_some_and(|spent| !spent.is_cancelled() && spent.info() == candidate.info())
                {
                    continue;
                }
                let auth =
                    store.map_or(candidate.clone(), |it| it.intern(&self.server, &candidate));
                // An auth that has credentials would take the challenge for their refusal.
                if auth != candidate && !auth.is_authenticated() {
                    auth.update(&self.message, challenge);
                }
                if let Some(negotiate) = auth.downcast_ref::<AuthNegotiate>() {
                    negotiate.prepare(&self.message).await;
                }
                if auth.can_authenticate() || auth.is_ready(&self.message) {
                    if let Some(store) = store {
                        store.add_space(&self.server, &candidate);
                    }
                    return Some(auth);
                }
            }
        }
        None
    }

    /// Tries the URI, then the program. True if another request is worth making.
    async fn obtain_credentials(&self, auth: &Auth, retrying: bool) -> bool {
        let Self {
            message, server, ..
        } = self;
        let is_given = self.manager.if_involved(message, |it| {
            it[self.role].give_login(message, server, auth)
        });
        if !is_given && !auth.is_authenticated() && auth.can_authenticate() {
            let answers = auth.answers();
            // Nobody could answer later while the thread is inside a blocking call.
            if message.emit_authenticate(auth, retrying) && !message.is_blocking() {
                auth.answered(answers).await;
            }
        }
        (!retrying || auth.is_authenticated()) && auth.is_ready(message)
    }
}
