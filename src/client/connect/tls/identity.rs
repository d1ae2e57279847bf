//! The names for which a server's certificate may be, and what is logged when it is refused.

use gio::{TlsCertificateFlags as Flags, prelude::*};

use crate::{client::pool::Origin, gobject::LOG_DOMAIN};

pub(super) struct Identity {
    /// What SNI sends, and gio checks.
    pub(super) address: gio::NetworkAddress,
    /// With `remote-connectable`, the one of it and the URI's host that `address` is not.
    other: Option<gio::SocketConnectable>,
}

impl Identity {
    pub(super) fn new(origin: &Origin, remote: Option<gio::SocketConnectable>) -> Self {
        let of_uri = address(&origin.host, origin.port);
        let remote_name = (remote.as_ref())
            .and_then(|remote| remote.downcast_ref::<gio::NetworkAddress>())
            .filter(|remote| !glib::hostname_is_ip_address(&remote.hostname()));
        match remote_name {
            Some(remote) => Self {
                address: address(&remote.hostname(), remote.port()),
                other: Some(of_uri.upcast()),
            },
            None => Self {
                address: of_uri,
                other: remote,
            },
        }
    }

    /// What remains of the `errors` that gio found.
    pub(super) fn errors(&self, certificate: &gio::TlsCertificate, errors: Flags) -> Flags {
        let is_for = |other: &gio::SocketConnectable| {
            // gio can compare a certificate with nothing else.
            (other.is::<gio::NetworkAddress>()
                || other.is::<gio::InetSocketAddress>()
                || other.is::<gio::NetworkService>())
                && !(certificate.verify(Some(other), gio::TlsCertificate::NONE))
                    .contains(Flags::BAD_IDENTITY)
        };
        match errors.contains(Flags::BAD_IDENTITY) && self.other.as_ref().is_some_and(is_for) {
            true => errors - Flags::BAD_IDENTITY,
            false => errors,
        }
    }
}

/// SNI and certificates have a name in ASCII and without its final dot (RFC 6066, 3), and no zone.
fn address(host: &str, port: u16) -> gio::NetworkAddress {
    let host = match host.split_once('%') {
        Some((bare, _)) if bare.contains(':') => bare,
        _ => host.strip_suffix('.').unwrap_or(host),
    };
    let ascii = glib::hostname_to_ascii(host);
    gio::NetworkAddress::new(ascii.as_deref().unwrap_or(host), port)
}

/// Says why the certificate of `host` was refused, which gio's error does not.
pub(super) fn log_refusal(host: &str, errors: Flags) {
    let causes: Vec<_> = [
        (Flags::UNKNOWN_CA, "its issuer is not trusted"),
        (Flags::BAD_IDENTITY, "it is for another name"),
        (Flags::NOT_ACTIVATED, "it is not valid yet"),
        (Flags::EXPIRED, "it has expired"),
        (Flags::REVOKED, "it was revoked"),
        (Flags::INSECURE, "its algorithm is insecure"),
        (Flags::GENERIC_ERROR, "it could not be checked"),
    ]
    .into_iter()
    .filter_map(|(flag, cause)| errors.contains(flag).then_some(cause))
    .collect();
    let causes = causes.join(", and ");
    glib::g_debug!(LOG_DOMAIN, "The certificate of {host} is refused: {causes}");
}
