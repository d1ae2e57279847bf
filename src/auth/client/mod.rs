//! A client's authentication: the schemes, and the session feature that picks among them.

mod base;
mod basic;
mod digest;
mod manager;
mod negotiate;
mod ntlm;

pub use self::{
    base::Auth, basic::AuthBasic, digest::AuthDigest, manager::AuthManager,
    negotiate::AuthNegotiate, ntlm::AuthNTLM,
};

pub(crate) mod ext {
    pub use super::base::AuthExt;
}

pub(crate) mod impls {
    pub use super::base::{AuthImpl, AuthImplExt};
}
