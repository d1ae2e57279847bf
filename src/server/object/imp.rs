//! The state and the properties of [`Server`](super::Server).

use std::sync::{Arc, LazyLock};

use glib::{
    ParamSpec, ParamSpecBoolean, ParamSpecBoxed, ParamSpecEnum, ParamSpecObject, ParamSpecString,
    ParamSpecUInt, ParamSpecUInt64, Value, prelude::*, subclass::prelude::*, value::FromValue,
};
use parking_lot::Mutex;

use super::class;
use crate::{
    SharedStr,
    gobject::Confined,
    http::syntax,
    server::{
        listener::Listener, settings::Settings, shared::Core, shutdown, tls::Identity,
        websocket::Websockets,
    },
    transport,
};

#[derive(Default)]
pub struct Server {
    pub(in crate::server) core: Arc<Core>,
    pub(super) listeners: Mutex<Vec<Listener>>,
    pub(in crate::server) websockets: Websockets,
}

impl Server {
    pub(in crate::server) fn take_listeners(&self) -> Vec<Listener> {
        #[cfg(feature = "http3")]
        self.core.alt_svc.clear();
        std::mem::take(&mut self.listeners.lock())
    }

    /// Opens the UDP sockets that `http3-enabled` asks for. Without one, a listener has only TCP.
    pub(super) fn start_quic(&self) {
        #[cfg(feature = "http3")]
        if self.core.settings().http3_enabled {
            let errors: Vec<_> = (self.listeners.lock().iter_mut())
                .filter_map(|listener| listener.start_quic(&self.core).err())
                .collect();
            for error in errors {
                warning!("cannot listen for HTTP/3: {error}");
            }
        }
    }
}

#[glib::object_subclass]
impl ObjectSubclass for Server {
    const NAME: &'static str = type_name!("Server");
    type Type = super::Server;
    type Class = class::Class;

    fn class_init(_: &mut Self::Class) {
        class::install_signals();
    }
}

impl ObjectImpl for Server {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<Vec<ParamSpec>> = LazyLock::new(|| {
            let defaults = Settings::default();
            let number =
                |name, default| ParamSpecUInt::builder(name).default_value(default).build();
            vec![
                ParamSpecObject::builder::<gio::TlsCertificate>("tls-certificate")
                    .construct()
                    .build(),
                ParamSpecObject::builder::<gio::TlsDatabase>("tls-database")
                    .construct()
                    .build(),
                ParamSpecEnum::builder_with_default("tls-auth-mode", defaults.tls_auth_mode)
                    .construct()
                    .build(),
                ParamSpecBoolean::builder("raw-paths")
                    .construct_only()
                    .build(),
                ParamSpecString::builder("server-header")
                    .construct()
                    .build(),
                ParamSpecBoolean::builder("http2-enabled").build(),
                ParamSpecBoolean::builder("http3-enabled").build(),
                ParamSpecBoolean::builder("compression-enabled").build(),
                ParamSpecBoxed::builder::<Vec<String>>("http-aliases").build(),
                ParamSpecBoxed::builder::<Vec<String>>("https-aliases").build(),
                number("max-header-size", defaults.max_header_size),
                ParamSpecUInt64::builder("max-request-body-size")
                    .default_value(defaults.max_request_body_size)
                    .build(),
                number("max-connections", defaults.max_connections),
                number("header-timeout", defaults.header_timeout),
                number("idle-timeout", defaults.idle_timeout),
                number("send-timeout", defaults.send_timeout),
            ]
        });
        &PROPERTIES
    }

    fn property(&self, _: usize, spec: &ParamSpec) -> Value {
        let settings = self.core.settings();
        match spec.name() {
            "tls-certificate" => (settings.tls_certificate.as_ref())
                .map(|identity| &*identity.certificate)
                .to_value(),
            "tls-database" => settings
                .tls_database
                .as_ref()
                .and_then(Confined::lend)
                .to_value(),
            "tls-auth-mode" => settings.tls_auth_mode.to_value(),
            "raw-paths" => settings.raw_paths.to_value(),
            "server-header" => settings.server_header.as_deref().to_value(),
            "http2-enabled" => settings.http2_enabled.to_value(),
            "http3-enabled" => settings.http3_enabled.to_value(),
            "compression-enabled" => settings.compression_enabled.to_value(),
            "http-aliases" => settings.http_aliases.to_value(),
            "https-aliases" => settings.https_aliases.to_value(),
            "max-header-size" => settings.max_header_size.to_value(),
            "max-request-body-size" => settings.max_request_body_size.to_value(),
            "max-connections" => settings.max_connections.to_value(),
            "header-timeout" => settings.header_timeout.to_value(),
            "idle-timeout" => settings.idle_timeout.to_value(),
            "send-timeout" => settings.send_timeout.to_value(),
            name => unreachable!("{name} is not one of the properties above"),
        }
    }

    fn set_property(&self, _: usize, value: &Value, spec: &ParamSpec) {
        if crate::gobject::utf8::refuses(spec, value) {
            return;
        }
        let text = || value.get::<Option<String>>().ok().flatten();
        if spec.name() == "server-header"
            && text().is_some_and(|text| !syntax::is_one_line(text.as_bytes()))
        {
            return critical!("the server header must be one line");
        }
        if spec.name() == "http3-enabled" && !transport::can_enable_http3(checked(value)) {
            return;
        }
        self.core.configure(|settings| match spec.name() {
            "tls-certificate" => {
                settings.tls_certificate = checked::<Option<_>>(value).map(Identity::new)
            }
            "tls-database" => {
                settings.tls_database = checked::<Option<_>>(value).map(Confined::new)
            }
            "tls-auth-mode" => settings.tls_auth_mode = checked(value),
            "raw-paths" => settings.raw_paths = checked(value),
            "server-header" => settings.server_header = text().map(with_product),
            "http2-enabled" => settings.http2_enabled = checked(value),
            "http3-enabled" => settings.http3_enabled = checked(value),
            "compression-enabled" => settings.compression_enabled = checked(value),
            "http-aliases" => settings.http_aliases = checked(value),
            "https-aliases" => settings.https_aliases = checked(value),
            "max-header-size" => settings.max_header_size = checked(value),
            "max-request-body-size" => settings.max_request_body_size = checked(value),
            "max-connections" => settings.max_connections = checked(value),
            "header-timeout" => settings.header_timeout = checked(value),
            "idle-timeout" => settings.idle_timeout = checked(value),
            "send-timeout" => settings.send_timeout = checked(value),
            name => unreachable!("{name} is not one of the properties above"),
        });
        if spec.name() == "http3-enabled" {
            self.start_quic();
        }
    }

    fn constructed(&self) {
        self.parent_constructed();
        self.core.server.set(Some(&self.obj()));
    }

    fn dispose(&self) {
        shutdown::dispose(&self.obj());
        self.core.routes.clear();
        self.core.tls.names.clear();
        self.core.change_domains(Vec::clear);
    }
}

fn checked<'a, T: FromValue<'a>>(value: &'a Value) -> T {
    value
        .get()
        .unwrap_or_else(|_| unreachable!("GObject checks the type of a property"))
}

/// A value that is empty or ends in a space gets the library's name and version.
fn with_product(mut header: String) -> SharedStr {
    if header.is_empty() || header.ends_with(' ') {
        let (major, minor, micro) = crate::LIBSOUP_VERSION;
        header.push_str(&format!("libsoup/{major}.{minor}.{micro}"));
    }
    header.into()
}
