//! Auth domains: the paths of a server that need credentials, and how those are judged.

mod basic;
mod builder;
mod callback;
mod deferral;
mod digest;
mod domain;

#[cfg(feature = "capi")]
pub(crate) use self::callback::{Callback, Signature};

pub use self::{
    basic::AuthDomainBasic, builder::AuthDomainBuilder, digest::AuthDomainDigest,
    domain::AuthDomain,
};

pub(crate) mod ext {
    pub use super::domain::AuthDomainExt;
}

pub(crate) mod impls {
    pub use super::domain::{AuthDomainImpl, AuthDomainImplExt};
}
