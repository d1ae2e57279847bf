//! Finding what covers a path, for handlers and auth domains alike.

/// Values by path prefix. A prefix is any leading text: `/pre` covers `/prefix`, as in libsoup.
pub(crate) struct PathMap<T>(Vec<(Box<[u8]>, T)>);

impl<T> Default for PathMap<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> PathMap<T> {
    /// Where `key` is in the sorted entries, or else where it belongs.
    fn search(&self, key: &[u8]) -> Result<usize, usize> {
        self.0.binary_search_by(|(other, _)| (**other).cmp(key))
    }

    pub(crate) fn insert(&mut self, prefix: &str, value: T) {
        match self.search(prefix.as_bytes()) {
            Ok(index) => self.0[index].1 = value,
            Err(index) => self.0.insert(index, (prefix.as_bytes().into(), value)),
        }
    }

    pub(crate) fn remove(&mut self, prefix: &str) -> Option<T> {
        let index = self.search(prefix.as_bytes()).ok()?;
        Some(self.0.remove(index).1)
    }

    /// The value of the longest prefix of `path`.
    pub(crate) fn lookup(&self, path: &str) -> Option<&T> {
        self.position(path).map(|index| self.at(index))
    }

    /// The value at a [`Self::position`], which holds until the map changes.
    pub(crate) fn at(&self, position: usize) -> &T {
        &self.0[position].1
    }

    /// Where the longest prefix of `path` is.
    pub(crate) fn position(&self, path: &str) -> Option<usize> {
        let mut path = path.as_bytes();
        loop {
            // Every prefix of the path sorts before it. If the last key that does
            // is none, a prefix can only lie within what the two have in common.
            let index = match self.search(path) {
                Ok(index) => return Some(index),
                Err(next) => next.checked_sub(1)?,
            };
            let (key, _) = &self.0[index];
            if path.starts_with(key) {
                return Some(index);
            }
            path = &path[..key.iter().zip(path).take_while(|(a, b)| a == b).count()];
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
