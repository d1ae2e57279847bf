//! The state and the properties of `Session`.

use std::sync::{
    Arc, LazyLock, Weak,
    atomic::{AtomicU64, AtomicUsize},
};

use gio::prelude::*;
use glib::{ParamSpec, Value, subclass::prelude::*};
use parking_lot::Mutex;
use slab::Slab;

use super::{
    class::{Class, REQUEST_QUEUED, REQUEST_UNQUEUED},
    settings::{self, Settings},
};
use crate::{
    SharedStr,
    client::{
        Message, connect::Pool, default_features, ext::SessionExt,
        session::exchange::DeferredFinish,
    },
    gobject::{Confined, Shared, seconds, system},
    limits,
    transport::can_enable_http3,
};

/// No lock here is taken while another is held.
pub struct Session {
    settings: Mutex<Arc<Settings>>,
    pub(crate) pool: Arc<Pool>,
    #[cfg(feature = "http3")]
    pub(crate) alternatives: crate::client::connect::Alternatives,
    /// The messages that are being sent, for `abort`.
    pub(crate) queue: Mutex<Slab<Message>>,
    /// Those of them that are done, and wait to finish.
    pub(crate) deferred: Mutex<Vec<Weak<DeferredFinish>>>,
    pub(crate) next_serial: AtomicU64,
    /// Queued messages whose tasks have not run yet.
    pub(crate) unstarted: AtomicUsize,
}

impl Session {
    pub(crate) fn settings(&self) -> Arc<Settings> {
        self.settings.lock().clone()
    }

    /// Closes the idle connections now, and the others when their requests are done.
    pub(super) fn retire_connections(&self) {
        self.pool.retire_all();
        #[cfg(feature = "http3")]
        self.alternatives.clear();
    }

    /// `change` must not call out.
    pub(super) fn change<T>(&self, change: impl FnOnce(&mut Settings) -> T) -> T {
        let mut current = self.settings.lock();
        let mut settings = Settings::clone(&current);
        let result = change(&mut settings);
        let _replaced = std::mem::replace(&mut *current, Arc::new(settings));
        drop(current);
        result
    }
}

#[glib::object_subclass]
impl ObjectSubclass for Session {
    const NAME: &'static str = type_name!("Session");
    type Type = super::Session;
    type Class = Class;

    /// Registering a type from `class_init` can deadlock with another thread that registers it too.
    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        Message::ensure_type();
        gio::InetSocketAddress::ensure_type();
        gio::ProxyResolver::ensure_type();
        gio::SocketConnectable::ensure_type();
        gio::TlsDatabase::ensure_type();
        gio::TlsInteraction::ensure_type();
    }

    fn class_init(_: &mut Class) {
        REQUEST_QUEUED.install();
        REQUEST_UNQUEUED.install();
    }

    fn new() -> Self {
        let settings = Settings::default();
        let pool = Pool::new(settings.limits());
        Self {
            settings: Mutex::new(Arc::new(settings)),
            pool,
            #[cfg(feature = "http3")]
            alternatives: Default::default(),
            queue: Mutex::default(),
            deferred: Mutex::default(),
            next_serial: AtomicU64::new(0),
            unstarted: AtomicUsize::new(0),
        }
    }
}

impl ObjectImpl for Session {
    fn properties() -> &'static [ParamSpec] {
        use glib::{
            ParamSpecBoolean, ParamSpecInt, ParamSpecObject, ParamSpecString, ParamSpecUInt,
            ParamSpecUInt64,
        };

        static PROPERTIES: LazyLock<Vec<ParamSpec>> = LazyLock::new(|| {
            let defaults = Settings::default();
            let limit = |name, default| {
                ParamSpecInt::builder(name)
                    .minimum(1)
                    .default_value(default)
                    .construct_only()
                    .build()
            };
            vec![
                ParamSpecObject::builder::<gio::ProxyResolver>("proxy-resolver").build(),
                limit("max-conns", defaults.max_conns),
                limit("max-conns-per-host", defaults.max_conns_per_host),
                ParamSpecObject::builder::<gio::TlsDatabase>("tls-database").build(),
                // libsoup declares a default of 0 too, and starts with 60.
                ParamSpecUInt::builder("timeout").build(),
                ParamSpecString::builder("user-agent").build(),
                ParamSpecString::builder("accept-language").build(),
                ParamSpecBoolean::builder("accept-language-auto").build(),
                ParamSpecObject::builder::<gio::SocketConnectable>("remote-connectable")
                    .construct_only()
                    .build(),
                ParamSpecUInt::builder("idle-timeout")
                    .default_value(defaults.idle_timeout)
                    .build(),
                ParamSpecObject::builder::<gio::InetSocketAddress>("local-address")
                    .construct_only()
                    .build(),
                ParamSpecObject::builder::<gio::TlsInteraction>("tls-interaction").build(),
                seconds::property("total-timeout", Some(defaults.total_timeout)),
                ParamSpecBoolean::builder("http3-enabled").build(),
                ParamSpecBoolean::builder("always-reuse-connections").build(),
                ParamSpecUInt64::builder("max-response-body-size")
                    .default_value(limits::RESPONSE_BODY_SIZE)
                    .build(),
            ]
        });
        &PROPERTIES
    }

    fn property(&self, _: usize, property: &ParamSpec) -> Value {
        let settings = self.settings();
        match property.name() {
            "proxy-resolver" => settings.connect.proxy_resolver().into(),
            "max-conns" => settings.max_conns.into(),
            "max-conns-per-host" => settings.max_conns_per_host.into(),
            "tls-database" => match &settings.connect.tls_database {
                Some(database) => database.as_ref().and_then(Confined::lend).into(),
                None => system::tls_database().into(),
            },
            "timeout" => settings.connect.timeout.into(),
            "user-agent" => settings.user_agent.as_deref().to_value(),
            "accept-language" => settings.accept_language.as_deref().to_value(),
            "accept-language-auto" => settings.accept_language_auto.into(),
            "remote-connectable" => self.obj().remote_connectable().into(),
            "idle-timeout" => settings.idle_timeout.into(),
            "local-address" => settings.connect.local_address.as_deref().to_value(),
            "tls-interaction" => self.obj().tls_interaction().into(),
            "total-timeout" => settings.total_timeout.as_secs_f64().into(),
            "http3-enabled" => settings.http3_enabled.into(),
            "always-reuse-connections" => settings.always_reuse_connections.into(),
            _ => settings.max_response_body_size.into(),
        }
    }

    fn set_property(&self, _: usize, value: &Value, property: &ParamSpec) {
        if crate::gobject::utf8::refuses(property, value) {
            return;
        }
        fn object<T: IsA<glib::Object>>(value: &Value) -> Option<Confined<T>> {
            value
                .get::<glib::Object>()
                .ok()
                .and_downcast()
                .map(Confined::new)
        }

        if property.name() == "http3-enabled" && !can_enable_http3(value.get() == Ok(true)) {
            return;
        }
        let text = || value.get::<&str>().ok();
        let before = self.settings();
        self.change(|it| match property.name() {
            "proxy-resolver" => it.connect.proxy_resolver = Some(object(value)),
            "max-conns" => it.max_conns = value.get().unwrap_or(1),
            "max-conns-per-host" => it.max_conns_per_host = value.get().unwrap_or(1),
            "tls-database" => it.connect.tls_database = Some(object(value)),
            "timeout" => it.connect.timeout = value.get().unwrap_or_default(),
            "user-agent" => it.user_agent = text().map(settings::full_user_agent),
            "accept-language" => {
                (it.accept_language, it.accept_language_auto) = (text().map(SharedStr::from), false)
            }
            "accept-language-auto" => {
                it.accept_language_auto = value.get().unwrap_or_default();
                if it.accept_language_auto {
                    let locales = system::locales();
                    it.accept_language = Some(settings::accept_language(
                        locales.iter().map(|it| it.as_str()),
                    ));
                } else if before.accept_language_auto {
                    it.accept_language = None;
                }
            }
            "remote-connectable" => it.connect.remote_connectable = object(value),
            "idle-timeout" => it.idle_timeout = value.get().unwrap_or_default(),
            "local-address" => it.connect.local_address = value.get().ok().map(Shared),
            "tls-interaction" => it.connect.tls_interaction = object(value),
            "total-timeout" => {
                it.total_timeout = value
                    .get()
                    .ok()
                    .and_then(seconds::to_duration)
                    .unwrap_or_default()
            }
            "http3-enabled" => it.http3_enabled = value.get().unwrap_or_default(),
            "always-reuse-connections" => {
                it.always_reuse_connections = value.get().unwrap_or_default()
            }
            _ => it.max_response_body_size = value.get().unwrap_or_default(),
        });

        let after = self.settings();
        self.pool.set_limits(after.limits());
        if !before.connect.connects_like(&after.connect) {
            self.retire_connections();
        }
        match property.name() {
            "accept-language" if before.accept_language_auto => {
                self.obj().notify("accept-language-auto")
            }
            "accept-language-auto" if before.accept_language != after.accept_language => {
                self.obj().notify("accept-language");
            }
            _ => {}
        }
    }

    fn constructed(&self) {
        self.parent_constructed();
        for feature in default_features() {
            self.obj().add_feature_by_type(feature);
        }
    }

    fn dispose(&self) {
        let session = self.obj();
        session.abort();
        for attached in self.settings().features.iter() {
            session.remove_feature(&attached.feature);
        }
    }
}
