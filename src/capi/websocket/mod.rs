//! The exports of WebSockets.
