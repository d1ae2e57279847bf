//! The exports of the server.

mod content;
mod message;
mod object;
