//! The protocols that a connection from a client speaks.

pub(super) mod h1;
pub(super) mod h2;
