//! Public suffixes, from the list that the distribution keeps current, or else a built-in one.

use std::{borrow::Cow, fs, path::PathBuf, sync::LazyLock};

use publicsuffix::{List, Psl};

use super::dafsa;
use crate::gobject::utf8;

/// Why a host has no base domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, glib::Enum, glib::ErrorDomain)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupTLDError"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueTLDError"))]
#[cfg_attr(libsoup_names, error_domain(name = "soup-tld-error-quark"))]
#[cfg_attr(not(libsoup_names), error_domain(name = "bisque-tld-error-quark"))]
#[non_exhaustive]
pub enum TLDError {
    /// The name starts with a dot.
    #[enum_value(name = "SOUP_TLD_ERROR_INVALID_HOSTNAME")]
    InvalidHostname,
    /// The name is an IP address.
    #[enum_value(name = "SOUP_TLD_ERROR_IS_IP_ADDRESS")]
    IsIpAddress,
    /// The name is itself a public suffix.
    #[enum_value(name = "SOUP_TLD_ERROR_NOT_ENOUGH_DOMAINS")]
    NotEnoughDomains,
    /// The name ends in no listed suffix.
    #[enum_value(name = "SOUP_TLD_ERROR_NO_BASE_DOMAIN")]
    NoBaseDomain,
    /// There is no list. Bisque has one built in, and so never gives this error.
    #[enum_value(name = "SOUP_TLD_ERROR_NO_PSL_DATA")]
    NoPslData,
}

static SYSTEM_LIST: LazyLock<Option<List>> = LazyLock::new(|| {
    (glib::system_data_dirs().into_iter())
        .chain([PathBuf::from("/usr/share")])
        .find_map(|directory| {
            let read = |name| fs::read(directory.join("publicsuffix").join(name)).ok();
            let text = read("public_suffix_list.dat");
            text.and_then(|text| List::from_bytes(&text).ok())
                .or_else(|| {
                    dafsa::rules(&read("public_suffix_list.dafsa")?)?
                        .parse()
                        .ok()
                })
        })
});

/// The part of `host` that someone registered: its public suffix and one more label.
///
/// ```
/// assert_eq!(bisque::tld_base_domain("www.example.co.uk").unwrap(), "example.co.uk");
/// assert!(bisque::tld_base_domain("co.uk").is_err());
/// ```
pub fn tld_base_domain(host: &str) -> Result<&str, glib::Error> {
    base_domain(host).map_err(|code| {
        let fault = match code {
            TLDError::InvalidHostname => "is not a host name",
            TLDError::IsIpAddress => "is an IP address",
            TLDError::NotEnoughDomains => "is a public suffix",
            TLDError::NoBaseDomain => "ends in no known public suffix",
            TLDError::NoPslData => "cannot be looked up without the public suffix list",
        };
        glib::Error::new(code, &format!("{host:?} {fault}"))
    })
}

/// Whether anyone can register names under `domain`, as under `com` or `co.uk`.
///
/// ```
/// assert!(bisque::tld_domain_is_public_suffix("co.uk"));
/// assert!(!bisque::tld_domain_is_public_suffix("gnome.org"));
/// ```
pub fn tld_domain_is_public_suffix(domain: &str) -> bool {
    base_domain(domain.strip_prefix('.').unwrap_or(domain)) == Err(TLDError::NotEnoughDomains)
}

/// Whether two hosts have the same owner: the same base domain or, lacking one, the same name.
pub(super) fn is_same_site(first: &str, second: &str) -> bool {
    let site = |host| base_domain(host).unwrap_or(host);
    first.eq_ignore_ascii_case(second) || site(first).eq_ignore_ascii_case(site(second))
}

fn base_domain(host: &str) -> Result<&str, TLDError> {
    if host.starts_with('.') || host.contains('\0') {
        return Err(TLDError::InvalidHostname);
    }
    if glib::hostname_is_ip_address(host) {
        return Err(TLDError::IsIpAddress);
    }
    let name = host.strip_suffix('.').unwrap_or(host);
    let mut labels: Vec<_> = name.rsplit('.').map(listed_form).collect();
    let count = labels.len();
    let suffix = suffix_length(&labels);

    // The rule `*.ck` makes `ck` a suffix too.
    labels.push("*".into());
    if suffix == Some(count) || suffix_length(&labels) == Some(count + 1) {
        return Err(TLDError::NotEnoughDomains);
    }
    // Nobody can register an empty label, so the next one belongs to the base too.
    let dot = (name.rmatch_indices('.'))
        .skip(suffix.ok_or(TLDError::NoBaseDomain)?)
        .find(|&(index, _)| !name[index + 1..].starts_with('.'));
    Ok(dot.map_or(host, |(index, _)| &host[index + 1..]))
}

/// A label as the list spells it: in lower case, and not in Punycode.
fn listed_form(label: &str) -> Cow<'_, str> {
    if let Some(decoded) = utf8::decode_punycode(label) {
        decoded.to_lowercase().into()
    } else if label.chars().any(char::is_uppercase) {
        label.to_lowercase().into()
    } else {
        label.into()
    }
}

/// How many of `labels`, which start at the top level, a rule of the list covers.
fn suffix_length(labels: &[Cow<'_, str>]) -> Option<usize> {
    let bytes = labels.iter().map(|label| label.as_bytes());
    let found = match &*SYSTEM_LIST {
        Some(list) => list.find(bytes),
        None => psl::List.find(bytes),
    };
    found.typ?;
    let mut length = 0;
    let last = labels.iter().position(|label| {
        length += label.len() + 1;
        length > found.len
    });
    last.map(|index| index + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_base_domain_keeps_the_spelling_of_the_host() {
        for (host, base) in [
            ("a.b.gnome.org", "gnome.org"),
            ("WWW.Example.CO.UK", "Example.CO.UK"),
            ("www.gnome.org.", "gnome.org."),
            ("a..org", "a..org"),
            ("a.b..org", "b..org"),
            ("a.b.github.io", "b.github.io"),
            ("a.b.c.ck", "b.c.ck"),
            ("a.www.ck", "www.ck"),
            ("a.b.公司.cn", "b.公司.cn"),
            ("a.b.xn--55qx5d.cn", "b.xn--55qx5d.cn"),
        ] {
            assert_eq!(base_domain(host), Ok(base));
        }
    }

    #[test]
    fn each_host_without_a_base_domain_says_why() {
        for (host, code) in [
            (".gnome.org", TLDError::InvalidHostname),
            ("192.0.2.1", TLDError::IsIpAddress),
            ("::1", TLDError::IsIpAddress),
            ("org", TLDError::NotEnoughDomains),
            ("org.", TLDError::NotEnoughDomains),
            ("ck", TLDError::NotEnoughDomains),
            ("c.ck", TLDError::NotEnoughDomains),
            ("printer.local", TLDError::NoBaseDomain),
            ("", TLDError::NoBaseDomain),
        ] {
            assert!(tld_base_domain(host).unwrap_err().matches(code), "{host}");
        }
    }

    #[test]
    fn neighbours_under_a_suffix_are_different_sites() {
        assert!(is_same_site("a.gnome.org", "B.GNOME.org"));
        assert!(!is_same_site("a.github.io", "b.github.io"));
        assert!(!is_same_site("10.0.0.1", "11.0.0.1"));
    }
}
