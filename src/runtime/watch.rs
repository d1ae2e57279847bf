//! What is known about a socket's readiness, and who waits for it.
//!
//! Epoll is edge-triggered. A caller takes the readiness before its system
//! call, and puts it back unless the call drained the socket, so an edge that
//! another thread reports in between is never lost.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::SeqCst},
    },
    task::{Context, Poll, Waker},
};

use parking_lot::Mutex;
use rustix::event::epoll::EventFlags;
use smallvec::SmallVec;

use super::{
    driver::{self, Driver, WeakDriver},
    poller::Registration,
    syscall,
};

/// Something to wait for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Interest {
    Read,
    Write,
    /// The peer sends no more. This state lasts.
    ReadClosed,
    /// The connection is gone in both directions. This state lasts.
    Broken,
}

impl Interest {
    /// The flag that an operation uses up.
    fn edge(self) -> EventFlags {
        match self {
            Self::Read => EventFlags::IN,
            Self::Write => EventFlags::OUT,
            Self::ReadClosed | Self::Broken => EventFlags::empty(),
        }
    }

    /// The flags that end the wait.
    fn flags(self) -> EventFlags {
        let broken = EventFlags::HUP | EventFlags::ERR;
        match self {
            Self::Read | Self::ReadClosed => self.edge() | broken | EventFlags::RDHUP,
            Self::Write | Self::Broken => self.edge() | broken,
        }
    }
}

pub(crate) struct Watch {
    /// The `EventFlags` that were reported and not used up.
    ready: AtomicU32,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    reader: Option<Waker>,
    writer: Option<Waker>,
    /// A pooled connection serves several contexts, and stays registered with each.
    drivers: SmallVec<[(WeakDriver, Registration); 1]>,
}

impl Watch {
    /// A new socket counts as ready, so one that never has to wait is never registered.
    pub(crate) fn new() -> Arc<Self> {
        Arc::new(Self {
            ready: (EventFlags::IN | EventFlags::OUT).bits().into(),
            state: Mutex::default(),
        })
    }

    fn ready(&self) -> EventFlags {
        EventFlags::from_bits_retain(self.ready.load(SeqCst))
    }

    #[inline]
    fn take(&self, interest: Interest) -> bool {
        let (flags, edge) = (interest.flags().bits(), interest.edge().bits());
        let take = |ready| (ready & flags != 0).then_some(ready & !edge);
        self.ready.fetch_update(SeqCst, SeqCst, take).is_ok()
    }

    /// Takes the readiness, or has the current driver report it later.
    #[inline]
    pub(crate) fn poll_take(
        self: &Arc<Self>,
        cx: &mut Context<'_>,
        socket: &gio::Socket,
        interest: Interest,
    ) -> Poll<Result<(), glib::Error>> {
        match self.take(interest) {
            true => Poll::Ready(Ok(())),
            false => self.poll_wait(cx, socket, interest),
        }
    }

    fn poll_wait(
        self: &Arc<Self>,
        cx: &mut Context<'_>,
        socket: &gio::Socket,
        interest: Interest,
    ) -> Poll<Result<(), glib::Error>> {
        // A report sets its flags before it takes the lock, so it is seen here or finds the waker.
        let mut state = self.state.lock();
        if self.take(interest) {
            return Poll::Ready(Ok(()));
        }
        let slot = match interest {
            Interest::Write => &mut state.writer,
            _ => &mut state.reader,
        };
        match slot {
            Some(waker) => waker.clone_from(cx.waker()),
            None => *slot = Some(cx.waker().clone()),
        }
        driver::with_current(|driver| match self.register(&mut state, driver, socket) {
            Ok(()) => Poll::Pending,
            Err(error) => Poll::Ready(Err(error)),
        })
    }

    fn register(
        self: &Arc<Self>,
        state: &mut State,
        driver: &Driver,
        socket: &gio::Socket,
    ) -> Result<(), glib::Error> {
        let mut drivers = state.drivers.iter();
        if drivers.any(|(known, registration)| known.is(driver) && !registration.is_inherited()) {
            return Ok(());
        }
        let fd = syscall::descriptor(socket).ok_or_else(syscall::closed_error)?;
        let registration = (driver
            .poller()
            .and_then(|poller| poller.add(fd, self.clone())))
        .map_err(|error| syscall::os_error("Cannot wait for the socket", &error))?;
        state.drivers.retain(|(known, registration)| {
            known.upgrade().is_some() && !registration.is_inherited()
        });
        state.drivers.push((driver.downgrade(), registration));
        Ok(())
    }

    /// Puts the readiness back, after an operation that may have left more to do.
    pub(crate) fn restore(&self, interest: Interest) {
        self.ready.fetch_or(interest.edge().bits(), SeqCst);
    }

    pub(crate) fn has(&self, interest: Interest) -> bool {
        self.ready().intersects(interest.flags())
    }

    /// Whether the peer has ever sent urgent data.
    pub(crate) fn has_seen_urgent_data(&self) -> bool {
        self.ready().contains(EventFlags::PRI)
    }

    pub(crate) fn report(&self, events: EventFlags) {
        self.ready.fetch_or(events.bits(), SeqCst);
        let wakers = {
            let mut state = self.state.lock();
            [
                state
                    .reader
                    .take_if(|_| events.intersects(Interest::Read.flags())),
                state
                    .writer
                    .take_if(|_| events.intersects(Interest::Write.flags())),
            ]
        };
        wakers.into_iter().flatten().for_each(Waker::wake);
    }

    /// Wakes the waiting tasks, though no event is known.
    pub(crate) fn wake(&self) {
        let wakers = {
            let mut state = self.state.lock();
            [state.reader.take(), state.writer.take()]
        };
        wakers.into_iter().flatten().for_each(Waker::wake);
    }

    /// Leaves every driver, and wakes those who wait. `still_open` is the socket, if it lives on.
    pub(crate) fn end(&self, still_open: Option<&gio::Socket>) {
        let drivers = std::mem::take(&mut self.state.lock().drivers);
        for (driver, registration) in drivers {
            if let Some(driver) = driver.upgrade()
                && let Ok(poller) = driver.poller()
            {
                poller.remove(registration, still_open.and_then(syscall::descriptor));
            }
        }
        self.report(EventFlags::HUP);
    }
}
