//! The exports of WebSockets.

mod client;
mod connection;
mod extension;
mod list;
mod server;
