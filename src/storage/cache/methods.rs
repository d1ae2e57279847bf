//! The methods of a cache.

use std::path::Path;

use glib::{prelude::*, subclass::prelude::*};

use super::{Cache, CacheType, store::Store};

/// The methods of every [`Cache`]. A failure on the disk is reported in a warning.
pub trait CacheExt: IsA<Cache> {
    /// The directory.
    fn cache_dir(&self) -> &Path {
        self.upcast_ref()
            .imp()
            .directory
            .path()
            .unwrap_or(Path::new(""))
    }

    /// Whom the cache serves.
    fn cache_type(&self) -> CacheType {
        self.upcast_ref().imp().cache_type()
    }

    /// The most bytes that the bodies take together. One body takes a tenth of it at most.
    fn max_size(&self) -> u32 {
        self.upcast_ref().imp().store.lock().max_size()
    }

    /// Sets [`Self::max_size`], and drops the least recently used responses to meet it.
    fn set_max_size(&self, bytes: u32) {
        self.upcast_ref().imp().store.lock().set_max_size(bytes);
    }

    /// Takes in the responses that the last [`Self::dump`] listed, and deletes the bodies of others.
    fn load(&self) {
        self.upcast_ref()
            .imp()
            .attempt("Cannot load the cache in", Store::load);
    }

    /// Lists the responses in the directory's index, for [`Self::load`]. A damaged index is left alone.
    fn dump(&self) {
        self.upcast_ref()
            .imp()
            .attempt("Cannot save the cache in", Store::dump);
    }

    /// Waits until the bodies received so far are on the disk, safe from a power failure.
    fn flush(&self) {
        self.upcast_ref()
            .imp()
            .attempt("Cannot flush the cache in", Store::flush);
    }

    /// Deletes every response, and the index.
    fn clear(&self) {
        self.upcast_ref()
            .imp()
            .attempt("Cannot clear the cache in", Store::clear);
    }
}

impl<T: IsA<Cache>> CacheExt for T {}
