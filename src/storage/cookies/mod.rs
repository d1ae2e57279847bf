//! Cookies, and the jars that keep them.

mod cookie;
mod dafsa;
mod db;
mod header;
mod jar;
mod netscape;
mod rules;
mod store;
mod suffix;
mod table;
mod text;
mod text_file;
mod value;

pub use self::{
    cookie::{Cookie, SameSitePolicy},
    db::{CookieJarDB, CookieJarError},
    jar::CookieJar,
    rules::{CookieJarAcceptPolicy, CookieRequest},
    suffix::{TLDError, tld_base_domain, tld_domain_is_public_suffix},
    text::CookieJarText,
};

/// This module's part of the prelude.
pub(crate) mod ext {
    pub use super::jar::CookieJarExt;
}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {
    pub use super::jar::CookieJarImpl;
}
