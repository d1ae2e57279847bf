//! The cookies of a jar, indexed so that no change walks all of them.

use std::{
    cmp::Reverse,
    collections::{HashMap, HashSet},
};

use super::{
    cookie::{Cookie, domain_covers},
    value::StoredCookie,
};
use crate::limits;

/// What makes two cookies the same one, so that the newer replaces the older.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Key {
    domain: String,
    name: Vec<u8>,
    path: String,
}

impl Key {
    pub(super) fn of(cookie: &Cookie) -> Self {
        Self {
            domain: canonical(cookie.domain.as_deref().unwrap_or_default()),
            name: cookie.name_bytes().to_vec(),
            path: cookie.path_or_root().to_owned(),
        }
    }

    fn name_and_path(&self) -> (Vec<u8>, String) {
        (self.name.clone(), self.path.clone())
    }

    /// The domain without its leading dot.
    pub(super) fn host(&self) -> &str {
        self.domain.strip_prefix('.').unwrap_or(&self.domain)
    }
}

/// A domain in lower-case ASCII, with its leading dot if it has one.
pub(super) fn canonical(domain: &str) -> String {
    if domain.is_ascii() {
        return domain.to_ascii_lowercase();
    }
    let name = domain.strip_prefix('.').unwrap_or(domain);
    let dot = &domain[..domain.len() - name.len()];
    glib::hostname_to_ascii(name).map_or_else(|| domain.to_owned(), |name| format!("{dot}{name}"))
}

struct Entry {
    cookie: StoredCookie,
    /// The order of arrival, which a cookie inherits from the one it replaces (RFC 6265, 5.3).
    serial: u64,
    /// The order of the last changes.
    changed: u64,
}

#[derive(Default)]
pub(super) struct Store {
    domains: HashMap<String, HashMap<Key, Entry>>,
    /// The secure cookies, by [`Key::name_and_path`].
    secure: HashMap<(Vec<u8>, String), HashSet<Key>>,
    serial: u64,
}

impl Store {
    pub(super) fn get(&self, key: &Key) -> Option<&Cookie> {
        Some(&self.entry(key)?.cookie)
    }

    fn entry(&self, key: &Key) -> Option<&Entry> {
        self.domains.get(&key.domain)?.get(key)
    }

    /// Adds a cookie, and returns the one that it replaces.
    pub(super) fn insert(&mut self, key: Key, cookie: StoredCookie) -> Option<StoredCookie> {
        self.serial += 1;
        let changed = self.serial;
        let serial = self.entry(&key).map_or(changed, |old| old.serial);
        let old = self.remove(&key);
        if cookie.secure {
            self.secure
                .entry(key.name_and_path())
                .or_default()
                .insert(key.clone());
        }
        let domain = self.domains.entry(key.domain.clone()).or_default();
        domain.insert(
            key,
            Entry {
                cookie,
                serial,
                changed,
            },
        );
        old
    }

    pub(super) fn remove(&mut self, key: &Key) -> Option<StoredCookie> {
        let domain = self.domains.get_mut(&key.domain)?;
        let entry = domain.remove(key)?;
        if domain.is_empty() {
            self.domains.remove(&key.domain);
        }
        if let Some(namesakes) = self.secure.get_mut(&key.name_and_path())
            && namesakes.remove(key)
            && namesakes.is_empty()
        {
            self.secure.remove(&key.name_and_path());
        }
        Some(entry.cookie)
    }

    /// Whether any cookie has the domain of `key`.
    pub(super) fn knows_domain(&self, key: &Key) -> bool {
        self.domains.contains_key(&key.domain)
    }

    /// Whether a cookie at `key` would replace a secure one, or pass for it on some host.
    pub(super) fn would_shadow_secure(&self, key: &Key, now: i64) -> bool {
        self.secure
            .get(&key.name_and_path())
            .into_iter()
            .flatten()
            .any(|other| {
                (domain_covers(&other.domain, key.host())
                    || domain_covers(&key.domain, other.host()))
                    && self
                        .get(other)
                        .is_some_and(|cookie| !cookie.has_expired(now))
            })
    }

    /// Every cookie, the oldest first.
    pub(super) fn all(&self) -> Vec<&Cookie> {
        let mut entries: Vec<_> = self.domains.values().flat_map(HashMap::values).collect();
        entries.sort_unstable_by_key(|entry| entry.serial);
        entries.into_iter().map(|entry| &*entry.cookie).collect()
    }

    /// Puts the longest paths first, and then the cookies that have been unchanged for longest.
    pub(super) fn sort_by_last_change(&self, cookies: &mut [Cookie]) {
        cookies.sort_by_cached_key(|cookie| {
            let changed = self.entry(&Key::of(cookie)).map(|entry| entry.changed);
            (Reverse(cookie.path_or_root().len()), changed)
        });
    }

    /// The cookies whose domain covers `host`, in the order of a `Cookie` header: the longest
    /// path first, then the nearest domain, as in libsoup, and then the oldest.
    pub(super) fn for_host(&self, host: &str) -> Vec<&Cookie> {
        let dotted = format!(".{}", canonical(host));
        let depth = if glib::hostname_is_ip_address(host) {
            1
        } else {
            usize::MAX
        };
        let own = Some(&dotted[1..]).filter(|host| !host.starts_with('.'));
        let mut domains = (dotted.match_indices('.').take(depth)).map(|(dot, _)| &dotted[dot..]);
        let mut entries: Vec<_> = (domains.next().into_iter().chain(own).chain(domains))
            // Hashing every ending of a long name would take quadratic time.
            .filter(|domain| domain.len() <= limits::COOKIE_ATTRIBUTE_SIZE || Some(*domain) == own)
            .filter_map(|domain| self.domains.get(domain))
            .enumerate()
            .flat_map(|(distance, cookies)| cookies.values().map(move |entry| (distance, entry)))
            .collect();
        entries.sort_unstable_by_key(|(distance, entry)| {
            (
                Reverse(entry.cookie.path_or_root().len()),
                *distance,
                entry.serial,
            )
        });
        entries
            .into_iter()
            .map(|(_, entry)| &*entry.cookie)
            .collect()
    }
}
