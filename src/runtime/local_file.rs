//! Reads and sends the file behind a gio stream without a thread, as far as the page cache has it.
//!
//! Every call moves the file's position as a read of the stream would. Whatever goes wrong here is
//! left for gio's own read to meet and to report.

#![allow(unsafe_code)]

use std::{
    mem::MaybeUninit,
    os::fd::{AsRawFd, BorrowedFd},
    ptr,
    task::Poll,
    time::{Duration, SystemTime},
};

use gio::prelude::*;
use rustix::{
    fs::{self, FileType},
    io::Errno,
};

use super::syscall::Space;

/// For less than this, a copy costs no more than the calls that prepare a `sendfile`.
const LEAST_SEND: u64 = 64 * 1024;

/// `sendfile` leaves references to the file's pages in the socket, so a later write to the file
/// changes bytes that were reported as sent. A file that is younger than this is copied instead,
/// since it may be a scratch file that the program is about to write again.
const LEAST_AGE: Duration = Duration::from_secs(2);

/// The offset with which `preadv2` uses the file's position.
const CURRENT_POSITION: libc::off_t = -1;

unsafe extern "C" {
    fn g_file_descriptor_based_get_fd(stream: *mut gio::ffi::GInputStream) -> libc::c_int;
}

/// One of gio's own streams, on a regular file.
pub(crate) struct LocalFile {
    stream: gio::InputStream,
    /// The file is on tmpfs, which has no disk to wait for, and refuses `RWF_NOWAIT`.
    is_in_memory: bool,
    /// Once a send is declined, the rest of the file is copied.
    may_send: bool,
}

impl LocalFile {
    pub(crate) fn of(stream: &gio::InputStream) -> Option<Self> {
        // A subclass may do more in its reads than read the descriptor.
        if !matches!(
            stream.type_().name(),
            "GLocalFileInputStream" | "GUnixInputStream"
        ) {
            return None;
        }
        let mut file = Self {
            stream: stream.clone(),
            is_in_memory: false,
            may_send: true,
        };
        let fd = file.descriptor()?;
        let is_regular = FileType::from_raw_mode(fs::fstat(fd).ok()?.st_mode).is_file();
        file.is_in_memory =
            fs::fstatfs(fd).is_ok_and(|it| i128::from(it.f_type) == i128::from(libc::TMPFS_MAGIC));
        is_regular.then_some(file)
    }

    /// `None` if gio would refuse a read.
    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        let stream = &self.stream;
        let is_usable = !stream.is_closed() && !stream.has_pending();
        // SAFETY: both types of stream have the interface, and keep the descriptor while they are open.
        is_usable.then(|| unsafe {
            BorrowedFd::borrow_raw(g_file_descriptor_based_get_fd(stream.as_ptr()))
        })
    }

    /// Reads what needs no wait for the disk. `None` if that is nothing.
    pub(crate) fn read_cached(&self, space: &mut Space<'_>) -> Option<usize> {
        self.read_at(space, CURRENT_POSITION)
    }

    fn read_at(&self, space: &mut Space<'_>, offset: libc::off_t) -> Option<usize> {
        let fd = self.descriptor()?.as_raw_fd();
        let flags = if self.is_in_memory {
            0
        } else {
            libc::RWF_NOWAIT
        };
        let vector = libc::iovec {
            iov_base: space.as_mut_ptr().cast(),
            iov_len: space.len(),
        };
        // SAFETY: the descriptor is open, and the vector describes memory that may be written.
        let count = unsafe { libc::preadv2(fd, &raw const vector, 1, offset, flags) };
        // Some kernels return 0 before the end of the file, so gio confirms the end.
        usize::try_from(count).ok().filter(|&count| count > 0)
    }

    pub(crate) fn may_send(&self) -> bool {
        self.may_send
    }

    /// Sends up to `limit` bytes to `socket`, and returns the count. `None` if the caller must copy
    /// them. `Pending` is for a full socket, and arranges no wake-up.
    pub(crate) fn send(&mut self, socket: BorrowedFd<'_>, limit: usize) -> Poll<Option<usize>> {
        let step = self.descriptor().zip(self.sendable(limit));
        match step.map(|(fd, count)| fs::sendfile(socket, fd, None, count)) {
            Some(Ok(count @ 1..)) => Poll::Ready(Some(count)),
            Some(Err(Errno::AGAIN)) => Poll::Pending,
            _ => {
                self.may_send = false;
                Poll::Ready(None)
            }
        }
    }

    /// How many of the next `limit` bytes `sendfile` may take.
    fn sendable(&self, limit: usize) -> Option<usize> {
        let fd = self.descriptor()?;
        let (status, start) = (fs::fstat(fd).ok()?, fs::tell(fd).ok()?);
        let left = u64::try_from(status.st_size).ok()?.checked_sub(start)?;
        let count = left.min(limit as u64);
        let modified = Duration::from_secs(status.st_mtime.try_into().unwrap_or(0));
        let age = SystemTime::UNIX_EPOCH
            .elapsed()
            .ok()?
            .checked_sub(modified)?;
        // The kernel reads ahead and evicts in order, so the two ends stand for the pages between.
        let is_cached = |offset: u64| {
            let offset = offset.try_into().ok();
            offset.is_some_and(|offset| self.read_at(&mut Space::of(&mut [0]), offset).is_some())
        };
        let may_send = count >= LEAST_SEND
            && age >= LEAST_AGE
            && ignores_sigpipe()
            && is_cached(start)
            && is_cached(start + count - 1);
        may_send.then_some(count as usize)
    }
}

/// `sendfile` has no `MSG_NOSIGNAL`. gio has the signal ignored, but a program may change that.
fn ignores_sigpipe() -> bool {
    let mut action = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: the call only fills in the struct, for which zeros are valid too.
    unsafe {
        libc::sigaction(libc::SIGPIPE, ptr::null(), action.as_mut_ptr()) == 0
            && action.assume_init().sa_sigaction == libc::SIG_IGN
    }
}
