//! `Cache`: responses kept on disk, by RFC 9111.

mod body;
mod cacheability;
mod class;
mod entry;
mod exchange;
mod freshness;
mod imp;
mod index;
mod methods;
mod revalidation;
mod store;

use std::path::{Path, PathBuf};

/// What a response means to a [`Cache`]: `CACHEABLE` or `UNCACHEABLE`, `INVALIDATES` if what
/// is stored for its URI is out of date, and `VALIDATES` if it confirms that.
pub use self::cacheability::Cacheability;
use crate::SessionFeature;

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::methods::CacheExt;
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::class::CacheImpl;
}

/// Whom a cache serves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupCacheType"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueCacheType"))]
#[repr(i32)]
#[non_exhaustive]
pub enum CacheType {
    /// One user, so it keeps private responses too.
    #[default]
    #[enum_value(name = "SOUP_CACHE_SINGLE_USER")]
    SingleUser,
    /// Many users, as in a proxy.
    #[enum_value(name = "SOUP_CACHE_SHARED")]
    Shared,
}

glib::wrapper! {
    /// Keeps responses in a directory, and answers from them. Add it to a [`Session`](crate::Session).
    ///
    /// Responses outlive the process if it calls `load` at its start and `dump` at its end.
    ///
    /// ```
    /// use bisque::{Cache, CacheType, Session, prelude::*};
    /// # let directory = tempfile::tempdir().unwrap();
    ///
    /// let cache = Cache::new(Some(directory.path()), CacheType::SingleUser);
    /// cache.set_max_size(200_000_000);
    /// cache.load();
    /// let session = Session::new();
    /// session.add_feature(&cache);
    /// // Send requests.
    /// cache.dump();
    /// ```
    pub struct Cache(ObjectSubclass<imp::Cache>) @implements SessionFeature;
}

impl Cache {
    /// An empty cache in `directory`, or else in `httpcache` under the user's cache directory.
    pub fn new(directory: Option<&Path>, cache_type: CacheType) -> Self {
        (glib::Object::builder())
            .property("cache-dir", directory.map(PathBuf::from))
            .property("cache-type", cache_type)
            .build()
    }
}
