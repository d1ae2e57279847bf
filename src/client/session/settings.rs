//! A session's settings. A message uses those of the moment that it starts,
//! and a connection those of the moment that it is opened.

use std::{sync::Arc, time::Duration};

use crate::{
    SharedStr,
    client::{connect, feature::Attached, pool::Limits},
    limits,
};

#[derive(Clone)]
pub(crate) struct Settings {
    /// In the order of their ranks.
    pub(crate) features: Arc<[Attached]>,
    pub(crate) user_agent: Option<SharedStr>,
    pub(crate) accept_language: Option<SharedStr>,
    pub(super) accept_language_auto: bool,

    pub(super) idle_timeout: u32,
    pub(super) max_conns: i32,
    pub(super) max_conns_per_host: i32,
    pub(crate) max_response_body_size: u64,
    pub(crate) total_timeout: Duration,
    pub(crate) always_reuse_connections: bool,
    pub(crate) http3_enabled: bool,
    pub(crate) connect: connect::Settings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            features: Arc::new([]),
            user_agent: None,
            accept_language: None,
            accept_language_auto: false,
            idle_timeout: 60,
            max_conns: 10,
            max_conns_per_host: 2,
            max_response_body_size: limits::RESPONSE_BODY_SIZE,
            total_timeout: Duration::ZERO,
            always_reuse_connections: false,
            http3_enabled: cfg!(feature = "http3")
                && std::env::var_os("BISQUE_HTTP3").is_some_and(|value| value == "1"),
            connect: connect::Settings {
                timeout: 60,
                ..Default::default()
            },
        }
    }
}

impl Settings {
    pub(super) fn limits(&self) -> Limits {
        Limits {
            total: self.max_conns.unsigned_abs() as usize,
            per_host: self.max_conns_per_host.unsigned_abs() as usize,
            idle: limits::seconds(self.idle_timeout),
        }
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
