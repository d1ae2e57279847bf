//! The certificates that a program trusts, each for one host.

use std::{collections::BTreeSet, net::IpAddr};

use gio::{TlsCertificate, prelude::*};

/// Hosts in their canonical form, with the DER of a certificate.
#[derive(Clone, Default)]
pub(crate) struct TrustedCertificates(BTreeSet<(String, Vec<u8>)>);

impl TrustedCertificates {
    pub(crate) fn entry(
        host: &str,
        certificate: &TlsCertificate,
    ) -> Result<(String, Vec<u8>), glib::Error> {
        let invalid = |text: &str| glib::Error::new(gio::IOErrorEnum::InvalidArgument, text);
        let host = canonical(host)
            .ok_or_else(|| invalid(&format!("“{host}” is not a host name or an IP address")))?;
        let der = (certificate.certificate()).ok_or_else(|| invalid("The certificate is empty"))?;
        Ok((host, der.to_vec()))
    }

    pub(crate) fn insert(&mut self, entry: (String, Vec<u8>)) {
        self.0.insert(entry);
    }

    /// Tells whether the host had any.
    pub(crate) fn remove(&mut self, host: &str) -> bool {
        let (host, before) = (canonical(host), self.0.len());
        self.0.retain(|(other, _)| Some(other) != host.as_ref());
        self.0.len() < before
    }

    pub(crate) fn contains(&self, host: &str, certificate: &TlsCertificate) -> bool {
        !self.0.is_empty() && Self::entry(host, certificate).is_ok_and(|it| self.0.contains(&it))
    }
}

/// One spelling for each host. `None` for anything else, such as a URI or a host with a port.
fn canonical(host: &str) -> Option<String> {
    let bare = (host.strip_prefix('[').and_then(|it| it.strip_suffix(']'))).unwrap_or(host);
    let (address, zone) = bare.split_at(bare.find('%').unwrap_or(bare.len()));
    if let Ok(address) = address.parse::<IpAddr>() {
        return Some(format!("{address}{zone}"));
    }
    let name = Some(host.strip_suffix('.').unwrap_or(host)).filter(|it| !it.contains('\0'))?;
    let name = glib::hostname_to_ascii(name)?.to_ascii_lowercase();
    let is_name_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    (!name.is_empty() && name.bytes().all(is_name_byte)).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::canonical;

    #[test]
    fn each_host_has_one_spelling() {
        for (host, expected) in [
            ("NAS.Local.", "nas.local"),
            ("Bücher.example", "xn--bcher-kva.example"),
            ("[0:0::1]", "::1"),
            ("FE80::1%eth0", "fe80::1%eth0"),
        ] {
            assert_eq!(canonical(host).as_deref(), Some(expected));
        }
        for other in ["", "nas:8443", "https://nas", "*.example", "a b", "a\0b"] {
            assert_eq!(canonical(other), None);
        }
    }
}
