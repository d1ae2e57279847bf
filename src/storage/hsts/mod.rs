//! HTTP Strict Transport Security, by RFC 6797.

mod db;
mod enforcer;
mod policy;

pub use self::{db::HSTSEnforcerDB, enforcer::HSTSEnforcer, policy::HSTSPolicy};

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::enforcer::HSTSEnforcerExt;
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::enforcer::HSTSEnforcerImpl;
}
