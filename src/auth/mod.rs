//! Authentication: a client's schemes and a server's domains.

mod client;
mod server;

pub use self::{client::*, server::*};

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::{client::ext::*, server::ext::*};
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::{client::impls::*, server::impls::*};
}
