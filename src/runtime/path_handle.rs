//! Holding on to the file that a path leads to, without opening it for reading.

use std::{
    io,
    os::fd::{AsFd, AsRawFd, OwnedFd},
    path::{Path, PathBuf},
};

use rustix::{
    fs::{self, FileType, Mode, OFlags},
    io::Errno,
};

/// An `O_PATH` descriptor. Making one has no effect on a device, and does not wait on a FIFO.
pub(crate) struct PathHandle(OwnedFd);

impl PathHandle {
    /// Follows `path` and its links. `None` if it leads nowhere that this process may look.
    pub(crate) fn open(path: &Path) -> io::Result<Option<Self>> {
        Self::open_at(fs::CWD, path)
    }

    /// Like [`Self::open`], starting from this folder.
    pub(crate) fn open_from(&self, path: &Path) -> io::Result<Option<Self>> {
        Self::open_at(&self.0, path)
    }

    fn open_at(folder: impl AsFd, path: &Path) -> io::Result<Option<Self>> {
        match fs::openat(folder, path, OFlags::PATH | OFlags::CLOEXEC, Mode::empty()) {
            Ok(descriptor) => Ok(Some(Self(descriptor))),
            Err(
                Errno::NOENT
                | Errno::NOTDIR
                | Errno::ACCESS
                | Errno::LOOP
                | Errno::NAMETOOLONG
                | Errno::INVAL,
            ) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    pub(crate) fn is_folder(&self) -> io::Result<bool> {
        Ok(FileType::from_raw_mode(fs::fstat(&self.0)?.st_mode) == FileType::Directory)
    }

    /// Where the file is now, without links.
    pub(crate) fn real_path(&self) -> io::Result<PathBuf> {
        self.alias().read_link()
    }

    /// A path that names this very file while the handle lives, whatever is renamed meanwhile.
    pub(crate) fn alias(&self) -> PathBuf {
        format!("/proc/thread-self/fd/{}", self.0.as_raw_fd()).into()
    }
}
