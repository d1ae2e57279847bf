//! Cookies, HSTS and the cache.

mod cookies;
mod exchanges;
