//! Guessing a response's type from its first bytes.
