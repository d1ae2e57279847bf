//! Protection spaces: which auth goes with which paths of one origin.

use std::collections::HashMap;

/// Values for directories, each covering what lies below it.
///
/// A tree of path segments in flat tables, so that a path of any depth costs
/// linear time and no recursion. The root is node 0.
pub(super) struct Spaces<T> {
    children: HashMap<(usize, String), usize>,
    values: HashMap<usize, T>,
}

impl<T> Default for Spaces<T> {
    fn default() -> Self {
        Self {
            children: HashMap::new(),
            values: HashMap::new(),
        }
    }
}

impl<T> Spaces<T> {
    pub(super) fn insert(&mut self, path: &str, value: T) {
        let node = segments(path).fold(0, |parent, segment| {
            let unused = self.children.len() + 1;
            *self.children.entry((parent, segment)).or_insert(unused)
        });
        self.values.insert(node, value);
    }

    /// The value of the deepest directory that holds `path`.
    pub(super) fn lookup(&self, path: &str) -> Option<&T> {
        let nodes = segments(path).scan(0, |node, segment| {
            *node = *self.children.get(&(*node, segment))?;
            Some(*node)
        });
        let values = [0].into_iter().chain(nodes);
        values.filter_map(|node| self.values.get(&node)).last()
    }
}

fn segments(path: &str) -> impl Iterator<Item = String> {
    let segments = path.split('/').filter(|segment| !segment.is_empty());
    segments.map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_deepest_whole_directory_wins() {
        let mut spaces = Spaces::default();
        spaces.insert("/a", 1);
        spaces.insert("/a/b/c/", 2);
        let found = ["/", "/a", "/ab", "/a/b", "/a/b/c/d"].map(|path| spaces.lookup(path).copied());
        assert_eq!(found, [None, Some(1), None, Some(1), Some(2)]);

        spaces.insert("", 3);
        assert_eq!(spaces.lookup("/ab"), Some(&3));
    }

    #[test]
    fn a_very_deep_path_overflows_no_stack() {
        let (mut spaces, path) = (Spaces::default(), "/a".repeat(100_000));
        spaces.insert(&path, 1);
        assert_eq!(spaces.lookup(&path), Some(&1));
    }
}
