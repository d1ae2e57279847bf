//! The gio objects that our getters give out.

use std::{sync::Barrier, thread};

use bisque::{Server, Session, Status, prelude::*};

use super::{assert_not_thread_safe, echo_server, fetch, get, on_another_thread, session};
use crate::harness::{ServerThread, listen, run, tls_database};

fn resolver(proxy: Option<&str>) -> gio::ProxyResolver {
    gio::SimpleProxyResolver::new(proxy, Vec::<&str>::new())
}

#[test]
fn two_threads_never_hold_one_proxy_resolver() {
    let session = Session::new();
    session.set_proxy_resolver(Some(&resolver(None)));
    let both_asked = Barrier::new(2);
    let ask = || {
        let resolver = session.proxy_resolver();
        both_asked.wait();
        resolver.is_some()
    };
    let got =
        thread::scope(|scope| [scope.spawn(ask), scope.spawn(ask)].map(|it| it.join().unwrap()));
    assert_eq!(got.iter().filter(|&&got| got).count(), 1);
}

#[test]
fn properties_keep_an_object_from_other_threads_until_its_own_has_dropped_it() {
    let interaction = glib::Object::new::<gio::TlsInteraction>();
    let service = gio::NetworkService::new("http", "tcp", "localhost");
    let (session, server) = (
        Session::builder().remote_connectable(&service).build(),
        Server::new(),
    );
    let objects = (
        resolver(None),
        tls_database(),
        tls_database(),
        interaction,
        service,
    );
    session.set_proxy_resolver(Some(&objects.0));
    session.set_tls_database(Some(objects.1.as_ref()));
    server.set_tls_database(&objects.2);
    session.set_tls_interaction(Some(&objects.3));

    let visible = || {
        let has =
            |owner: &glib::Object, name| owner.property::<Option<glib::Object>>(name).is_some();
        [
            has(session.as_ref(), "proxy-resolver"),
            has(session.as_ref(), "tls-database"),
            has(session.as_ref(), "tls-interaction"),
            has(session.as_ref(), "remote-connectable"),
            has(server.as_ref(), "tls-database"),
            session.proxy_resolver().is_some(),
            session.tls_database().is_some(),
            session.tls_interaction().is_some(),
            session.remote_connectable().is_some(),
            server.tls_database().is_some(),
        ]
    };
    assert_eq!(visible(), [true; 10]);
    assert_eq!(on_another_thread(visible), [false; 10]);
    drop(objects);
    assert_eq!(on_another_thread(visible), [true; 10]);
}

#[test]
fn many_threads_use_a_proxy_resolver_once_the_program_has_dropped_it() {
    let (proxy, session) = (echo_server(), Session::new());
    let resolver = resolver(Some(&proxy.url("")));
    session.set_proxy_resolver(Some(&resolver));
    let fetch = || fetch(&session, &get("http://origin.invalid/"));

    assert_not_thread_safe(&on_another_thread(fetch).unwrap_err());
    drop(resolver);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                (0..20).for_each(|_| assert_eq!(fetch().unwrap(), b"http://origin.invalid/"[..]))
            });
        }
    });
}

#[test]
fn a_servers_sockets_stay_on_its_thread() {
    run(async || {
        let server = Server::new();
        listen(&server);
        assert_eq!(server.listeners().len(), 1);
        assert_eq!(on_another_thread(|| server.listeners().len()), 0);
    });

    let server = ServerThread::start(|server| {
        server.add_handler(None, |_, message, _, _| {
            let has_socket = || message.socket().is_some();
            let has_address = || message.remote_address().is_some();
            let seen = [
                has_socket(),
                on_another_thread(has_socket),
                on_another_thread(has_address),
            ];
            message.set_response(None, format!("{seen:?}"));
            message.set_status(Status::OK, None);
        });
    });
    let body = fetch(&session(), &get(&server.url("/"))).unwrap();
    assert_eq!(body, b"[true, false, true]"[..]);
}
