//! Bisque and the system's libsoup, through the `soup3` crate, in one process.

#[expect(dead_code, reason = "the crate's own tests use the rest")]
#[path = "../../rust/harness/mod.rs"]
mod harness;

mod exchanges;
mod library;
mod parsers;
mod porting;
mod websockets;
