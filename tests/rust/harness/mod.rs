//! Servers, scripted peers and main loops for the tests.

mod certificates;
mod main_context;
mod peer;

pub use self::{certificates::*, main_context::*, peer::*};
