//! What a session remembers between requests: cookies, HSTS policies and the cache.

mod backlog;
mod cache;
mod clock;
mod cookies;
mod database;
mod hsts;
mod location;

pub use self::{
    cache::{Cache, CacheType, Cacheability},
    cookies::*,
    hsts::*,
};

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::{cache::ext::*, cookies::ext::*, hsts::ext::*};
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::{cache::impls::*, cookies::impls::*, hsts::impls::*};
}
