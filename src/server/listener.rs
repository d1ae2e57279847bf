//! Accepting connections from a listening socket, or from the program.

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, ready},
    time::{Duration, Instant},
};

use gio::prelude::*;

#[cfg(feature = "http3")]
use super::quic_listener::QuicListener;
use super::{
    connection::{Connection, Security},
    peer::Endpoints,
    shared::Core,
};
use crate::{
    gobject::{Confined, Home},
    runtime::{Driver, Task, Timer},
    transport::{self, Accepted, Acceptor, Transport},
};

/// How often a full server looks for a connection that has become idle, or for a free descriptor.
const RETRY: Duration = Duration::from_millis(50);

pub(super) struct Listener {
    acceptor: Arc<Acceptor>,
    security: Security,
    driver: Driver,
    home: Home,
    _task: Task<()>,
    #[cfg(feature = "http3")]
    quic: Option<QuicListener>,
}

impl Listener {
    /// Starts to accept on the thread-default context.
    pub(super) fn start(core: &Arc<Core>, socket: gio::Socket, security: Security) -> Self {
        let acceptor = Arc::new(Acceptor::new(socket));
        let driver = Driver::for_thread_default();
        let task = driver.spawn(run(core.clone(), acceptor.clone(), security));
        Self {
            acceptor,
            security,
            driver,
            home: Home::here(),
            _task: task,
            #[cfg(feature = "http3")]
            quic: None,
        }
    }

    /// Has an HTTPS listener take QUIC too, if it does not yet.
    #[cfg(feature = "http3")]
    pub(super) fn start_quic(&mut self, core: &Arc<Core>) -> Result<(), glib::Error> {
        if self.is_https() && self.quic.is_none() {
            self.quic = QuicListener::beside(self.socket(), core, &self.driver)?;
        }
        Ok(())
    }

    /// The socket, for the program. See [`Home::lend`].
    pub(super) fn lend(&self) -> Option<gio::Socket> {
        self.home.lend(self.socket())
    }

    fn socket(&self) -> &gio::Socket {
        self.acceptor.socket()
    }

    pub(super) fn is_https(&self) -> bool {
        self.security == Security::Tls
    }

    /// Where clients reach it. A Unix socket's path stands in for the host.
    pub(super) fn uri(&self) -> Option<glib::Uri> {
        let scheme = if self.is_https() { "https" } else { "http" };
        let (scheme, host, port) = match self
            .socket()
            .local_address()
            .ok()?
            .downcast::<gio::InetSocketAddress>()
        {
            Ok(inet) => (
                scheme.to_owned(),
                inet.address().to_str().into(),
                inet.port().into(),
            ),
            Err(other) => {
                let address = other.downcast::<gio::UnixSocketAddress>().ok()?;
                // As bytes, since a file's name need not be UTF-8.
                let path = address.property::<Option<glib::ByteArray>>("path-as-array")?;
                let path = path.split(|&byte| byte == 0).next().unwrap_or_default();
                (
                    format!("{scheme}+unix"),
                    String::from_utf8_lossy(path).into_owned(),
                    -1,
                )
            }
        };
        Some(glib::Uri::build(
            crate::uri::HTTP_FLAGS,
            &scheme,
            None,
            Some(&host),
            port,
            "/",
            None,
            None,
        ))
    }

    pub(super) fn close(self) {
        self.acceptor.close();
        #[cfg(feature = "http3")]
        self.quic.into_iter().for_each(QuicListener::close);
    }

    /// Closes, but first takes the connections that the kernel has queued, which closing would reset.
    pub(super) fn close_gracefully(self, core: &Arc<Core>) {
        for _ in 0..self.socket().listen_backlog().max(libc::SOMAXCONN) {
            let Poll::Ready(Ok(accepted)) = self.acceptor.try_accept() else {
                break;
            };
            serve(core, accepted, self.security, &self.driver);
        }
        self.acceptor.close();
        #[cfg(feature = "http3")]
        (self.quic.into_iter()).for_each(QuicListener::close_gracefully);
    }
}

async fn run(core: Arc<Core>, acceptor: Arc<Acceptor>, security: Security) {
    let driver = Driver::current();
    let mut timer = Timer::default();
    while let Some(accepted) = poll_fn(|cx| poll_next(cx, &core, &acceptor, &mut timer)).await {
        serve(&core, accepted, security, &driver);
    }
}

/// The next connection that there is room for. `None` once the socket is closed.
fn poll_next(
    cx: &mut Context<'_>,
    core: &Core,
    acceptor: &Acceptor,
    timer: &mut Timer,
) -> Poll<Option<Accepted>> {
    loop {
        let limit = core.settings().max_connections as usize;
        if limit == 0 || core.connections.len() < limit {
            match ready!(acceptor.poll_accept(cx)) {
                Ok(accepted) => return Poll::Ready(Some(accepted)),
                Err(error) if error.matches(gio::IOErrorEnum::TooManyOpenFiles) => {}
                Err(error) if error.matches(gio::IOErrorEnum::Closed) => return Poll::Ready(None),
                // Linux also reports the errors of a queued connection here.
                Err(_) => {
                    ready!(timer.poll_until(cx, Some(Instant::now() + RETRY)));
                    continue;
                }
            }
        }
        if ready!(acceptor.poll_readable(cx)).is_err() && acceptor.socket().is_closed() {
            return Poll::Ready(None);
        }
        core.connections.changed.add(cx.waker());
        if !core.connections.evict() {
            ready!(timer.poll_until(cx, Some(Instant::now() + RETRY)));
        }
    }
}

fn serve(core: &Arc<Core>, accepted: Accepted, security: Security, driver: &Driver) {
    let transport = Transport::from_socket(accepted.socket);
    let connection = Connection::new(
        core,
        transport,
        security,
        Endpoints::accepted(accepted.from),
    );
    driver.spawn(connection.serve()).detach();
}

/// Serves a stream of the program's, on the thread-default context.
pub(super) fn serve_stream(core: &Arc<Core>, stream: gio::IOStream, endpoints: Endpoints) {
    let security = if stream.is::<gio::TlsConnection>() {
        Security::GivenTls
    } else {
        Security::Plain
    };
    let (core, stream) = (core.clone(), Confined::new(stream));
    let serve = async move {
        // Another thread may be the one that iterates the context.
        let transport = Transport::new(transport::take_over(&stream).await?);
        if core.server.upgrade().is_none() {
            return Ok(());
        }
        let connection = Connection::new(&core, transport, security, endpoints);
        let serving = async {
            connection.serve().await;
            Ok(())
        };
        stream.guard(serving).await
    };
    Driver::spawn_at_once(async {
        if let Err(error) = serve.await {
            critical!("cannot serve a stream: {error}");
        }
    })
    .detach();
}
