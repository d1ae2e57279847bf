//! The entries of a cache, in order of use, and their files.
//!
//! The index names a body by its URI alone. So a new body keeps a provisional
//! name until an index that describes it is on the disk, and no kill can pair
//! one response's headers with another's body.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    fs::{self, DirBuilder, File, OpenOptions},
    io,
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
    path::PathBuf,
};

use super::{
    entry::{Entry, key},
    index,
};

/// libsoup's default.
const MAX_SIZE: u32 = 50 * 1024 * 1024;

/// The least memory that heads may take. Otherwise they get as much as the bodies get disk, which
/// also bounds the number of empty bodies.
const LEAST_HEAD_BUDGET: u64 = 1024 * 1024;

pub(super) struct Store {
    directory: PathBuf,
    max_size: u32,
    /// By the tick of their last use.
    entries: BTreeMap<u64, Entry>,
    ticks: HashMap<String, u64>,
    tick: u64,
    body_size: u64,
    head_size: u64,
    /// The bodies that may not have reached the disk.
    unflushed: HashSet<String>,
}

impl Default for Store {
    fn default() -> Self {
        Self {
            directory: PathBuf::new(),
            max_size: MAX_SIZE,
            entries: BTreeMap::new(),
            ticks: HashMap::new(),
            tick: 0,
            body_size: 0,
            head_size: 0,
            unflushed: HashSet::new(),
        }
    }
}

impl Store {
    pub(super) fn set_directory(&mut self, directory: PathBuf) -> io::Result<()> {
        self.directory = directory;
        self.create_directory()
    }

    /// Called before each write, since a user may delete a cache at any time.
    fn create_directory(&self) -> io::Result<()> {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&self.directory)
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.directory.join(name)
    }

    pub(super) fn max_size(&self) -> u32 {
        self.max_size
    }

    /// A tenth of the cache, so that one download cannot evict everything else.
    pub(super) fn max_body_size(&self) -> u32 {
        self.max_size / 10
    }

    pub(super) fn set_max_size(&mut self, bytes: u32) {
        self.max_size = bytes;
        self.evict();
    }

    /// The entry for `uri`, which now counts as the last used.
    pub(super) fn find(&mut self, uri: &str) -> Option<Entry> {
        let tick = self.ticks.get_mut(key(uri))?;
        let mut entry = self.entries.remove(tick)?;
        entry.hits = entry.hits.saturating_add(1);
        self.tick += 1;
        *tick = self.tick;
        Some(self.entries.entry(self.tick).or_insert(entry).clone())
    }

    /// Creates the file for a new body of `uri`, and returns it with its name.
    pub(super) fn create_body(&self, uri: &str) -> io::Result<(File, String)> {
        self.create_directory()?;
        let name = format!(
            "{}.{:08x}{:08x}",
            index::body_name(uri),
            glib::random_int(),
            glib::random_int()
        );
        let file = OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(self.path(&name))?;
        Ok((file, name))
    }

    /// Adds a response whose body is complete, in place of its resource's last.
    pub(super) fn insert(&mut self, entry: Entry) {
        self.remove(&entry.uri);
        self.unflushed.insert(entry.file.clone());
        self.put(entry);
        self.evict();
    }

    /// Gives a response a new head, unless another has replaced it meanwhile.
    pub(super) fn refresh(&mut self, entry: Entry) {
        let current = self
            .ticks
            .get(key(&entry.uri))
            .and_then(|tick| self.entries.get(tick));
        if current.is_some_and(|current| current.serial == entry.serial)
            && let Some(current) = self.take(&entry.uri)
        {
            self.put(Entry {
                file: current.file,
                ..entry
            });
            self.evict();
        }
    }

    pub(super) fn remove(&mut self, uri: &str) {
        if let Some(entry) = self.take(uri) {
            self.unflushed.remove(&entry.file);
            // What stays is deleted by the next `load` after a `dump`.
            let _ = fs::remove_file(self.path(&entry.file));
        }
    }

    fn put(&mut self, mut entry: Entry) {
        self.body_size += u64::from(entry.length);
        self.head_size += entry.head_size();
        self.tick += 1;
        entry.serial = self.tick;
        self.ticks.insert(key(&entry.uri).to_owned(), self.tick);
        self.entries.insert(self.tick, entry);
    }

    fn take(&mut self, uri: &str) -> Option<Entry> {
        let entry = self.entries.remove(&self.ticks.remove(key(uri))?)?;
        self.body_size -= u64::from(entry.length);
        self.head_size -= entry.head_size();
        Some(entry)
    }

    fn evict(&mut self) {
        let budget = u64::from(self.max_size);
        while (self.body_size > budget || self.head_size > budget.max(LEAST_HEAD_BUDGET))
            && let Some((_, oldest)) = self.entries.first_key_value()
        {
            self.remove(&oldest.uri.clone());
        }
    }

    fn read_index(&self) -> io::Result<Option<glib::Variant>> {
        match fs::read(self.path(index::FILE)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Ok(file) if file.is_empty() => Ok(None),
            file => index::check(file?).map(Some),
        }
    }

    pub(super) fn load(&mut self) -> io::Result<()> {
        let index = self.read_index();
        for entry in index.iter().flatten().flat_map(index::decode) {
            let is_whole = fs::metadata(self.path(&entry.file))
                .is_ok_and(|file| file.len() == u64::from(entry.length));
            if is_whole && !self.ticks.contains_key(key(&entry.uri)) {
                self.put(entry);
            }
        }
        self.evict();
        // An index that cannot be read may yet list any body with a final name.
        let swept = self.sweep(|name| index.is_ok() || name.contains('.'));
        index.and(swept)
    }

    /// Deletes the bodies that belong to no entry and pass `test`. Files with other names are not ours.
    fn sweep(&self, test: impl Fn(&str) -> bool) -> io::Result<()> {
        let kept: HashSet<_> = self
            .entries
            .values()
            .map(|entry| entry.file.as_str())
            .collect();
        let files = match fs::read_dir(&self.directory) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            files => files?,
        };
        for file in files {
            let file = file?;
            if (file.file_name().to_str())
                .is_some_and(|name| is_body(name) && !kept.contains(name) && test(name))
                && file.file_type()?.is_file()
            {
                unless_missing(fs::remove_file(file.path()))?;
            }
        }
        Ok(())
    }

    pub(super) fn dump(&mut self) -> io::Result<()> {
        self.read_index()?;
        self.create_directory()?;
        self.drop_hash_collisions();
        let provisional = self
            .entries
            .values()
            .filter(|entry| entry.file.contains('.'));
        for entry in provisional {
            unless_missing(fs::remove_file(self.path(&index::body_name(&entry.uri))))?;
        }
        let index = index::encode(self.entries.values());
        let flags = glib::FileSetContentsFlags::CONSISTENT;
        glib::file_set_contents_full(self.path(index::FILE), index.data(), flags, 0o600)
            .map_err(io::Error::other)?;
        for entry in self
            .entries
            .values_mut()
            .filter(|entry| entry.file.contains('.'))
        {
            let name = index::body_name(&entry.uri);
            unless_missing(fs::rename(
                self.directory.join(&entry.file),
                self.directory.join(&name),
            ))?;
            if self.unflushed.remove(&entry.file) {
                self.unflushed.insert(name.clone());
            }
            entry.file = name;
        }
        Ok(())
    }

    /// Of the URIs that share a hash, keeps the last used.
    fn drop_hash_collisions(&mut self) {
        let mut names = HashSet::new();
        let uris = self.entries.values().rev().map(|entry| &entry.uri);
        let losers: Vec<_> = uris
            .filter(|uri| !names.insert(index::body_name(uri)))
            .cloned()
            .collect();
        losers.iter().for_each(|uri| self.remove(uri));
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        for name in std::mem::take(&mut self.unflushed) {
            unless_missing(File::open(self.path(&name)).and_then(|file| file.sync_data()))?;
        }
        Ok(())
    }

    pub(super) fn clear(&mut self) -> io::Result<()> {
        let (directory, max_size, tick) = (self.directory.clone(), self.max_size, self.tick);
        *self = Self {
            directory,
            max_size,
            tick,
            ..Self::default()
        };
        unless_missing(fs::remove_file(self.path(index::FILE)))?;
        self.sweep(|_| true)
    }
}

/// Whether `name` is the final or the provisional name of a body.
fn is_body(name: &str) -> bool {
    let (hash, random) = name.split_once('.').unzip();
    hash.unwrap_or(name).parse::<u32>().is_ok()
        && random.is_none_or(|digits| digits.len() == 16 && u64::from_str_radix(digits, 16).is_ok())
}

fn unless_missing(outcome: io::Result<()>) -> io::Result<()> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}
