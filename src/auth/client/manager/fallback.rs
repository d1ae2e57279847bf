//! What is tried with a refused Digest login before the program is asked again.
//!
//! Devices offer algorithms and schemes that they get wrong. Each way of answering is tried
//! once for each message, and only with a login that has never worked.

use gio::{InetSocketAddress, prelude::*};

use super::attempt::Sent;
use crate::{
    Message,
    auth::client::{
        AuthBasic, AuthDigest,
        base::{Auth, AuthExt, peer},
    },
    http::{credentials::Role, digest::Algorithm, uri},
};

pub(super) struct Fallback {
    digest: AuthDigest,
    /// [`Auth::answers`] when the login was refused first.
    answers: u64,
    refused: Vec<Algorithm>,
    basic: Option<Auth>,
}

impl Fallback {
    /// Goes on from `earlier` if `sent` had the same login. `None` if that was no Digest login.
    pub(super) fn after(sent: &Sent, earlier: Option<Self>) -> Option<Self> {
        let is_same = |it: &Self| {
            it.is_trying(&sent.auth) || it.digest == sent.auth && it.answers == sent.answers
        };
        let mut fallback = match earlier.filter(is_same) {
            Some(earlier) => earlier,
            None => Self {
                digest: sent.auth.downcast_ref::<AuthDigest>()?.clone(),
                answers: sent.answers,
                refused: Vec::new(),
                basic: None,
            },
        };
        fallback.refused.extend(sent.algorithm);
        Some(fallback)
    }

    /// Whether `auth` is the Basic that stands in for the Digest.
    pub(super) fn is_trying(&self, auth: &Auth) -> bool {
        self.basic.as_ref() == Some(auth)
    }

    /// The auth for another attempt with the same login, if one of `challenges` gives it a chance.
    pub(super) fn next(
        &mut self,
        message: &Message,
        challenges: &[Vec<u8>],
        knows_basic: bool,
    ) -> Option<Auth> {
        let auth: Auth = self.digest.clone().upcast();
        if auth.answers() != self.answers || !auth.is_authenticated() || self.basic.is_some() {
            return None;
        }
        let offers = self.digest.offers(challenges);
        let current = offers
            .iter()
            .position(|it| Some(&it.algorithm) == self.refused.last());
        let chosen = match current {
            Some(current) if offers[current].is_stale => Some(current),
            _ if self.digest.has_worked() => return None,
            _ => (offers.iter()).position(|it| !self.refused.contains(&it.algorithm)),
        };
        if let Some(offer) = chosen.and_then(|index| offers.into_iter().nth(index)) {
            self.digest.adopt(offer);
            return Some(auth);
        }
        if !(knows_basic && current.is_some() && is_confidential(message, auth.role())) {
            return None;
        }
        let basic = (challenges.iter())
            .filter_map(|challenge| Auth::new(AuthBasic::static_type(), message, challenge))
            .find(|basic| basic.realm() == auth.realm())?;
        let login = self.digest.login()?;
        basic.authenticate(&login.username, &login.password);
        Some(self.basic.insert(basic).clone())
    }

    /// The request that the refusal of `sent` counts against, once nothing is left to try.
    pub(super) fn original_request(self, sent: Sent) -> Sent {
        if !self.is_trying(&sent.auth) {
            return sent;
        }
        Sent {
            auth: self.digest.upcast(),
            answers: self.answers,
            ..sent
        }
    }
}

/// Whether a password in clear text crosses no network. The program gave it for a scheme that hides it.
fn is_confidential(message: &Message, role: Role) -> bool {
    let is_next_hop = role == Role::Proxy || message.proxy_uri().is_none();
    let address = message.remote_address().and_downcast::<InetSocketAddress>();
    let is_local = is_next_hop && address.is_some_and(|it| it.address().is_loopback());
    // The address alone may be that of a SOCKS proxy or a tunnel, which leads anywhere.
    peer(message, role)
        .is_some_and(|server| uri::is_https(&server) || is_local && uri::is_loopback(&server))
}
