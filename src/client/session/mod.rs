//! `Session`, and its public methods.

mod builder;
mod class;
pub(super) mod exchange;
pub(crate) mod feature;
mod features;
mod imp;
mod settings;

use std::{sync::Arc, time::Duration};

use gio::{Cancellable, OutputStreamSpliceFlags, prelude::*};
use glib::{SignalHandlerId, Type, subclass::prelude::*};

use self::exchange::{Call, DeferredFinish};
pub use self::{
    builder::SessionBuilder,
    class::{SessionImpl, SessionImplExt},
};
pub(crate) use self::{
    class::{REQUEST_QUEUED, REQUEST_UNQUEUED},
    settings::Settings,
};
use super::{Message, SessionFeature};
use crate::{SharedStr, gobject::Confined, runtime};

glib::wrapper! {
    /// Sends messages, and holds what they share: connections, settings and features.
    ///
    /// A program usually needs one. It can be used from many threads at once, with
    /// blocking and asynchronous calls mixed. Its methods are in [`SessionExt`].
    ///
    /// ```no_run
    /// use bisque::{Message, Session, prelude::*};
    ///
    /// # async fn example() -> Result<(), bisque::glib::Error> {
    /// let message = Message::new("GET", "https://example.org/")?;
    /// let body = Session::new().send_and_read_future(&message).await?;
    /// println!("{}: {} bytes", message.status(), body.len());
    /// # Ok(())
    /// # }
    /// ```
    pub struct Session(ObjectSubclass<imp::Session>);
}

impl Session {
    /// A session with the default settings.
    pub fn new() -> Self {
        glib::Object::new()
    }

    /// Starts on a session with other settings.
    pub fn builder() -> SessionBuilder {
        SessionBuilder(glib::Object::builder())
    }
}

impl Default for Session {
    fn default() -> Self {
        Self::new()
    }
}

/// The methods of [`Session`] and its subclasses.
///
/// A `*_future` method queues its message at once, and sends it on the
/// thread-default main context, at its [`Message::io_priority`]. Dropping the future cancels the message. A
/// blocking method dispatches none of the caller's sources.
pub trait SessionExt: IsA<Session> {
    /// Sends `message`, and returns the body of the final response once its head has come.
    ///
    /// Redirects and authentication are dealt with first. An error status is
    /// not an error. The message finishes when the stream is closed or dropped,
    /// or else after the read that finds its end. The stream implements [`gio::PollableInputStream`].
    fn send(
        &self,
        message: &Message,
        cancellable: Option<&impl IsA<Cancellable>>,
    ) -> Result<gio::InputStream, glib::Error> {
        runtime::block_on(Call::blocking(self.as_ref(), message, cancellable).stream())
    }

    /// Does [`Self::send`] without blocking.
    fn send_future(
        &self,
        message: &Message,
    ) -> impl Future<Output = Result<gio::InputStream, glib::Error>> + Unpin + use<Self> {
        message
            .driver()
            .spawn(Call::new(self.as_ref(), message, None).stream())
    }

    /// Sends `message`, and reads the whole body, up to [`Self::max_response_body_size`].
    fn send_and_read(
        &self,
        message: &Message,
        cancellable: Option<&impl IsA<Cancellable>>,
    ) -> Result<glib::Bytes, glib::Error> {
        runtime::block_on(Call::blocking(self.as_ref(), message, cancellable).read())
    }

    /// Does [`Self::send_and_read`] without blocking.
    fn send_and_read_future(
        &self,
        message: &Message,
    ) -> impl Future<Output = Result<glib::Bytes, glib::Error>> + Unpin + use<Self> {
        message
            .driver()
            .spawn(Call::new(self.as_ref(), message, None).read())
    }

    /// Sends `message`, writes the body to `output`, and returns its size.
    fn send_and_splice(
        &self,
        message: &Message,
        output: &impl IsA<gio::OutputStream>,
        flags: OutputStreamSpliceFlags,
        cancellable: Option<&impl IsA<Cancellable>>,
    ) -> Result<u64, glib::Error> {
        let call = Call::blocking(self.as_ref(), message, cancellable);
        runtime::block_on(call.splice(output.as_ref().clone(), flags))
    }

    /// Does [`Self::send_and_splice`] without blocking.
    fn send_and_splice_future<O: IsA<gio::OutputStream>>(
        &self,
        message: &Message,
        output: &O,
        flags: OutputStreamSpliceFlags,
    ) -> impl Future<Output = Result<u64, glib::Error>> + Unpin + use<Self, O> {
        message
            .driver()
            .spawn(Call::new(self.as_ref(), message, None).splice(output.as_ref().clone(), flags))
    }

    /// Opens a connection to the server of `message`, unless one is idle, and leaves it for later messages.
    fn preconnect_future(
        &self,
        message: &Message,
    ) -> impl Future<Output = Result<(), glib::Error>> + Unpin + use<Self> {
        message
            .driver()
            .spawn(Call::new(self.as_ref(), message, None).preconnect())
    }

    /// Cancels every message and closes the idle connections. The session can be used again.
    fn abort(&self) {
        let session = self.as_ref().imp();
        let queue = session.queue.lock().clone();
        queue.iter().for_each(|(_, message)| message.abort());
        session.retire_connections();
        DeferredFinish::finish_due(self.as_ref());
    }

    /// Adds `feature`, unless the session has one of its type.
    fn add_feature(&self, feature: &impl IsA<SessionFeature>) {
        features::add(self.as_ref(), feature.as_ref());
    }

    /// Adds a new feature of this type, or an authentication scheme, or a WebSocket extension.
    fn add_feature_by_type(&self, type_: Type) {
        features::add_by_type(self.as_ref(), type_);
    }

    /// Removes `feature`. Messages already queued keep it.
    fn remove_feature(&self, feature: &impl IsA<SessionFeature>) {
        features::remove(self.as_ref(), feature.as_ref());
    }

    /// Removes the features, authentication schemes or WebSocket extensions of this type.
    fn remove_feature_by_type(&self, type_: Type) {
        features::remove_by_type(self.as_ref(), type_);
    }

    /// Whether the session has a feature, an authentication scheme or a WebSocket extension of this type.
    fn has_feature(&self, type_: Type) -> bool {
        features::has(self.as_ref(), type_)
    }

    /// The first feature of this type.
    fn feature(&self, type_: Type) -> Option<SessionFeature> {
        features::find(self.as_ref(), type_)
    }

    /// The first feature of this type, unless `message` disables it.
    fn feature_for_message(&self, type_: Type, message: &Message) -> Option<SessionFeature> {
        self.feature(type_)
            .filter(|feature| !message.is_feature_disabled(feature.type_()))
    }

    /// The `User-Agent` of every request.
    fn user_agent(&self) -> Option<SharedStr> {
        settings(self).user_agent.clone()
    }

    /// Sets the `User-Agent`. The library's name and version are added to a value that is empty or ends in a space.
    fn set_user_agent(&self, value: Option<&str>) {
        self.as_ref().set_property("user-agent", value);
    }

    /// The `Accept-Language` of requests that have none.
    fn accept_language(&self) -> Option<SharedStr> {
        settings(self).accept_language.clone()
    }

    /// Sets the `Accept-Language`, and turns [`Self::accept_language_auto`] off.
    fn set_accept_language(&self, value: Option<&str>) {
        self.as_ref().set_property("accept-language", value);
    }

    /// Whether the `Accept-Language` comes from the locale.
    fn accept_language_auto(&self) -> bool {
        settings(self).accept_language_auto
    }

    /// Takes the `Accept-Language` from the locale, or stops doing so.
    fn set_accept_language_auto(&self, value: bool) {
        self.as_ref().set_property("accept-language-auto", value);
    }

    /// The seconds of silence after which connecting, writing or reading fails.
    fn timeout(&self) -> u32 {
        settings(self).connect.timeout
    }

    /// Sets the time-out. It starts as 60, and 0 waits for ever.
    fn set_timeout(&self, seconds: u32) {
        self.as_ref().set_property("timeout", seconds);
    }

    /// How long a message may take in all, unless it has its own [`Message::total_timeout`].
    fn total_timeout(&self) -> Duration {
        self.as_ref().imp().settings().total_timeout
    }

    /// Sets the default of the messages' total time-out. It starts as zero, which is no limit.
    fn set_total_timeout(&self, limit: Duration) {
        self.as_ref()
            .set_property("total-timeout", limit.as_secs_f64());
    }

    /// Whether a request that is not idempotent, such as a `POST`, may take an idle HTTP/1 connection.
    fn always_reuse_connections(&self) -> bool {
        self.as_ref().imp().settings().always_reuse_connections
    }

    /// Allows that. Such a request is never sent twice, so it fails if the server closes just then.
    fn set_always_reuse_connections(&self, value: bool) {
        self.as_ref()
            .set_property("always-reuse-connections", value);
    }

    /// Whether the session uses HTTP/3 with the servers that offer it in `Alt-Svc`.
    fn http3_enabled(&self) -> bool {
        self.as_ref().imp().settings().http3_enabled
    }

    /// Allows that. It starts as false, unless the environment has `BISQUE_HTTP3=1`, and needs the
    /// cargo feature `http3`.
    fn set_http3_enabled(&self, value: bool) {
        self.as_ref().set_property("http3-enabled", value);
    }

    /// The seconds after which an unused connection is closed.
    fn idle_timeout(&self) -> u32 {
        settings(self).idle_timeout
    }

    /// Sets the life of idle connections. It starts as 60, and 0 keeps them open.
    fn set_idle_timeout(&self, seconds: u32) {
        self.as_ref().set_property("idle-timeout", seconds);
    }

    /// The most bytes, after decoding, that [`Self::send_and_read`] holds in memory.
    fn max_response_body_size(&self) -> u64 {
        settings(self).max_response_body_size
    }

    /// Sets the limit of bodies in memory. It starts as 1 GiB, and 0 is no limit.
    fn set_max_response_body_size(&self, bytes: u64) {
        self.as_ref().set_property("max-response-body-size", bytes);
    }

    /// What chooses the proxy for each connection.
    fn proxy_resolver(&self) -> Option<gio::ProxyResolver> {
        settings(self).connect.proxy_resolver()
    }

    /// Replaces the system's proxy resolver. `None` connects directly.
    fn set_proxy_resolver(&self, resolver: Option<&gio::ProxyResolver>) {
        self.as_ref().set_property("proxy-resolver", resolver);
    }

    /// The certificates to trust.
    fn tls_database(&self) -> Option<gio::TlsDatabase> {
        self.as_ref().property("tls-database")
    }

    /// Replaces the system's certificates. `None` trusts none.
    fn set_tls_database(&self, database: Option<&gio::TlsDatabase>) {
        self.as_ref().set_property("tls-database", database);
    }

    /// Accepts exactly this certificate from `host`, on any port, whatever its issuer, names and dates.
    ///
    /// It fails unless `host` is a host name or an IP address.
    fn trust_certificate(
        &self,
        host: &str,
        certificate: &impl IsA<gio::TlsCertificate>,
    ) -> Result<(), glib::Error> {
        let entry = super::connect::TrustedCertificates::entry(host, certificate.as_ref())?;
        (self.as_ref().imp())
            .change(|it| Arc::make_mut(&mut it.connect.trusted_certificates).insert(entry));
        Ok(())
    }

    /// Undoes each [`Self::trust_certificate`] for `host`, also for the connections that are open.
    fn forget_trusted_certificates(&self, host: &str) {
        let session = self.as_ref().imp();
        if session.change(|it| Arc::make_mut(&mut it.connect.trusted_certificates).remove(host)) {
            session.retire_connections();
        }
    }

    /// What is asked for client certificates and their passwords.
    fn tls_interaction(&self) -> Option<gio::TlsInteraction> {
        settings(self)
            .connect
            .tls_interaction
            .as_ref()
            .and_then(Confined::lend)
    }

    /// Has `interaction` asked for client certificates, in place of the message's signals.
    fn set_tls_interaction(&self, interaction: Option<&gio::TlsInteraction>) {
        self.as_ref().set_property("tls-interaction", interaction);
    }

    /// The most connections that are open at once.
    fn max_conns(&self) -> u32 {
        settings(self).max_conns.unsigned_abs()
    }

    /// The most connections to one server. Messages on HTTP/2 share a single one.
    fn max_conns_per_host(&self) -> u32 {
        settings(self).max_conns_per_host.unsigned_abs()
    }

    /// The address that connections are made from.
    fn local_address(&self) -> Option<gio::InetSocketAddress> {
        settings(self).connect.local_address.as_deref().cloned()
    }

    /// Where every connection goes, whatever the URI.
    fn remote_connectable(&self) -> Option<gio::SocketConnectable> {
        let connectable = settings(self).connect.connectable();
        connectable.inspect_err(|error| critical!("{error}")).ok()?
    }

    /// Calls `handler`, on the message's thread, when the session takes on a message, including its own, such as a proxy's `CONNECT`.
    fn connect_request_queued(
        &self,
        handler: impl Fn(&Session, &Message) + Send + Sync + 'static,
    ) -> SignalHandlerId {
        REQUEST_QUEUED.connect(self.as_ref(), handler)
    }

    /// Like [`Self::connect_request_queued`], for a session that only this thread sends with.
    fn connect_request_queued_local(
        &self,
        handler: impl Fn(&Session, &Message) + 'static,
    ) -> SignalHandlerId {
        REQUEST_QUEUED.connect_local(self.as_ref(), handler)
    }

    /// Calls `handler`, on the message's thread, when the session is done with a message.
    fn connect_request_unqueued(
        &self,
        handler: impl Fn(&Session, &Message) + Send + Sync + 'static,
    ) -> SignalHandlerId {
        REQUEST_UNQUEUED.connect(self.as_ref(), handler)
    }

    /// Like [`Self::connect_request_unqueued`], for a session that only this thread sends with.
    fn connect_request_unqueued_local(
        &self,
        handler: impl Fn(&Session, &Message) + 'static,
    ) -> SignalHandlerId {
        REQUEST_UNQUEUED.connect_local(self.as_ref(), handler)
    }
}

impl<T: IsA<Session>> SessionExt for T {}

fn settings(session: &impl IsA<Session>) -> std::sync::Arc<Settings> {
    session.as_ref().imp().settings()
}
