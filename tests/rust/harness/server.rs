//! Bisque servers on loopback, on the test's thread or on one of their own.

use std::{net::SocketAddr, ops::Deref, sync::mpsc, thread};

use bisque::{Server, ServerListenOptions, prelude::*};

use super::{Peer, TIMEOUT, certificate};

/// Where a server listens.
#[derive(Clone, Copy)]
pub struct Address {
    scheme: &'static str,
    port: u16,
}

impl Address {
    pub fn url(&self, path: &str) -> String {
        format!("{}://{}{path}", self.scheme, self.address())
    }

    pub fn address(&self) -> SocketAddr {
        ([127, 0, 0, 1], self.port).into()
    }

    pub fn connect(&self) -> Peer {
        Peer::connect(self.address())
    }
}

/// Listens on a free port, with TLS if the server has a certificate.
pub fn listen(server: &impl IsA<Server>) -> Address {
    let (scheme, tls) = match server.tls_certificate() {
        Some(_) => ("https", ServerListenOptions::HTTPS),
        None => ("http", ServerListenOptions::empty()),
    };
    server
        .listen_local(0, ServerListenOptions::IPV4_ONLY | tls)
        .unwrap();
    let port = server.uris()[0].port().try_into().unwrap();
    Address { scheme, port }
}

/// A server with a thread and a main context of its own, until this is dropped.
pub struct ServerThread {
    address: Address,
    server: Server,
    main_loop: glib::MainLoop,
}

impl ServerThread {
    /// Calls `setup` on the new thread, and returns once the server listens.
    pub fn start(setup: impl FnOnce(&Server) + Send + 'static) -> Self {
        let (sender, started) = mpsc::channel();
        thread::spawn(move || {
            let context = glib::MainContext::new();
            let main_loop = glib::MainLoop::new(Some(&context), false);
            context.with_thread_default(|| {
                let server = Server::new();
                setup(&server);
                let running = Self {
                    address: listen(&server),
                    server: server.clone(),
                    main_loop: main_loop.clone(),
                };
                sender.send(running).unwrap();
                main_loop.run();
                server.disconnect();
            })
        });
        started.recv_timeout(TIMEOUT).unwrap()
    }

    /// The same, with the certificate "server".
    pub fn start_tls(setup: impl FnOnce(&Server) + Send + 'static) -> Self {
        Self::start(|server| {
            server.set_tls_certificate(&certificate("server"));
            setup(server);
        })
    }

    /// Calls `action` on the server's thread, and waits for its result.
    pub fn call<T: Send + 'static>(&self, action: impl FnOnce(&Server) -> T + Send + 'static) -> T {
        let (server, (sender, result)) = (self.server.clone(), mpsc::channel());
        self.main_loop
            .context()
            .invoke(move || drop(sender.send(action(&server))));
        result.recv_timeout(TIMEOUT).unwrap()
    }
}

impl Deref for ServerThread {
    type Target = Address;

    fn deref(&self) -> &Address {
        &self.address
    }
}

impl Drop for ServerThread {
    fn drop(&mut self) {
        // From inside the loop, which may not be running yet.
        let main_loop = self.main_loop.clone();
        self.main_loop.context().invoke(move || main_loop.quit());
    }
}
