//! Auth domains: the paths of a server that need credentials, and how those are judged.

mod basic;
mod builder;
mod callback;
mod deferral;
mod digest;
mod domain;

#[cfg(feature = "capi")]
pub(crate) use self::callback::Callback;
#[cfg(feature = "capi")]
pub(crate) use self::callback::Signature;
pub(crate) use self::digest::Redemptions;
pub use self::{
    basic::AuthDomainBasic, builder::AuthDomainBuilder, digest::AuthDomainDigest,
    domain::AuthDomain,
};
use self::{deferral::Decision, domain::AuthDomainExt};
use crate::server::ServerMessage;

pub(crate) mod ext {
    pub use super::domain::AuthDomainExt;
}

pub(crate) mod impls {
    pub use super::domain::{AuthDomainImpl, AuthDomainImplExt};
}

/// Whether a request may go on to the handlers. If not, it has its status and challenges.
///
/// One accepting domain is enough, which is how a path offers several schemes.
pub(crate) async fn admit(domains: &[AuthDomain], message: &ServerMessage) -> bool {
    let mut refusing = Vec::new();
    for domain in domains {
        if !domain.covers(message) {
            continue;
        }
        let user = match domain.authenticate(message) {
            Decision::Now(user) => user,
            Decision::Deferred(user) => user.await.map(Into::into),
        };
        if let Some(user) = user {
            message.set_authenticated(&user, domain);
            return true;
        }
        refusing.push(domain);
    }
    for domain in &refusing {
        domain.challenge(message);
    }
    refusing.is_empty()
}
