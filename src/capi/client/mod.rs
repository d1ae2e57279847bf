//! The exports of the client.

mod conditional;
mod message;
mod metrics;
mod send;
mod session;
pub(super) mod task;
