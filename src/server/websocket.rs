//! Accepting WebSockets.
