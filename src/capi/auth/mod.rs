//! The exports of authentication, on both sides.

mod client;
mod domain;
mod domain_basic;
mod domain_digest;
mod manager;
