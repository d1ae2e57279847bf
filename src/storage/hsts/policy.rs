//! One host's demand for HTTPS, and the header that makes it.

use glib::DateTime;

use crate::{
    Message, Params, SharedStr,
    gobject::utf8,
    storage::clock::{date_at, now, seconds},
};

/// A host's demand to be reached over HTTPS only.
///
/// ```
/// let policy = bisque::HSTSPolicy::new("example.com", 3600, true);
/// assert!(policy.includes_subdomains() && !policy.is_expired());
/// ```
#[derive(Clone, Debug, PartialEq, Eq, glib::Boxed)]
#[cfg_attr(libsoup_names, boxed_type(name = "SoupHSTSPolicy", nullable))]
#[cfg_attr(not(libsoup_names), boxed_type(name = "BisqueHSTSPolicy", nullable))]
pub struct HSTSPolicy {
    domain: SharedStr,
    max_age: u64,
    expires: Option<DateTime>,
    include_subdomains: bool,
}

impl HSTSPolicy {
    /// The `max_age` of a policy that has expired, and so removes its host's.
    pub const MAX_AGE_PAST: u64 = 0;

    /// A policy that holds for `max_age` seconds from now.
    pub fn new(domain: &str, max_age: u64, include_subdomains: bool) -> Self {
        let expires = match max_age {
            Self::MAX_AGE_PAST => date_at(0),
            seconds => date_at(now().saturating_add_unsigned(seconds)),
        };
        Self::with_expiry(domain, max_age, Some(&expires), include_subdomains)
    }

    /// A policy that was given `max_age` earlier, and ends at `expires`.
    pub fn with_expiry(
        domain: &str,
        max_age: u64,
        expires: Option<&DateTime>,
        include_subdomains: bool,
    ) -> Self {
        Self {
            domain: in_unicode(domain),
            max_age,
            expires: expires.cloned(),
            include_subdomains,
        }
    }

    /// A policy that holds as long as its enforcer, and is never stored.
    pub fn for_session(domain: &str, include_subdomains: bool) -> Self {
        Self::with_expiry(domain, 0, None, include_subdomains)
    }

    /// The policy in a response's first `Strict-Transport-Security` header, if that is valid.
    pub fn from_response(message: &Message) -> Option<Self> {
        let headers = message.response_headers().all("Strict-Transport-Security");
        let (max_age, include_subdomains) = parse(headers.first()?)?;
        Some(Self::new(
            &message.uri().host()?,
            max_age,
            include_subdomains,
        ))
    }

    /// The host, with international labels in Unicode.
    pub fn domain(&self) -> SharedStr {
        self.domain.clone()
    }

    /// The lifetime that the policy was given, in seconds.
    pub fn max_age(&self) -> u64 {
        self.max_age
    }

    /// When the policy ends, or `None` for a session policy.
    pub fn expires(&self) -> Option<&DateTime> {
        self.expires.as_ref()
    }

    /// Whether the policy also holds for every name under its host.
    pub fn includes_subdomains(&self) -> bool {
        self.include_subdomains
    }

    /// Whether the policy has ended.
    pub fn is_expired(&self) -> bool {
        // The end is rounded down to a second, so the whole of that second counts.
        self.expires().is_some_and(|date| date.to_unix() < now())
    }

    /// Whether the policy holds as long as its enforcer.
    pub fn is_session_policy(&self) -> bool {
        self.expires.is_none()
    }
}

fn in_unicode(domain: &str) -> SharedStr {
    utf8::decode_punycode(domain)
        .as_deref()
        .unwrap_or(domain)
        .into()
}

/// The one spelling of a host by which its policies are found.
pub(super) fn canonical(domain: &str) -> String {
    in_unicode(domain.strip_suffix('.').unwrap_or(domain)).to_lowercase()
}

/// `max-age` and `includeSubDomains`, from a header that repeats no directive.
fn parse(header: &str) -> Option<(u64, bool)> {
    let directives =
        Params::parse_semi_strict(header).filter(|it| it.get("includeSubDomains").is_none())?;
    Some((
        seconds(directives.get("max-age")?)?,
        directives.contains("includeSubDomains"),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_needs_one_valid_max_age_and_no_repeats() {
        for (header, expected) in [
            ("max-age=60", Some((60, false))),
            (
                " MAX-AGE = \"60\" ;; includesubdomains; preload",
                Some((60, true)),
            ),
            (
                "max-age=60; note=\"a; includeSubDomains\"",
                Some((60, false)),
            ),
            ("max-age=99999999999999999999999", Some((u64::MAX, false))),
            ("", None),
            ("includeSubDomains", None),
            ("max-age=-1", None),
            ("max-age=", None),
            ("max-age=60; max-age=60", None),
            ("max-age=60; preload; Preload", None),
            ("max-age=60; includeSubDomains=no", None),
        ] {
            assert_eq!(parse(header), expected, "{header}");
        }
    }

    #[test]
    fn the_longest_lifetime_ends_with_the_calendar() {
        let policy = HSTSPolicy::new("example.com", u64::MAX, false);
        assert_eq!(policy.expires().unwrap().year(), 9999);
    }
}
