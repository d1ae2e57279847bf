//! Tests of the crate through its public API, in one binary so that it links once.

mod auth;
mod client;
mod content;
mod harness;
mod http;
mod server;
mod storage;
mod threads;
mod websocket;
