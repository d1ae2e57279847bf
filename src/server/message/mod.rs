//! The [`ServerMessage`] object.

mod events;
mod imp;
mod lifecycle;
mod pipe;
mod request_stream;
pub(super) mod signals;
mod spare;

use std::sync::Arc;

use glib::{prelude::*, subclass::prelude::*};

use self::lifecycle::{Flow, MessagePhase};
pub(super) use self::{
    lifecycle::{Aborted, Outcome},
    pipe::{Demand, Pipe},
};
use super::{connection::Connection, target::Target};
use crate::{
    AuthDomain, HttpVersion, MessageBody, MessageHeaders, MessageHeadersType, Method, SharedStr,
    Status,
    gobject::Confined,
    http::{Chunk, Name, percent, uri},
    transport::{ReadBuffer, Transport},
};

glib::wrapper! {
    /// A request that a [`Server`](crate::Server) received, and the response to it.
    ///
    /// Any thread may use it, so a handler can pause it and hand it to a worker.
    /// Its signals are emitted on the server's thread.
    ///
    /// ```
    /// use bisque::{Server, Status, prelude::*};
    ///
    /// Server::new().add_handler(Some("/sum"), |_server, message, _path, _query| {
    ///     message.pause();
    ///     let message = message.clone();
    ///     std::thread::spawn(move || {
    ///         let sum: u64 = message.request_body().flatten().iter().map(|&byte| u64::from(byte)).sum();
    ///         message.set_response(Some("text/plain"), sum.to_string());
    ///         message.set_status(Status::OK, None);
    ///         message.unpause();
    ///     });
    /// });
    /// ```
    pub struct ServerMessage(ObjectSubclass<imp::ServerMessage>);
}

/// What the first line of a request says.
pub(super) struct Request {
    pub(super) method: Method,
    pub(super) target: Target,
}

impl ServerMessage {
    pub(super) fn connection(&self) -> Option<&Arc<Connection>> {
        self.imp().connection.get()
    }

    /// The request's method. Until the head is read, and if it is malformed, that is `GET`.
    pub fn method(&self) -> Method {
        self.known_method().cloned().unwrap_or_default()
    }

    pub(crate) fn known_method(&self) -> Option<&Method> {
        self.imp().method.get()
    }

    /// The request's URI, with the path that handlers get. `None` until a well-formed head is read.
    pub fn uri(&self) -> Option<glib::Uri> {
        self.parsed_target().map(|target| target.uri().clone())
    }

    /// The path that handlers and auth domains are matched on.
    pub(crate) fn route_path(&self) -> SharedStr {
        self.parsed_target()
            .map(|target| target.path().clone())
            .unwrap_or_default()
    }

    /// The request's target as it was sent.
    pub(crate) fn target(&self) -> SharedStr {
        self.parsed_target()
            .map(|target| target.text().clone())
            .unwrap_or_default()
    }

    /// Whether the request's target is `*`, as in `OPTIONS *`.
    pub fn is_options_ping(&self) -> bool {
        self.parsed_target()
            .is_some_and(|target| target.text() == "*")
    }

    /// The version of the request, and so of the response.
    pub fn http_version(&self) -> HttpVersion {
        self.imp().state.lock().version
    }

    /// Sets the version of the response. That chooses only between HTTP/1.0 and HTTP/1.1.
    pub fn set_http_version(&self, version: HttpVersion) {
        self.imp().state.lock().version = version;
    }

    /// The request's headers.
    pub fn request_headers(&self) -> &MessageHeaders {
        &self.imp().request_headers
    }

    /// The request's body. For one of any size, see [`Self::request_stream`].
    pub fn request_body(&self) -> &MessageBody {
        self.imp().request_body.get_or_init(|| {
            let body = MessageBody::new();
            if self.imp().state.lock().phase != MessagePhase::Receiving {
                body.flatten();
            }
            body
        })
    }

    /// The fields that followed the request's body.
    pub fn request_trailers(&self) -> &MessageHeaders {
        self.imp()
            .request_trailers
            .get_or_init(|| MessageHeaders::new(MessageHeadersType::Multipart))
    }

    /// The response's headers.
    pub fn response_headers(&self) -> &MessageHeaders {
        &self.imp().response_headers
    }

    /// The response's body.
    pub fn response_body(&self) -> &MessageBody {
        &self.imp().response_body
    }

    /// The fields to send after the response's body.
    ///
    /// HTTP/1.1 can send them only after chunks. A response is chunked for them
    /// if it has any, or a `Trailer` header, by the time that its head is written.
    pub fn response_trailers(&self) -> &MessageHeaders {
        self.imp()
            .response_trailers
            .get_or_init(|| MessageHeaders::new(MessageHeadersType::Multipart))
    }

    /// The response's status, which is [`Status::NONE`] until it is set.
    pub fn status(&self) -> Status {
        self.imp().state.lock().status
    }

    /// The response's reason phrase, once it has a status.
    pub fn reason_phrase(&self) -> Option<SharedStr> {
        let (_, status, reason) = self.status_line();
        reason.or_else(|| (status != Status::NONE).then(|| status.shared_phrase()))
    }

    /// Sets the response's status. Without a phrase it gets the standard one. Line breaks become spaces.
    pub fn set_status(&self, status: Status, reason_phrase: Option<&str>) {
        if status != Status::NONE && !status.is_valid() {
            return critical!("{} is not a status code", status.code());
        }
        let reason = reason_phrase.map(|reason| reason.replace(['\r', '\n', '\0'], " ").into());
        let mut state = self.imp().state.lock();
        (state.status, state.reason) = (status, reason);
    }

    /// Sets the response's type, and appends `body` to its body. Without a type, it empties the response.
    pub fn set_response(&self, content_type: Option<&str>, body: impl AsRef<[u8]>) {
        self.set_response_chunk(
            content_type.map(str::as_bytes),
            Chunk::copy_of(body.as_ref()),
        );
    }

    pub(crate) fn set_response_chunk(&self, content_type: Option<&[u8]>, chunk: Chunk) {
        match content_type {
            Some(content_type) => self
                .response_headers()
                .replace_key(Name::ContentType.into(), content_type),
            None => {
                self.response_headers().lock().remove(Name::ContentType);
                self.response_body().truncate();
            }
        }
        self.response_body().append_chunk(chunk);
    }

    /// Has the response's body read from `stream`, as fast as the client takes it.
    ///
    /// Without a `length` the body ends where the stream does. Ranges are served if the
    /// stream can seek. The server closes the stream when it is done with it. A thread other
    /// than the server's must drop its references to the stream, or the response is a 500.
    /// The stream of a local file, a socket or a descriptor is exempt.
    pub fn set_response_stream(
        &self,
        content_type: Option<&str>,
        stream: &impl IsA<gio::InputStream>,
        length: Option<u64>,
    ) {
        if let Some(content_type) = content_type {
            self.response_headers()
                .replace("Content-Type", content_type);
        }
        let stream = (Confined::new(stream.as_ref().clone()), length);
        let _replaced = self.imp().state.lock().response_stream.replace(stream);
    }

    /// Sets `status`, and a `Location` of `target`, which may be relative to the request's URI.
    pub fn set_redirect(&self, status: Status, target: &str) {
        self.set_redirect_bytes(status, target.as_bytes());
    }

    pub(crate) fn set_redirect_bytes(&self, status: Status, target: &[u8]) {
        let mut escaped = String::new();
        percent::encode(&mut escaped, target, |byte| byte.is_ascii_graphic());
        // The URI's own path is decoded, and as a base it would be decoded twice.
        let base = self.uri().map(|uri| {
            let sent = self.target();
            let path = sent
                .split(['?', '#'])
                .next()
                .filter(|path| path.starts_with('/'));
            path.map_or(uri.clone(), |path| {
                uri::Builder::from(&uri).path(path).build()
            })
        });
        let resolved = match &base {
            Some(base) => base.parse_relative(&escaped, uri::HTTP_FLAGS),
            None => uri::parse(&escaped),
        };
        match resolved {
            Ok(location) => {
                self.set_status(status, None);
                self.response_headers()
                    .replace("Location", location.to_str());
            }
            Err(error) => critical!("cannot redirect to {escaped}: {error}"),
        }
    }

    /// Stops work on the message until [`Self::unpause`]. If the client leaves meanwhile, it finishes.
    pub fn pause(&self) {
        self.update_and_wake(|state| state.flow = Flow::Paused);
    }

    /// Lets the message go on. Call it also after appending to a body that is being sent.
    pub fn unpause(&self) {
        self.update_and_wake(|state| state.flow = Flow::Resumed);
    }

    /// Gives up on the request, paused or not.
    ///
    /// The client gets a bare 500 in place of whatever was prepared. A response that has begun is
    /// broken off, so that the client cannot take it for whole.
    pub fn fail(&self) {
        self.update_and_wake(|state| (state.has_failed, state.flow) = (true, Flow::Resumed));
    }

    /// Takes the connection from the server. Input that was already read comes first in the stream.
    ///
    /// `None` if the connection is closed, or is shared, as on HTTP/2 and HTTP/3. On another thread
    /// than the server's it is `None` too, with a critical.
    pub fn steal_connection(&self) -> Option<gio::IOStream> {
        let connection = self.connection()?;
        connection.lend(connection.stream()?.base_object())?;
        self.steal_transport()
            .map(|(transport, unread)| transport.hand_over(unread.bytes()))
    }

    pub(crate) fn steal_transport(&self) -> Option<(Transport, ReadBuffer)> {
        self.ensure_active().ok()?;
        self.connection()?.steal(self)
    }

    /// The user that an auth domain accepted.
    pub fn auth_user(&self) -> Option<SharedStr> {
        Some(self.imp().state.lock().authenticated.as_ref()?.0.clone())
    }

    /// The domain that accepted [`Self::auth_user`].
    pub fn auth_domain(&self) -> Option<AuthDomain> {
        Some(self.imp().state.lock().authenticated.as_ref()?.1.clone())
    }

    /// The state that an auth scheme keeps on this message. Only one type may be used.
    pub(crate) fn auth_state<T: Default + Send + Sync + 'static>(&self) -> &T {
        let state = self.imp().auth_state.get_or_init(|| Box::<T>::default());
        state.downcast_ref().expect("only Digest keeps state")
    }

    pub(crate) fn set_authenticated(&self, user: &str, domain: &AuthDomain) {
        let authenticated = (user.into(), domain.clone());
        let _replaced = self.imp().state.lock().authenticated.replace(authenticated);
    }

    /// The connection's socket. Reading or writing it corrupts the exchange.
    ///
    /// On another thread than the server's it is `None`, with a critical.
    pub fn socket(&self) -> Option<gio::Socket> {
        let connection = self.connection()?;
        connection.lend(connection.socket()?)
    }

    /// The address at which the client reached the server.
    pub fn local_address(&self) -> Option<gio::SocketAddress> {
        self.connection()
            .and_then(|connection| connection.endpoints.local(connection.socket()))
    }

    /// The client's address.
    pub fn remote_address(&self) -> Option<gio::SocketAddress> {
        self.connection()
            .and_then(|connection| connection.endpoints.remote(connection.socket()))
    }

    /// The client's IP address, as text.
    pub fn remote_host(&self) -> Option<SharedStr> {
        self.connection()
            .and_then(|connection| connection.endpoints.remote_host(connection.socket()))
    }

    /// The client's certificate, if it sent one.
    pub fn tls_peer_certificate(&self) -> Option<gio::TlsCertificate> {
        self.connection()?.endpoints.certificate()
    }

    /// What is wrong with the client's certificate.
    pub fn tls_peer_certificate_errors(&self) -> gio::TlsCertificateFlags {
        self.connection()
            .map_or(gio::TlsCertificateFlags::empty(), |connection| {
                connection.endpoints.certificate_errors()
            })
    }
}
