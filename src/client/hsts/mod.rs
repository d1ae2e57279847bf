//! HTTP Strict Transport Security.

/// This module's part of the prelude.
pub(crate) mod ext {}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {}
