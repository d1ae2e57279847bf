//! The values of a server's properties.

use std::{sync::Arc, time::Duration};

use rustix::process::{Resource, getrlimit};

use super::tls::Identity;
use crate::{SharedStr, gobject::Confined, limits};

/// Each request takes the settings as they are when it starts.
#[derive(Clone)]
pub(super) struct Settings {
    pub(super) tls_certificate: Option<Arc<Identity>>,
    pub(super) tls_database: Option<Confined<gio::TlsDatabase>>,
    pub(super) tls_auth_mode: gio::TlsAuthenticationMode,
    pub(super) raw_paths: bool,
    pub(super) server_header: Option<SharedStr>,
    pub(super) http2_enabled: bool,
    pub(super) http3_enabled: bool,
    pub(super) compression_enabled: bool,
    pub(super) http_aliases: Vec<String>,
    pub(super) https_aliases: Vec<String>,
    pub(super) max_header_size: u32,
    pub(super) max_request_body_size: u64,
    pub(super) max_connections: u32,
    pub(super) header_timeout: u32,
    pub(super) idle_timeout: u32,
    pub(super) send_timeout: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tls_certificate: None,
            tls_database: None,
            tls_auth_mode: gio::TlsAuthenticationMode::None,
            raw_paths: false,
            server_header: None,
            http2_enabled: std::env::var_os("SOUP_SERVER_HTTP2").is_some(),
            compression_enabled: false,
            http3_enabled: false,
            http_aliases: Vec::new(),
            https_aliases: Vec::new(),
            max_header_size: limits::REQUEST_HEAD_SIZE as u32,
            max_request_body_size: limits::REQUEST_BODY_SIZE,
            max_connections: connections_for(getrlimit(Resource::Nofile).current),
            header_timeout: limits::HEADER_TIMEOUT,
            idle_timeout: limits::IDLE_TIMEOUT,
            send_timeout: limits::SEND_TIMEOUT,
        }
    }
}

impl Settings {
    pub(super) fn head_size(&self) -> usize {
        match self.max_header_size {
            0 => usize::MAX,
            size => size as usize,
        }
    }

    pub(super) fn header_time(&self) -> Option<Duration> {
        limits::seconds(self.header_timeout)
    }

    pub(super) fn idle_time(&self) -> Option<Duration> {
        limits::seconds(self.idle_timeout)
    }

    pub(super) fn send_time(&self) -> Option<Duration> {
        limits::seconds(self.send_timeout)
    }

    /// Whether a request for `length` bytes of body, held in memory, is refused.
    pub(super) fn is_too_large(&self, length: u64) -> bool {
        self.max_request_body_size != 0 && length > self.max_request_body_size
    }

    /// Whether a request whose target has `scheme` belongs on a connection with or without TLS.
    pub(super) fn serves_scheme(&self, scheme: &str, is_https: bool) -> bool {
        let listed = |aliases: &[String]| {
            aliases
                .iter()
                .any(|alias| alias.eq_ignore_ascii_case(scheme))
        };
        match scheme {
            "http" | "ws" => !is_https,
            "https" | "wss" => is_https,
            _ if listed(&self.https_aliases) => is_https,
            _ => !is_https && (listed(&self.http_aliases) || self.http_aliases == ["*"]),
        }
    }
}

/// The default of `max-connections`, which leaves some descriptors for the handlers' files.
fn connections_for(descriptors: Option<u64>) -> u32 {
    let descriptors = descriptors.map_or(u32::MAX, |limit| limit.try_into().unwrap_or(u32::MAX));
    (descriptors - (descriptors / 4).min(limits::SPARE_DESCRIPTORS)).max(1)
}
