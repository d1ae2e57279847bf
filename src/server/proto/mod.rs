//! The protocols that a connection from a client speaks.

pub(super) mod h1;
pub(super) mod h2;
#[cfg(feature = "http3")]
pub(super) mod h3;
mod request_line;
