//! Bodies on their way into and out of the directory, still in their content coding.

use std::{
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
    task::{Context, Poll, ready},
};

use gio::prelude::*;
use glib::subclass::prelude::*;

use super::{Cache, entry::Entry};
use crate::{
    Range,
    client::feature::Body,
    gobject::Shared,
    transport::{Attempt, ByteSource},
};

const STORING: &str = "Cannot store a response in";

/// A stored body. Once open, it outlasts its entry.
pub(super) struct CachedBody {
    stream: Shared<gio::InputStream>,
    remaining: u64,
}

impl CachedBody {
    /// Opens the file, if it is still there and of its `length`.
    pub(super) fn open(path: &Path, length: u32) -> Option<Self> {
        let stream = gio::File::for_path(path)
            .read(gio::Cancellable::NONE)
            .ok()?;
        let info = stream
            .query_info(gio::FILE_ATTRIBUTE_STANDARD_SIZE, gio::Cancellable::NONE)
            .ok()?;
        (info.size() == i64::from(length)).then(|| Self {
            stream: Shared(stream.upcast()),
            remaining: length.into(),
        })
    }

    /// Leaves only the bytes of `range`, which lies within the body.
    pub(super) fn narrow(&mut self, range: Range) -> Option<()> {
        let file = self.stream.dynamic_cast_ref::<gio::Seekable>()?;
        (file.seek(range.start, glib::SeekType::Set, gio::Cancellable::NONE)).ok()?;
        self.remaining = (range.end - range.start + 1).try_into().ok()?;
        Some(())
    }

    pub(super) fn empty() -> Self {
        Self {
            stream: Shared(gio::MemoryInputStream::new().upcast()),
            remaining: 0,
        }
    }
}

impl ByteSource for CachedBody {
    fn poll_read(&mut self, _: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        let wanted = buffer
            .len()
            .min(self.remaining.try_into().unwrap_or(usize::MAX));
        let count = self
            .stream
            .read(&mut buffer[..wanted], gio::Cancellable::NONE)?;
        self.remaining = self.remaining.saturating_sub(count as u64);
        Poll::Ready(match (count, self.remaining) {
            (0, 1..) => Err(glib::Error::new(
                gio::IOErrorEnum::PartialInput,
                "The cached body was cut short",
            )),
            _ => Ok(count),
        })
    }
}

/// A body from the network, copied to a file as the program reads it.
pub(super) struct CachingBody {
    source: Body,
    /// `None` once the copy is stored or given up. The response goes on either way.
    copy: Option<PendingEntry>,
}

struct PendingEntry {
    cache: Cache,
    entry: Entry,
    file: File,
    temp_file: TempFile,
    limit: u32,
    declared_length: Option<u64>,
}

/// Deletes a file when dropped.
struct TempFile(Option<PathBuf>);

impl Drop for TempFile {
    fn drop(&mut self) {
        // The next `load` deletes it otherwise.
        let _ = self.0.as_ref().map(fs::remove_file);
    }
}

impl CachingBody {
    /// Copies `source`, and once it has ended makes `entry` a part of the cache.
    pub(super) fn new(
        source: Body,
        cache: &Cache,
        mut entry: Entry,
        declared_length: Option<u64>,
    ) -> Self {
        let limit = cache.imp().store.lock().max_body_size();
        let fits = limit > 0 && declared_length.is_none_or(|length| length <= u64::from(limit));
        let create = || {
            cache.imp().attempt(STORING, |store| {
                let (file, name) = store.create_body(&entry.uri)?;
                let temp_file = TempFile(Some(store.path(&name)));
                entry.file = name;
                Ok(PendingEntry {
                    cache: cache.clone(),
                    entry,
                    file,
                    temp_file,
                    limit,
                    declared_length,
                })
            })
        };
        let copy = fits.then(create).flatten();
        Self {
            source,
            copy: if declared_length == Some(0) {
                copy.and_then(|it| it.write(&[]))
            } else {
                copy
            },
        }
    }
}

impl PendingEntry {
    /// Takes the next bytes, or none at the end. Returns itself if it wants more.
    fn write(mut self, bytes: &[u8]) -> Option<Self> {
        let length = u32::try_from(bytes.len())
            .ok()
            .and_then(|count| count.checked_add(self.entry.length));
        self.entry.length = length.filter(|&length| length <= self.limit)?;
        let cache = self.cache.imp();
        self.file
            .write_all(bytes)
            .inspect_err(|error| cache.directory.warn(STORING, error))
            .ok()?;
        // A program that knows the length need not read on to find the end.
        if !bytes.is_empty() && self.declared_length != Some(self.entry.length.into()) {
            return Some(self);
        }
        self.temp_file.0 = None;
        cache.store.lock().insert(self.entry);
        None
    }
}

impl ByteSource for CachingBody {
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        let outcome = ready!(self.source.poll_read(cx, buffer));
        self.copy =
            (self.copy.take()).and_then(|copy| copy.write(&buffer[..*outcome.as_ref().ok()?]));
        Poll::Ready(outcome)
    }
}
