//! The exports of cookies, HSTS and the cache.
