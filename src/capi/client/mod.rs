//! The exports of the client.

mod conditional;
mod message;
mod metrics;
mod request;
mod retry;
mod safeguards;
mod send;
mod session;
pub(super) mod task;
