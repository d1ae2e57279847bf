//! `SoupCache`.

use std::ffi::c_uint;

use super::path;
use crate::{Cache, CacheType, Cacheability, capi::prelude::*};

get_types! {
    soup_cache_get_type => Cache,
    soup_cache_type_get_type => CacheType,
    soup_cacheability_get_type => Cacheability,
}

#[unsafe(no_mangle)]
extern "C" fn soup_cache_new(cache_dir: Opt<RawStr>, cache_type: Enum<CacheType>) -> Owned<Cache> {
    args!(cache_dir, cache_type);
    Cache::new(cache_dir.map(path), cache_type).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cache_load(cache: Obj<Cache>) {
    args!(cache);
    cache.load();
}

#[unsafe(no_mangle)]
extern "C" fn soup_cache_dump(cache: Obj<Cache>) {
    args!(cache);
    cache.dump();
}

#[unsafe(no_mangle)]
extern "C" fn soup_cache_flush(cache: Obj<Cache>) {
    args!(cache);
    cache.flush();
}

#[unsafe(no_mangle)]
extern "C" fn soup_cache_clear(cache: Obj<Cache>) {
    args!(cache);
    cache.clear();
}

#[unsafe(no_mangle)]
extern "C" fn soup_cache_get_max_size(cache: Obj<Cache>) -> c_uint {
    args!(cache);
    cache.max_size()
}

#[unsafe(no_mangle)]
extern "C" fn soup_cache_set_max_size(cache: Obj<Cache>, max_size: c_uint) {
    args!(cache);
    cache.set_max_size(max_size);
}
