//! Building a [`Server`].

use glib::{object::ObjectBuilder, prelude::*};

use super::Server;

/// Sets the properties of a new [`Server`]. [`ServerExt`](super::ServerExt) describes them.
///
/// ```
/// use bisque::{Server, prelude::*};
///
/// let server = Server::builder().http2_enabled(true).idle_timeout(10).build();
/// assert_eq!(server.idle_timeout(), 10);
/// ```
#[must_use]
pub struct ServerBuilder(ObjectBuilder<'static, Server>);

macro_rules! setters {
    ($($name:literal $setter:ident: $type:ty,)+) => {$(
        #[doc = concat!("Sets `", $name, "`.")]
        pub fn $setter(self, value: $type) -> Self {
            Self(self.0.property($name, value.to_value()))
        }
    )+};
}

impl ServerBuilder {
    pub(super) fn new() -> Self {
        Self(glib::Object::builder())
    }

    setters! {
        "tls-certificate" tls_certificate: &gio::TlsCertificate,
        "tls-database" tls_database: &gio::TlsDatabase,
        "tls-auth-mode" tls_auth_mode: gio::TlsAuthenticationMode,
        "raw-paths" raw_paths: bool,
        "server-header" server_header: &str,
        "http2-enabled" http2_enabled: bool,
        "http3-enabled" http3_enabled: bool,
        "compression-enabled" compression_enabled: bool,
        "http-aliases" http_aliases: &[&str],
        "https-aliases" https_aliases: &[&str],
        "max-header-size" max_header_size: u32,
        "max-request-body-size" max_request_body_size: u64,
        "max-connections" max_connections: u32,
        "header-timeout" header_timeout: u32,
        "idle-timeout" idle_timeout: u32,
        "send-timeout" send_timeout: u32,
    }

    /// The server.
    pub fn build(self) -> Server {
        self.0.build()
    }
}
