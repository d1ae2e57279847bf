//! One epoll descriptor, and the sockets registered with it.

use std::{
    io,
    mem::MaybeUninit,
    os::fd::{AsRawFd, BorrowedFd, OwnedFd, RawFd},
    sync::{Arc, OnceLock},
    time::Duration,
};

use parking_lot::Mutex;
use rustix::event::{
    EventfdFlags, Timespec,
    epoll::{self, CreateFlags, EventData, EventFlags},
    eventfd,
};
use slab::Slab;

use super::{fork::Process, watch::Watch};

/// Events taken in one turn. The rest stay queued in the kernel.
const BATCH: usize = 256;

const WAKEUP: u64 = u64::MAX;

/// Names a registration: a slot, and a serial number that tells the slot's uses apart. The kernel
/// can report a closed socket if a forked child still holds it.
#[derive(Clone, Copy, PartialEq)]
struct Token(u64);

impl Token {
    fn slot(self) -> usize {
        (self.0 & u64::from(u32::MAX)) as usize
    }
}

/// A socket's place in a poller.
#[derive(Clone, Copy)]
pub(crate) struct Registration {
    token: Token,
    process: Process,
}

impl Registration {
    /// Whether it is the parent's, and so tells this process nothing.
    pub(crate) fn is_inherited(self) -> bool {
        !self.process.is_current()
    }
}

/// A driver's poller, which is made when it is first needed in each process.
#[derive(Default)]
pub(crate) struct LazyPoller(OnceLock<Box<Poller>>);

impl LazyPoller {
    /// The place for this process's poller, which is behind those of its ancestors.
    fn slot(&self) -> &OnceLock<Box<Poller>> {
        match self.0.get() {
            Some(poller) if !poller.process.is_current() => poller.successor.slot(),
            _ => &self.0,
        }
    }

    pub(crate) fn get(&self) -> Option<&Poller> {
        self.slot().get().map(Box::as_ref)
    }

    pub(crate) fn get_or_create(&self) -> io::Result<&Poller> {
        if let Some(poller) = self.get() {
            return Ok(poller);
        }
        let poller = Box::new(Poller::new()?);
        Ok(self.slot().get_or_init(|| poller))
    }

    /// Wakes those who waited in an inherited poller, so that they register with this process's.
    pub(crate) fn wake_inherited(&self) {
        if let Some(poller) = self.0.get().filter(|it| !it.process.is_current()) {
            let watches = std::mem::take(&mut poller.registry.lock().watches);
            watches.into_iter().for_each(|(_, (_, watch))| watch.wake());
            poller.successor.wake_inherited();
        }
    }
}

impl Drop for LazyPoller {
    fn drop(&mut self) {
        // A child may have closed what it inherited, and the numbers may name other files by now.
        if let Some(poller) = self.0.take().filter(|it| !it.process.is_current()) {
            std::mem::forget((poller.epoll, poller.wakeup));
        }
    }
}

#[derive(Default)]
struct Registry {
    watches: Slab<(Token, Arc<Watch>)>,
    serial: u32,
}

pub(crate) struct Poller {
    epoll: OwnedFd,
    /// An eventfd that ends a wait. It is edge-triggered, so nobody has to read it.
    wakeup: OwnedFd,
    registry: Mutex<Registry>,
    process: Process,
    /// Takes over in a forked child.
    successor: LazyPoller,
}

impl Poller {
    fn new() -> io::Result<Self> {
        let epoll = epoll::create(CreateFlags::CLOEXEC)?;
        let wakeup = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?;
        epoll::add(
            &epoll,
            &wakeup,
            EventData::new_u64(WAKEUP),
            EventFlags::IN | EventFlags::ET,
        )?;
        Ok(Self {
            epoll,
            wakeup,
            registry: Mutex::default(),
            process: Process::current(),
            successor: LazyPoller::default(),
        })
    }

    /// The descriptor that is readable while events are queued.
    pub(crate) fn fd(&self) -> RawFd {
        self.epoll.as_raw_fd()
    }

    pub(crate) fn interrupt(&self) {
        // It fails only if the counter is full, after 2^64 calls.
        let _ = rustix::io::write(&self.wakeup, &1u64.to_ne_bytes());
    }

    pub(crate) fn add(
        &self,
        socket: BorrowedFd<'_>,
        watch: Arc<Watch>,
    ) -> io::Result<Registration> {
        let mut registry = self.registry.lock();
        registry.serial = registry.serial.wrapping_add(1);
        let token = Token(u64::from(registry.serial) << 32 | registry.watches.vacant_key() as u64);
        let interest =
            EventFlags::IN | EventFlags::OUT | EventFlags::PRI | EventFlags::RDHUP | EventFlags::ET;
        epoll::add(&self.epoll, socket, EventData::new_u64(token.0), interest)?;
        registry.watches.insert((token, watch));
        Ok(Registration {
            token,
            process: self.process,
        })
    }

    /// Ends a registration. A socket that is being closed leaves epoll by itself.
    pub(crate) fn remove(&self, registration: Registration, still_open: Option<BorrowedFd<'_>>) {
        if registration.is_inherited() {
            return;
        }
        if let Some(socket) = still_open {
            let _ = epoll::delete(&self.epoll, socket);
        }
        let _watch = self
            .registry
            .lock()
            .watches
            .try_remove(registration.token.slot());
    }

    /// Waits for events, without end if `timeout` is `None`, and passes them to their watches.
    pub(crate) fn wait(&self, timeout: Option<Duration>, on_return: impl FnOnce()) {
        // Whole milliseconds that fit an int work on every kernel.
        let timeout = timeout.and_then(|timeout| {
            Timespec::try_from(Duration::from_millis(milliseconds(timeout) as u64)).ok()
        });
        let mut events = [MaybeUninit::uninit(); BATCH];
        let outcome = epoll::wait(&self.epoll, &mut events, timeout.as_ref());
        on_return();
        // A signal interrupted the wait. The caller's loop comes back.
        let Ok((events, _)) = outcome else { return };
        for event in events {
            let token = Token(event.data.u64());
            let watch = match self.registry.lock().watches.get(token.slot()) {
                Some((current, watch)) if *current == token => watch.clone(),
                _ => continue,
            };
            watch.report(event.flags);
        }
    }
}

/// A time-out for `poll`, rounded up so that the wait does not end early.
pub(crate) fn milliseconds(timeout: Duration) -> i32 {
    i32::try_from(timeout.as_nanos().div_ceil(1_000_000)).unwrap_or(i32::MAX)
}
