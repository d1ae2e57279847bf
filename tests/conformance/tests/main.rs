//! Bisque and the system's libsoup, through the `soup3` crate, in one process.

mod parsers;
