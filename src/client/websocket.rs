//! Opening a WebSocket from a session.
