//! Changes to a `cookies.txt` that take constant time and survive a kill at any point.
//!
//! A new cookie is appended as a comment, and one more byte turns that into a
//! cookie. An old line is then painted over with `#`. Once the painted lines
//! outweigh the others, a tidy copy replaces the file. So every reader of the
//! format sees whole cookies at every moment, and a deletion needs no disk space.

use std::{
    collections::HashMap,
    fs::{self, File, Metadata, OpenOptions, TryLockError},
    io::{self, Read},
    ops::Range,
    os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt},
    path::PathBuf,
};

use super::{cookie::Cookie, netscape, store::Key};
use crate::storage::{
    backlog::{Storage, StorageError},
    clock::now,
};

/// Painted bytes that are not worth a copy, which waits for the disk.
const TOLERATED_WASTE: usize = 16 * 1024;

/// A file, read.
#[derive(Default)]
struct Contents {
    /// The live cookies, each with the place of its line.
    cookies: Vec<(Cookie, Range<usize>)>,
    /// The first fault. The sound lines of a damaged file are read all the same.
    damage: Option<String>,
    /// The text with only its comments and live cookies.
    tidy: Vec<u8>,
    /// Whether it is plain text with one line for each cookie, and so can be changed in place.
    is_plain: bool,
}

impl Contents {
    fn parse(file: &[u8]) -> Self {
        let mut contents = Self::default();
        let text = netscape::normalize(file).unwrap_or_else(|fault| {
            contents.damage = Some(fault.to_owned());
            Default::default()
        });
        contents.is_plain = *text == *file;

        let now = now();
        let mut kept = Vec::new();
        let mut latest = HashMap::new();
        let mut place = 0..0;
        for (index, line) in text.split_inclusive(|&byte| byte == b'\n').enumerate() {
            place = place.end..place.end + line.len();
            match netscape::parse(line) {
                Ok(Some(cookie)) if cookie.has_expired(now) => {}
                Ok(Some(cookie)) => {
                    if let Some(earlier) = latest.insert(Key::of(&cookie), kept.len()) {
                        kept[earlier] = None;
                        contents.is_plain = false;
                    }
                    kept.push(Some((Some(cookie), place.clone())));
                }
                Ok(None) if is_painted(line) => {}
                Ok(None) => kept.push(Some((None, place.clone()))),
                Err(fault) => {
                    (contents.damage).get_or_insert_with(|| format!("line {}: {fault}", index + 1));
                }
            }
        }
        for (cookie, place) in kept.into_iter().flatten() {
            contents.tidy.extend(&text[place.clone()]);
            contents
                .cookies
                .extend(cookie.map(|cookie| (cookie, place)));
        }
        contents
    }

    fn lines(&self) -> HashMap<Key, Range<usize>> {
        (self.cookies.iter())
            .map(|(cookie, place)| (Key::of(cookie), place.clone()))
            .collect()
    }
}

fn is_painted(line: &[u8]) -> bool {
    line.strip_suffix(b"\n")
        .is_some_and(|line| line.len() > 1 && line.iter().all(|&byte| byte == b'#'))
}

/// What tells that another program has changed the file.
#[derive(PartialEq)]
struct Stamp {
    inode: u64,
    length: u64,
    changed: (i64, i64),
}

impl From<Metadata> for Stamp {
    fn from(file: Metadata) -> Self {
        Self {
            inode: file.ino(),
            length: file.len(),
            changed: (file.ctime(), file.ctime_nsec()),
        }
    }
}

/// A file, and where each cookie is in it.
pub(super) struct TextFile {
    path: PathBuf,
    /// The state of the file that the other fields describe.
    stamp: Option<Stamp>,
    damage: Option<String>,
    is_read: bool,
    lines: HashMap<Key, Range<usize>>,
    length: usize,
    waste: usize,
}

impl TextFile {
    pub(super) fn new(path: PathBuf) -> Self {
        Self {
            path,
            stamp: None,
            damage: None,
            is_read: false,
            lines: HashMap::new(),
            length: 0,
            waste: 0,
        }
    }

    /// Fails if the file was damaged when it was last read.
    pub(super) fn check(&self) -> Result<(), StorageError> {
        (self.damage.clone()).map_or(Ok(()), |damage| Err(StorageError::Other(damage)))
    }

    fn update(&mut self, key: &Key, cookie: Option<&Cookie>) -> io::Result<()> {
        if cookie.is_none() && self.is_read && !self.lines.contains_key(key) {
            return Ok(());
        }
        let file = self.open()?;
        let old = match cookie {
            Some(cookie) => {
                let line = self.append(&file, netscape::format(cookie))?;
                self.lines.insert(key.clone(), line)
            }
            None => self.lines.get(key).cloned(),
        };
        if let Some(old) = old {
            file.write_all_at(&b"#".repeat(old.len() - 1), old.start as u64)?;
            self.waste += old.len();
        }
        if cookie.is_none() {
            self.lines.remove(key);
        }
        self.stamp = Some(file.metadata()?.into());
        drop(file);
        if self.waste > TOLERATED_WASTE.max(self.length / 2) {
            self.tidy();
        }
        Ok(())
    }

    /// Drops the painted lines. If that fails they stay, and mean nothing to any reader.
    fn tidy(&mut self) {
        if std::mem::take(&mut self.waste) == 0 {
            return;
        }
        let _ = self.lock(false).and_then(|file| match read(&file)? {
            Contents {
                damage: None, tidy, ..
            } => self.replace(&file, &tidy),
            _ => Ok(()),
        });
    }

    /// Locks the file, and learns where its lines are if that is not known.
    fn open(&mut self) -> io::Result<File> {
        loop {
            let file = self.lock(true)?;
            let stamp = Stamp::from(file.metadata()?);
            // The stamp stays unset until the change has succeeded.
            if self.stamp.take().as_ref() != Some(&stamp) {
                let contents = read(&file)?;
                if contents.damage.is_none() && !contents.is_plain {
                    self.replace(&file, &contents.tidy)?;
                    continue;
                }
                self.lines = contents.lines();
                self.length = stamp.length as usize;
                self.waste = self.length.saturating_sub(contents.tidy.len());
                self.damage = contents.damage;
            }
            let Some(damage) = &self.damage else {
                return Ok(file);
            };
            self.stamp = Some(stamp);
            return Err(io::Error::other(format!(
                "it is damaged, and is left as it is: {damage}"
            )));
        }
    }

    /// Opens the file, unless another jar is changing it.
    fn lock(&self, create: bool) -> io::Result<File> {
        loop {
            let mut options = OpenOptions::new();
            let file = options
                .read(true)
                .write(true)
                .create(create)
                .mode(0o600)
                .open(&self.path)?;
            // Some network file systems have no locks, which harms no lone writer.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            if fs::metadata(&self.path)?.ino() == file.metadata()?.ino() {
                return Ok(file);
            }
        }
    }

    fn replace(&self, file: &File, text: &[u8]) -> io::Result<()> {
        let metadata = file.metadata()?;
        // Programs name `/dev/null` for a jar that keeps nothing.
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let mode = (metadata.mode() & 0o777) as i32;
        let flags = glib::FileSetContentsFlags::CONSISTENT;
        // The name may be a symbolic link, which must stay one.
        glib::file_set_contents_full(fs::canonicalize(&self.path)?, text, flags, mode)
            .map_err(io::Error::other)
    }

    fn append(&mut self, file: &File, mut line: Vec<u8>) -> io::Result<Range<usize>> {
        let heading = if self.length == 0 {
            netscape::HEADING
        } else {
            b""
        };
        let start = self.length + heading.len();
        // `#HttpOnly_` becomes a comment by its second byte.
        let switch = usize::from(line.starts_with(b"#"));
        let byte = std::mem::replace(&mut line[switch], b'#');
        (file.write_all_at(&[heading, &line].concat(), self.length as u64))
            .and_then(|()| file.write_all_at(&[byte], (start + switch) as u64))
            .inspect_err(|_| drop(file.set_len(self.length as u64)))?;
        self.length = start + line.len();
        Ok(start..self.length)
    }
}

impl Storage<Key, Cookie> for TextFile {
    /// The cookies that can be read. A missing file has none.
    fn read(&mut self) -> Result<Vec<(Key, Cookie)>, StorageError> {
        let contents = match fs::read(&self.path) {
            Ok(file) => Contents::parse(&file),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Contents::default(),
            Err(error) => return Err(fault(error)),
        };
        (self.lines, self.is_read, self.stamp) = (contents.lines(), true, None);
        self.damage = contents.damage;
        let keyed = |(cookie, _)| (Key::of(&cookie), cookie);
        Ok(contents.cookies.into_iter().map(keyed).collect())
    }

    fn write(&mut self, key: &Key, cookie: Option<&Cookie>) -> Result<(), StorageError> {
        self.update(key, cookie).map_err(fault)
    }
}

impl Drop for TextFile {
    fn drop(&mut self) {
        self.tidy();
    }
}

fn fault(error: io::Error) -> StorageError {
    match error.kind() {
        io::ErrorKind::WouldBlock => StorageError::Locked,
        _ => StorageError::Other(error.to_string()),
    }
}

fn read(mut file: &File) -> io::Result<Contents> {
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    Ok(Contents::parse(&bytes))
}
