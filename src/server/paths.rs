//! Finding what covers a path, for handlers and auth domains alike.

use std::{collections::BTreeMap, ops::Bound};

/// Values by path prefix. A prefix is any leading text: `/pre` covers `/prefix`, as in libsoup.
pub(super) struct PathMap<T>(BTreeMap<Box<[u8]>, T>);

impl<T> Default for PathMap<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> PathMap<T> {
    /// Returns the value that `prefix` had.
    pub(super) fn insert(&mut self, prefix: &str, value: T) -> Option<T> {
        self.0.insert(prefix.as_bytes().into(), value)
    }

    pub(super) fn remove(&mut self, prefix: &str) -> Option<T> {
        self.0.remove(prefix.as_bytes())
    }

    /// The value of the longest prefix of `path`.
    pub(super) fn lookup(&self, path: &str) -> Option<&T> {
        let mut path = path.as_bytes();
        loop {
            // Every prefix of the path sorts before it. If the last key that does
            // is none, a prefix can only lie within what the two have in common.
            let before = (Bound::Unbounded, Bound::Included(path));
            let (key, value) = self.0.range::<[u8], _>(before).next_back()?;
            let common = key.iter().zip(path).take_while(|(a, b)| a == b).count();
            if common == key.len() {
                return Some(value);
            }
            path = &path[..common];
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn lookup_finds_the_longest_prefix(
            prefixes in prop::collection::vec("[/aéè]{0,4}", 0..12),
            path in "[/aéè]{0,6}",
        ) {
            let mut map = PathMap::default();
            for prefix in &prefixes {
                map.insert(prefix, prefix);
            }
            let covering = prefixes.iter().filter(|prefix| path.starts_with(*prefix));
            prop_assert_eq!(map.lookup(&path).copied(), covering.max_by_key(|prefix| prefix.len()));
        }
    }
}
