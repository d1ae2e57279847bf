//! The built-in domains, with closures and futures.

use std::{cell::Cell, future::pending, rc::Rc, time::Duration};

use bisque::{AuthDomainBasic, AuthDomainDigest, Session, prelude::*};

use super::{guarded, user_at};
use crate::harness::*;

#[test]
fn closures_need_not_be_send() {
    run(async || {
        let calls = Rc::new(Cell::new(0));
        let domain = AuthDomainDigest::builder("r")
            .add_path("/")
            .remove_path("/open")
            .md5_enabled(false)
            .build();
        let counter = calls.clone();
        domain.set_sha256_auth_callback(move |_, _, user| {
            counter.set(counter.get() + 1);
            Some(AuthDomainDigest::encode_password_sha256(
                user, "r", "secret",
            ))
        });
        domain.set_filter(|_, message| message.uri().unwrap().query().is_none());
        let server = guarded(&domain);
        let address = listen(&server);

        for (path, login, user) in [
            ("/", "ada:secret", Some("ada")),
            ("/", "ada:wrong", None),
            ("/open", "ada:wrong", Some("")),
            ("/?exempt", "ada:wrong", Some("")),
        ] {
            let seen = user_at(&Session::new(), &address.url(path), login).await;
            assert_eq!(seen.as_deref(), user, "{path} {login}");
        }
        assert_eq!(calls.get(), 2);
    });
}

#[test]
fn a_future_gives_the_verdict() {
    run(async || {
        let domain = AuthDomainBasic::builder("r").add_path("/").build();
        domain.set_auth_callback(|domain, message, user, password| {
            let user = (password == "secret").then(|| user.to_uppercase());
            domain.defer_to(message, in_thread(|| user));
            true
        });
        let server = guarded(&domain);
        let (session, url) = (Session::new(), listen(&server).url("/"));
        assert_eq!(user_at(&session, &url, "ada:secret").await.unwrap(), "ADA");
        assert_eq!(user_at(&session, &url, "ada:wrong").await, None);
    });
}

#[test]
fn an_open_verdict_is_dropped_when_the_client_leaves() {
    run(async || {
        let witness = Rc::new(());
        let domain = AuthDomainBasic::builder("r").add_path("/").build();
        let weak = Rc::downgrade(&witness);
        domain.set_auth_callback(move |domain, message, _, _| {
            let held = weak.upgrade();
            domain.defer_to(message, async move {
                let _held = held;
                pending().await
            });
            false
        });
        let server = guarded(&domain);
        let mut peer = listen(&server).connect();
        peer.send("GET / HTTP/1.1\r\nHost: h\r\nAuthorization: Basic YTpi\r\n\r\n");
        until(|| Rc::strong_count(&witness) == 2).await;
        drop(peer);
        until(|| Rc::strong_count(&witness) == 1).await;
    });
}

#[test]
fn a_short_nonce_lifetime_does_not_become_unlimited() {
    let domain = AuthDomainDigest::builder("r")
        .nonce_lifetime(Duration::from_millis(1))
        .build();
    assert_eq!(domain.property::<u32>("nonce-lifetime"), 1);
}
