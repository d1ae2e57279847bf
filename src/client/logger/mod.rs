//! Logging of a session's traffic.
