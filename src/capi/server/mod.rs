//! The exports of the server.

mod message;
mod object;
