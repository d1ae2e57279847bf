//! The exports of the client.
