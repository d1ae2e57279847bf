//! Servers, scripted peers and main loops for the tests.

mod certificates;
mod main_context;
mod peer;
mod server;

pub use self::{certificates::*, main_context::*, peer::*, server::*};
