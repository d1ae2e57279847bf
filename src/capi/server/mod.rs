//! The exports of the server.
