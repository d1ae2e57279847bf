//! The listening sockets that a service manager passes, by systemd's protocol.

#![allow(unsafe_code)]

use std::{
    os::fd::{BorrowedFd, FromRawFd, OwnedFd, RawFd},
    sync::atomic::{AtomicBool, Ordering},
};

use rustix::{
    io::{FdFlags, fcntl_setfd},
    net::sockopt::socket_acceptconn,
};

const FIRST_FD: RawFd = 3;

/// Takes the passed sockets that are listening. Only the first call in a process gets them.
pub(crate) fn take_activated_sockets() -> Vec<OwnedFd> {
    static TAKEN: AtomicBool = AtomicBool::new(false);
    let number = |name| std::env::var(name).ok()?.parse::<u32>().ok();
    if number("LISTEN_PID") != Some(std::process::id()) || TAKEN.swap(true, Ordering::Relaxed) {
        return Vec::new();
    }
    let count = number("LISTEN_FDS")
        .and_then(|count| u16::try_from(count).ok())
        .unwrap_or(0);
    (FIRST_FD..FIRST_FD + RawFd::from(count))
        // SAFETY: the service manager opened these for this process.
        .filter(|&fd| socket_acceptconn(unsafe { BorrowedFd::borrow_raw(fd) }) == Ok(true))
        // SAFETY: as above, and the flag hands each out once.
        .map(|fd| unsafe { OwnedFd::from_raw_fd(fd) })
        .inspect(|fd| _ = fcntl_setfd(fd, FdFlags::CLOEXEC))
        .collect()
}
