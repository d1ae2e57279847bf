//! Protection spaces: which auth goes with which paths of one origin.

use std::collections::HashMap;

use crate::limits;

/// About what a node takes in the two tables, without its text.
const NODE_SIZE: usize = 100;

/// Values for directories, each covering what lies below it.
///
/// A tree of path segments in flat tables, so that a path of any depth costs
/// linear time and no recursion. The root is node 0.
pub(super) struct Spaces<T> {
    children: HashMap<(usize, String), usize>,
    values: HashMap<usize, T>,
    size: usize,
}

impl<T> Default for Spaces<T> {
    fn default() -> Self {
        Self {
            children: HashMap::new(),
            values: HashMap::new(),
            size: 0,
        }
    }
}

impl<T> Spaces<T> {
    /// Forgets the other paths if there is no room, and ignores a path that could never fit.
    pub(super) fn insert(&mut self, path: &str, value: T) {
        let size_of = |segment: &str| NODE_SIZE + segment.len();
        let size: usize = segments(path).map(|segment| size_of(&segment)).sum();
        if size > limits::AUTH_SPACES_SIZE {
            return;
        }
        if self.size + size > limits::AUTH_SPACES_SIZE {
            *self = Self::default();
        }
        let node = segments(path).fold(0, |parent, segment| {
            let unused = self.children.len() + 1;
            let child = self.children.entry((parent, segment));
            *child.or_insert_with_key(|(_, segment)| {
                self.size += size_of(segment);
                unused
            })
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
    fn a_server_cannot_fill_more_than_the_limit() {
        let deepest = "/a".repeat(limits::AUTH_SPACES_SIZE / (NODE_SIZE + 1));
        let mut spaces = Spaces::default();
        spaces.insert(&deepest, 1);
        spaces.insert(&format!("{deepest}/a"), 2);
        assert_eq!(spaces.lookup(&format!("{deepest}/a")), Some(&1));

        spaces.insert("/b", 3);
        assert_eq!(
            [spaces.lookup(&deepest), spaces.lookup("/b")],
            [None, Some(&3)]
        );
    }
}
