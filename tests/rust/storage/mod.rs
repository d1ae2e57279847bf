//! Cookies, HSTS and the cache.
