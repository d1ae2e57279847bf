//! A session's settings. A message uses those of the moment that it starts,
//! and a connection those of the moment that it is opened.

use std::{sync::Arc, time::Duration};

use gio::prelude::*;

use crate::{
    SharedStr,
    client::{feature::Attached, pool::Limits},
    gobject::{Confined, Shared},
    limits,
};

/// A setting that is the system's until it is set, and can be set to nothing.
type Override<T> = Option<Option<Confined<T>>>;

#[derive(Clone)]
pub(crate) struct Settings {
    /// In the order of their ranks.
    pub(crate) features: Arc<[Attached]>,
    pub(crate) user_agent: Option<SharedStr>,
    pub(crate) accept_language: Option<SharedStr>,
    pub(super) accept_language_auto: bool,
    pub(crate) timeout: u32,
    pub(super) idle_timeout: u32,
    pub(super) max_conns: i32,
    pub(super) max_conns_per_host: i32,
    pub(crate) max_response_body_size: u64,
    pub(crate) proxy_resolver: Override<gio::ProxyResolver>,
    pub(crate) tls_database: Override<gio::TlsDatabase>,
    pub(crate) tls_interaction: Option<Confined<gio::TlsInteraction>>,
    pub(crate) local_address: Option<Shared<gio::InetSocketAddress>>,
    pub(crate) remote_connectable: Option<Confined<gio::SocketConnectable>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            features: Arc::new([]),
            user_agent: None,
            accept_language: None,
            accept_language_auto: false,
            timeout: 60,
            idle_timeout: 60,
            max_conns: 10,
            max_conns_per_host: 2,
            max_response_body_size: limits::RESPONSE_BODY_SIZE,
            proxy_resolver: None,
            tls_database: None,
            tls_interaction: None,
            local_address: None,
            remote_connectable: None,
        }
    }
}

impl Settings {
    pub(crate) fn timeout(&self) -> Option<Duration> {
        limits::seconds(self.timeout)
    }

    /// The time-out for a `GSocket`, which turns it into microseconds in 32 bits.
    pub(crate) fn socket_timeout(&self) -> u32 {
        self.timeout.min(u32::MAX / 1_000_000)
    }

    /// `remote-connectable`, if this thread may have it. Any may have an address.
    pub(crate) fn connectable(&self) -> Result<Option<gio::SocketConnectable>, glib::Error> {
        let get = |confined: &Confined<gio::SocketConnectable>| {
            let connectable = confined.for_any_thread();
            match connectable.is::<gio::SocketAddress>() || connectable.is::<gio::NetworkAddress>()
            {
                true => Ok(connectable.clone()),
                false => confined.get(),
            }
        };
        self.remote_connectable.as_ref().map(get).transpose()
    }

    pub(super) fn proxy_resolver(&self) -> Option<gio::ProxyResolver> {
        match &self.proxy_resolver {
            Some(resolver) => resolver.as_ref().and_then(Confined::lend),
            None => Some(gio::ProxyResolver::default()),
        }
    }

    /// Whether a connection that was opened under these settings suits `other`.
    pub(crate) fn connects_like(&self, other: &Self) -> bool {
        self.proxy_resolver == other.proxy_resolver
            && self.tls_database == other.tls_database
            && self.tls_interaction == other.tls_interaction
    }

    pub(super) fn limits(&self) -> Limits {
        Limits {
            total: self.max_conns.unsigned_abs() as usize,
            per_host: self.max_conns_per_host.unsigned_abs() as usize,
            idle: limits::seconds(self.idle_timeout),
        }
    }
}

/// `None` if the system's certificates cannot be loaded, which gtk-rs's own method does not allow for.
#[allow(unsafe_code)]
pub(super) fn default_database() -> Option<gio::TlsDatabase> {
    use gio::ffi::{g_tls_backend_get_default, g_tls_backend_get_default_database};

    // SAFETY: there is always a backend, and the result is NULL or a reference of ours.
    unsafe {
        glib::translate::from_glib_full(g_tls_backend_get_default_database(
            g_tls_backend_get_default(),
        ))
    }
}

/// The user's locales, without those that are not UTF-8, which gtk-rs's own function does not allow for.
#[allow(unsafe_code)]
pub(super) fn locales() -> Vec<String> {
    // SAFETY: GLib keeps the list, which ends in NULL, until this thread asks again.
    unsafe {
        let names = glib::ffi::g_get_language_names();
        ((0..).map(|index| *names.add(index)))
            .take_while(|name| !name.is_null())
            .filter_map(|name| Some(std::ffi::CStr::from_ptr(name).to_str().ok()?.to_owned()))
            .collect()
    }
}

pub(super) fn full_user_agent(user_agent: &str) -> SharedStr {
    if user_agent.is_empty() || user_agent.ends_with(' ') {
        // Servers know the library by this name.
        let (major, minor, micro) = crate::LIBSOUP_VERSION;
        format!("{user_agent}libsoup/{major}.{minor}.{micro}").into()
    } else {
        user_agent.into()
    }
}

/// An `Accept-Language` for locale names in order of preference, as GLib lists them.
pub(super) fn accept_language<'a>(locales: impl Iterator<Item = &'a str>) -> SharedStr {
    let tags: Vec<_> = locales
        .filter(|name| !name.contains(['.', '@']) && !matches!(*name, "C" | "POSIX"))
        .map(|name| name.to_ascii_lowercase().replace('_', "-"))
        .take(100)
        .collect();
    let step = match tags.len() {
        0 => return "en".into(),
        1..10 => 10,
        10..20 => 5,
        _ => 1,
    };
    let weighted = tags
        .iter()
        .enumerate()
        .map(|(index, tag)| match 100 - index * step {
            100 => tag.clone(),
            weight => format!("{tag};q={}", weight as f64 / 100.0),
        });
    weighted.collect::<Vec<_>>().join(", ").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locales_become_weighted_language_tags() {
        let locales = [
            "pt_BR.UTF-8",
            "pt_BR",
            "pt.UTF-8",
            "pt",
            "sr@latin",
            "sr",
            "C",
        ];
        assert_eq!(
            accept_language(locales.into_iter()),
            "pt-br, pt;q=0.9, sr;q=0.8"
        );
        assert_eq!(accept_language(["C"].into_iter()), "en");
    }
}
