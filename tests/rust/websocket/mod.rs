//! WebSockets.

mod c_handlers;
mod closing;
mod extensions;
mod fixture;
mod flow;
mod handshake;
mod limits;
mod messages;
mod reentrancy;
mod soundness;
mod streams;
