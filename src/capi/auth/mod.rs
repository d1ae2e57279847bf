//! The exports of authentication, on both sides.

mod client;
mod manager;
