//! `Cacheability`.

// `glib::flags` drops the comments of what it declares.
#![allow(missing_docs)]

#[cfg_attr(libsoup_names, glib::flags(name = "SoupCacheability"))]
#[cfg_attr(not(libsoup_names), glib::flags(name = "BisqueCacheability"))]
pub enum Cacheability {
    /// It is to be stored.
    #[flags_value(name = "SOUP_CACHE_CACHEABLE")]
    CACHEABLE = 1,
    /// It is not to be stored.
    #[flags_value(name = "SOUP_CACHE_UNCACHEABLE")]
    UNCACHEABLE = 2,
    /// What is stored for its URI is out of date.
    #[flags_value(name = "SOUP_CACHE_INVALIDATES")]
    INVALIDATES = 4,
    /// It confirms a stored response.
    #[flags_value(name = "SOUP_CACHE_VALIDATES")]
    VALIDATES = 8,
}
