//! The builder of `Session`.

use glib::{object::ObjectBuilder, prelude::*};

use super::Session;

/// Sets the properties of a new [`Session`], including those that cannot change later.
///
/// ```
/// use bisque::{Session, prelude::*};
///
/// let session = Session::builder().user_agent("example/1.0").max_conns_per_host(6).build();
/// assert_eq!(session.max_conns_per_host(), 6);
/// ```
#[must_use = "the session is made by `build`"]
pub struct SessionBuilder(pub(super) ObjectBuilder<'static, Session>);

impl SessionBuilder {
    /// The most connections that are open at once. The default is 10.
    pub fn max_conns(self, count: u32) -> Self {
        Self(self.0.property("max-conns", at_least_one(count)))
    }

    /// The most connections to one server. The default is 2.
    pub fn max_conns_per_host(self, count: u32) -> Self {
        Self(self.0.property("max-conns-per-host", at_least_one(count)))
    }

    /// The address that connections are made from.
    pub fn local_address(self, address: &impl IsA<gio::InetSocketAddress>) -> Self {
        Self(self.0.property("local-address", address.as_ref()))
    }

    /// Where every connection goes, whatever the URI: a Unix socket, for instance.
    pub fn remote_connectable(self, destination: &impl IsA<gio::SocketConnectable>) -> Self {
        Self(self.0.property("remote-connectable", destination.as_ref()))
    }

    /// See [`SessionExt::set_user_agent`](super::SessionExt::set_user_agent).
    pub fn user_agent(self, value: &str) -> Self {
        Self(self.0.property("user-agent", value))
    }

    /// See [`SessionExt::set_accept_language`](super::SessionExt::set_accept_language).
    pub fn accept_language(self, value: &str) -> Self {
        Self(self.0.property("accept-language", value))
    }

    /// See [`SessionExt::set_accept_language_auto`](super::SessionExt::set_accept_language_auto).
    pub fn accept_language_auto(self, value: bool) -> Self {
        Self(self.0.property("accept-language-auto", value))
    }

    /// See [`SessionExt::set_timeout`](super::SessionExt::set_timeout).
    pub fn timeout(self, seconds: u32) -> Self {
        Self(self.0.property("timeout", seconds))
    }

    /// See [`SessionExt::set_total_timeout`](super::SessionExt::set_total_timeout).
    pub fn total_timeout(self, limit: std::time::Duration) -> Self {
        Self(self.0.property("total-timeout", limit.as_secs_f64()))
    }

    /// See [`SessionExt::set_always_reuse_connections`](super::SessionExt::set_always_reuse_connections).
    pub fn always_reuse_connections(self, value: bool) -> Self {
        Self(self.0.property("always-reuse-connections", value))
    }

    /// See [`SessionExt::set_http3_enabled`](super::SessionExt::set_http3_enabled).
    pub fn http3_enabled(self, value: bool) -> Self {
        Self(self.0.property("http3-enabled", value))
    }

    /// See [`SessionExt::set_idle_timeout`](super::SessionExt::set_idle_timeout).
    pub fn idle_timeout(self, seconds: u32) -> Self {
        Self(self.0.property("idle-timeout", seconds))
    }

    /// See [`SessionExt::set_max_response_body_size`](super::SessionExt::set_max_response_body_size).
    pub fn max_response_body_size(self, bytes: u64) -> Self {
        Self(self.0.property("max-response-body-size", bytes))
    }

    /// See [`SessionExt::set_proxy_resolver`](super::SessionExt::set_proxy_resolver).
    pub fn proxy_resolver(self, resolver: Option<&gio::ProxyResolver>) -> Self {
        Self(self.0.property("proxy-resolver", resolver))
    }

    /// See [`SessionExt::set_tls_database`](super::SessionExt::set_tls_database).
    pub fn tls_database(self, database: Option<&gio::TlsDatabase>) -> Self {
        Self(self.0.property("tls-database", database))
    }

    /// See [`SessionExt::set_tls_interaction`](super::SessionExt::set_tls_interaction).
    pub fn tls_interaction(self, interaction: Option<&gio::TlsInteraction>) -> Self {
        Self(self.0.property("tls-interaction", interaction))
    }

    /// Makes the session.
    pub fn build(self) -> Session {
        self.0.build()
    }
}

fn at_least_one(count: u32) -> i32 {
    i32::try_from(count.max(1)).unwrap_or(i32::MAX)
}
