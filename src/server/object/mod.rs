//! The [`Server`] object.

mod builder;
pub(super) mod class;
mod imp;

use std::{os::fd::OwnedFd, pin::Pin};

use gio::prelude::*;
use glib::{SignalHandlerId, subclass::prelude::*};

pub use self::builder::ServerBuilder;
use super::{
    HandlerError, ServerListenOptions, ServerMessage, async_handler,
    bind::{self, Reach},
    connection::Security,
    files::folder,
    listener::{self, Listener},
    peer::Endpoints,
    routes::{Handler, Stage},
    shutdown,
};
use crate::{AuthDomain, Form, SharedStr, gobject::Local, runtime};

glib::wrapper! {
    /// An HTTP server. Its methods are in [`ServerExt`].
    ///
    /// It serves on the main context that was the thread's default when it began to listen.
    /// Handlers and signals run there, so that is the thread on which to add closures that
    /// are not `Send`.
    ///
    /// ```
    /// use bisque::{Server, ServerListenOptions, Status, prelude::*};
    ///
    /// let server = Server::builder().server_header("greeter").build();
    /// server.add_handler(Some("/hello"), |_server, message, _path, query| {
    ///     let name = query.and_then(|query| query.get("name")).unwrap_or("world".into());
    ///     message.set_response(Some("text/plain"), format!("Hello, {name}!"));
    ///     message.set_status(Status::OK, None);
    /// });
    /// server.listen_local(0, ServerListenOptions::empty())?;
    /// println!("Listening on {}", server.uris()[0]);
    /// // A program now runs its main loop.
    /// # Ok::<(), bisque::glib::Error>(())
    /// ```
    pub struct Server(ObjectSubclass<imp::Server>);
}

impl Server {
    /// A server that listens nowhere yet, and answers 404 until it has handlers.
    pub fn new() -> Self {
        glib::Object::new()
    }

    /// Starts a server with other than the default properties.
    pub fn builder() -> ServerBuilder {
        ServerBuilder::new()
    }

    /// Closes the listeners and every connection, at once. Unfinished messages are aborted.
    // Not in `ServerExt`, where it would clash with `ObjectExt::disconnect`.
    pub fn disconnect(&self) {
        shutdown::disconnect(self);
    }

    pub(crate) fn add_route(&self, path: Option<&str>, stage: Stage, handler: Handler) {
        self.imp().core.routes.add(path, stage, handler);
    }

    fn add_local_route(
        &self,
        path: Option<&str>,
        stage: Stage,
        handler: impl Fn(&Server, &ServerMessage, &str, Option<&Form>) + 'static,
    ) {
        let handler = Local::new(handler);
        let handler = Handler::new(move |server, message, path, query| {
            handler.get()(server, message, path, query)
        });
        self.add_route(path, stage, handler);
    }

    /// Listens on what `open` returns, unless the options cannot be met.
    pub(crate) fn listen_with(
        &self,
        options: ServerListenOptions,
        open: impl FnOnce() -> Result<Vec<gio::Socket>, glib::Error>,
    ) -> Result<(), glib::Error> {
        let security = if options.contains(ServerListenOptions::HTTPS) {
            Security::Tls
        } else {
            Security::Plain
        };
        if security == Security::Tls && !self.is_https() {
            return Err(bind::invalid(
                "The server cannot listen for HTTPS without a TLS certificate",
            ));
        }
        for socket in open()? {
            let listener = Listener::start(&self.imp().core, socket, security);
            self.imp().listeners.lock().push(listener);
        }
        self.imp().start_quic();
        Ok(())
    }
}

impl Default for Server {
    fn default() -> Self {
        Self::new()
    }
}

macro_rules! properties {
    ($($(#[$doc:meta])+ $name:literal $get:ident $set:ident: $type:ty,)+) => {$(
        $(#[$doc])+
        fn $get(&self) -> $type {
            self.as_ref().property($name)
        }

        #[doc = concat!("Sets [`Self::", stringify!($get), "`].")]
        fn $set(&self, value: $type) {
            self.as_ref().set_property($name, value);
        }
    )+};
}

macro_rules! signals {
    ($($(#[$doc:meta])+ $connect:ident $signal:ident,)+) => {$(
        $(#[$doc])+
        fn $connect(&self, handler: impl Fn(&Server, &ServerMessage) + 'static) -> SignalHandlerId {
            class::$signal.connect_local(self.as_ref(), handler)
        }
    )+};
}

/// The methods of [`Server`] and its subclasses.
pub trait ServerExt: IsA<Server> {
    /// Listens on a TCP or Unix address.
    fn listen(
        &self,
        address: &impl IsA<gio::SocketAddress>,
        options: ServerListenOptions,
    ) -> Result<(), glib::Error> {
        self.as_ref().listen_with(options, || {
            Ok(vec![bind::address(address.as_ref(), options)?])
        })
    }

    /// Listens on every interface. Port 0 picks a free one.
    fn listen_all(&self, port: u16, options: ServerListenOptions) -> Result<(), glib::Error> {
        self.as_ref()
            .listen_with(options, || bind::port(Reach::Everywhere, port, options))
    }

    /// Listens on loopback. Port 0 picks a free one.
    fn listen_local(&self, port: u16, options: ServerListenOptions) -> Result<(), glib::Error> {
        self.as_ref()
            .listen_with(options, || bind::port(Reach::Loopback, port, options))
    }

    /// Serves a socket that is already listening. [`Server::disconnect`] closes it.
    fn listen_socket(
        &self,
        socket: &impl IsA<gio::Socket>,
        options: ServerListenOptions,
    ) -> Result<(), glib::Error> {
        let socket = socket.as_ref();
        if socket.is_closed() {
            return Err(glib::Error::new(
                gio::IOErrorEnum::Closed,
                "The socket is closed",
            ));
        }
        self.as_ref().listen_with(options, || {
            bind::check_listening(socket).map(|()| vec![socket.clone()])
        })
    }

    /// Like [`Self::listen_socket`], for a descriptor.
    fn listen_fd(&self, fd: OwnedFd, options: ServerListenOptions) -> Result<(), glib::Error> {
        self.listen_socket(&gio::Socket::from_fd(fd)?, options)
    }

    /// Serves the sockets that systemd, or another manager that sets `LISTEN_FDS`, passed
    /// to this process. It fails with `NotFound` if there are none.
    fn listen_activated(&self, options: ServerListenOptions) -> Result<(), glib::Error> {
        self.as_ref()
            .listen_with(options, || match runtime::take_activated_sockets() {
                fds if fds.is_empty() => Err(glib::Error::new(
                    gio::IOErrorEnum::NotFound,
                    "No listening socket was passed",
                )),
                fds => fds.into_iter().map(gio::Socket::from_fd).collect(),
            })
    }

    /// Serves one connection that is already open. What it holds already is handled before this returns.
    fn accept_iostream(
        &self,
        stream: &impl IsA<gio::IOStream>,
        local_address: Option<&gio::SocketAddress>,
        remote_address: Option<&gio::SocketAddress>,
    ) -> Result<(), glib::Error> {
        let stream = stream.as_ref();
        if stream.is_closed() {
            return Err(glib::Error::new(
                gio::IOErrorEnum::Closed,
                "The stream is closed",
            ));
        }
        let endpoints = Endpoints::given(local_address, remote_address);
        listener::serve_stream(&self.as_ref().imp().core, stream.clone(), endpoints);
        Ok(())
    }

    /// The listening sockets. One that another thread added is left out, with a critical.
    fn listeners(&self) -> Vec<gio::Socket> {
        self.as_ref()
            .imp()
            .listeners
            .lock()
            .iter()
            .filter_map(Listener::lend)
            .collect()
    }

    /// Where the server listens. A Unix socket has the scheme `http+unix`, and its path as the host.
    fn uris(&self) -> Vec<glib::Uri> {
        self.as_ref()
            .imp()
            .listeners
            .lock()
            .iter()
            .filter_map(Listener::uri)
            .collect()
    }

    /// Stops accepting, lets the requests in flight finish, and closes WebSockets with 1001.
    ///
    /// The future ends with the last connection. To set a limit, race it with a
    /// timer and call [`Server::disconnect`].
    fn shutdown_future(&self) -> Pin<Box<dyn Future<Output = ()>>> {
        Box::pin(shutdown::drain(self.as_ref()))
    }

    /// Adds the handler for the paths that start with `path`, or for all paths.
    ///
    /// It runs when the whole request is read, and gets the decoded path and query. It sets
    /// the status, or [pauses](ServerMessage::pause) the message to answer later. The longest
    /// prefix wins, and a second handler for a prefix replaces the first.
    fn add_handler(
        &self,
        path: Option<&str>,
        handler: impl Fn(&Server, &ServerMessage, &str, Option<&Form>) + 'static,
    ) {
        self.as_ref().add_local_route(path, Stage::Normal, handler);
    }

    /// Like [`Self::add_handler`], for a server that listens on another thread.
    fn add_send_handler(
        &self,
        path: Option<&str>,
        handler: impl Fn(&Server, &ServerMessage, &str, Option<&Form>) + Send + Sync + 'static,
    ) {
        let handler =
            Handler::new(move |server, message, path, query| handler(server, message, path, query));
        self.as_ref().add_route(path, Stage::Normal, handler);
    }

    /// Like [`Self::add_handler`], but the response is sent when the handler's future ends.
    /// If the client leaves first, the future is dropped.
    ///
    /// ```
    /// use bisque::{Server, Status, glib, prelude::*};
    ///
    /// Server::new().add_async_handler(Some("/slow"), async |_server, message, _path, _query| {
    ///     glib::timeout_future_seconds(1).await;
    ///     message.set_status(Status::NO_CONTENT, None);
    /// });
    /// ```
    fn add_async_handler(
        &self,
        path: Option<&str>,
        handler: impl AsyncFn(&Server, &ServerMessage, &str, Option<&Form>) + 'static,
    ) {
        self.add_handler(path, async_handler::adapt(handler));
    }

    /// Like [`Self::add_handler`], but runs after the headers and the auth domains, before the
    /// body is read. If it sets a status, the normal handler is skipped.
    fn add_early_handler(
        &self,
        path: Option<&str>,
        handler: impl Fn(&Server, &ServerMessage, &str, Option<&Form>) + 'static,
    ) {
        self.as_ref().add_local_route(path, Stage::Early, handler);
    }

    /// Like [`Self::add_async_handler`], for a handler that can use `?`.
    ///
    /// An error replaces whatever the handler had prepared with its bare status, or breaks off a
    /// response that has begun.
    ///
    /// ```
    /// use bisque::{Server, Status, prelude::*};
    ///
    /// Server::new().add_fallible_handler(Some("/note"), async |_server, message, _path, query| {
    ///     let text = query.and_then(|query| query.get("text")).ok_or(Status::BAD_REQUEST)?;
    ///     std::fs::write("note.txt", text.as_bytes())?;
    ///     message.set_status(Status::NO_CONTENT, None);
    ///     Ok(())
    /// });
    /// ```
    fn add_fallible_handler(
        &self,
        path: Option<&str>,
        handler: impl AsyncFn(&Server, &ServerMessage, &str, Option<&Form>) -> Result<(), HandlerError>
        + 'static,
    ) {
        self.add_handler(path, async_handler::adapt_fallible(handler));
    }

    /// Like [`Self::add_fallible_handler`], but starts before the body is read, so that it can
    /// read [`ServerMessage::request_stream`]. If it sets no status, the normal handler follows.
    fn add_fallible_early_handler(
        &self,
        path: Option<&str>,
        handler: impl AsyncFn(&Server, &ServerMessage, &str, Option<&Form>) -> Result<(), HandlerError>
        + 'static,
    ) {
        self.add_early_handler(path, async_handler::adapt_fallible(handler));
    }

    /// Adds a handler that serves the files in a local `folder`, as by
    /// [`ServerMessage::set_response_file`]. A subfolder is served as its `index.html`.
    ///
    /// No path or link leads out of the folder. Names that start with a dot get 404, except for
    /// `.well-known`.
    fn add_folder_handler(&self, path: Option<&str>, folder: &impl IsA<gio::File>) {
        if let Some(handler) = folder::handler(path, folder.as_ref()) {
            self.as_ref().add_route(path, Stage::Normal, handler);
        }
    }

    /// Removes every handler that was added for exactly `path`.
    fn remove_handler(&self, path: Option<&str>) {
        self.as_ref().imp().core.routes.remove(path);
    }

    /// Has `domain` guard the paths that it covers.
    fn add_auth_domain(&self, domain: &impl IsA<AuthDomain>) {
        let domain = domain.as_ref().clone();
        self.as_ref()
            .imp()
            .core
            .change_domains(|domains| domains.push(domain));
    }

    /// Undoes [`Self::add_auth_domain`].
    fn remove_auth_domain(&self, domain: &impl IsA<AuthDomain>) {
        self.as_ref()
            .imp()
            .core
            .change_domains(|domains| domains.retain(|other| other != domain.as_ref()));
    }

    /// Whether the server has a certificate, and so can listen for HTTPS.
    fn is_https(&self) -> bool {
        self.tls_certificate().is_some()
    }

    /// The certificate and key for HTTPS.
    fn tls_certificate(&self) -> Option<gio::TlsCertificate> {
        self.as_ref().property("tls-certificate")
    }

    /// Sets the certificate of the connections to come.
    fn set_tls_certificate(&self, certificate: &impl IsA<gio::TlsCertificate>) {
        self.as_ref()
            .set_property("tls-certificate", certificate.as_ref());
    }

    /// Presents `certificate` to the clients that ask for `hostname` (SNI). All others get
    /// [`Self::tls_certificate`].
    ///
    /// `*.example.org` stands for any one label, and an exact name wins over it. A second
    /// certificate for a name replaces the first, for the connections to come. It fails if
    /// `hostname` is not a host name, or if the certificate has no private key.
    fn add_tls_certificate(
        &self,
        hostname: &str,
        certificate: &impl IsA<gio::TlsCertificate>,
    ) -> Result<(), glib::Error> {
        (self.as_ref().imp().core.tls.names).add(hostname, certificate.as_ref())
    }

    /// Undoes [`Self::add_tls_certificate`], and returns whether `hostname` had a certificate.
    fn remove_tls_certificate(&self, hostname: &str) -> bool {
        self.as_ref().imp().core.tls.names.remove(hostname)
    }

    /// Loads the certificate and its key from PEM files, which may be one file.
    fn set_ssl_cert_file(
        &self,
        certificate: impl AsRef<std::path::Path>,
        key: impl AsRef<std::path::Path>,
    ) -> Result<(), glib::Error> {
        gio::TlsCertificate::from_files(certificate, key)
            .map(|certificate| self.set_tls_certificate(&certificate))
    }

    /// The authorities that clients' certificates are checked against, if not the system's.
    fn tls_database(&self) -> Option<gio::TlsDatabase> {
        self.as_ref().property("tls-database")
    }

    /// Sets [`Self::tls_database`].
    fn set_tls_database(&self, database: &impl IsA<gio::TlsDatabase>) {
        self.as_ref()
            .set_property("tls-database", database.as_ref());
    }

    /// The `Server` header of each response.
    fn server_header(&self) -> Option<SharedStr> {
        self.as_ref().imp().core.settings().server_header.clone()
    }

    /// Sets [`Self::server_header`]. If it ends in a space, the library's name is added.
    fn set_server_header(&self, header: Option<&str>) {
        self.as_ref().set_property("server-header", header);
    }

    /// Whether handlers get paths that are still percent-encoded.
    fn raw_paths(&self) -> bool {
        self.as_ref().property("raw-paths")
    }

    properties! {
        /// Whether clients are asked for a certificate.
        "tls-auth-mode" tls_auth_mode set_tls_auth_mode: gio::TlsAuthenticationMode,
        /// Whether HTTP/2 is offered: by ALPN, and without TLS to a client that starts with it.
        "http2-enabled" http2_enabled set_http2_enabled: bool,
        /// Whether each HTTPS listener takes QUIC too, and says so in `Alt-Svc`. It needs the cargo feature `http3`.
        "http3-enabled" http3_enabled set_http3_enabled: bool,
        /// Whether responses of a type worth it are compressed, with zstd, brotli or gzip.
        "compression-enabled" compression_enabled set_compression_enabled: bool,
        /// Other schemes that a request's target may have without TLS. `["*"]` is any.
        "http-aliases" http_aliases set_http_aliases: Vec<String>,
        /// Other schemes that a request's target may have over TLS.
        "https-aliases" https_aliases set_https_aliases: Vec<String>,
        /// The size of a request's head, in bytes. 0 is no limit, as for the others.
        "max-header-size" max_header_size set_max_header_size: u32,
        /// The size of a request's body, while it accumulates.
        "max-request-body-size" max_request_body_size set_max_request_body_size: u64,
        /// Open connections. Past it the longest idle is closed, or else the new one waits.
        "max-connections" max_connections set_max_connections: u32,
        /// Seconds in which a client must finish a TLS handshake or a head.
        "header-timeout" header_timeout set_header_timeout: u32,
        /// Seconds of silence within a request's body, or between requests.
        "idle-timeout" idle_timeout set_idle_timeout: u32,
        /// Seconds for which a client may read nothing of a response.
        "send-timeout" send_timeout set_send_timeout: u32,
    }

    signals! {
        /// A message was made for a request that is about to be read.
        connect_request_started REQUEST_STARTED,
        /// The request has been read, and its handler is next.
        connect_request_read REQUEST_READ,
        /// The response has been written.
        connect_request_finished REQUEST_FINISHED,
        /// The connection failed, or the response was a 500.
        connect_request_aborted REQUEST_ABORTED,
    }
}

impl<T: IsA<Server>> ServerExt for T {}
