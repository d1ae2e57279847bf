//! The manual's port from the `soup3` crate: both versions are the manual's, and do the same.

mod after;
mod before;

use crate::harness::{ServerThread, run};

#[test]
fn the_manual_shows_both_versions() {
    let page = include_str!("../../../../docs/migrating.md");
    for version in [include_str!("before.rs"), include_str!("after.rs")] {
        assert!(page.contains(&format!("```rust\n{version}```")));
    }
}

#[test]
fn both_versions_give_the_same_results() {
    use bisque::{Status, prelude::*};

    run(async || {
        let server = ServerThread::start(|server| {
            server.add_handler(Some("/text"), |_, message, _, _| {
                let accept = message.request_headers().one("Accept");
                message.set_response(None, accept.unwrap_or_default().repeat(10_000));
                message.set_status(Status::OK, None);
            });
        });
        for (path, expected) in [("/text", Ok(100_000)), ("/", Err("status 404".into()))] {
            let url = server.url(path);
            for outcome in [
                before::count_bytes(&url).await,
                after::count_bytes(&url).await,
            ] {
                assert_eq!(outcome.map_err(|error| error.to_string()), expected);
            }
        }
    });
}
