//! A cache's index.

#![no_main]

use std::fs;

use bisque::{Cache, CacheType, prelude::*};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("soup.cache2"), data).unwrap();
    let cache = Cache::new(Some(directory.path()), CacheType::SingleUser);
    cache.load();
    cache.dump();
});
