//! The executor of one main context.
//!
//! Unlike glib's, it may be entered again while a task runs, because a handler
//! can spin a nested main loop. The other tasks go on meanwhile.

#![allow(unsafe_code)]

use std::{
    cell::Cell,
    collections::VecDeque,
    io,
    pin::Pin,
    ptr,
    sync::{
        Arc, Weak,
        atomic::{AtomicUsize, Ordering},
    },
    task::{Context, Poll, Waker},
    time::Duration,
};

use async_task::{Runnable, ScheduleInfo, Task, WithInfo};
use glib::{Priority, ffi::GMainContext, translate::*};
use parking_lot::Mutex;
use slab::Slab;

use super::{
    poller::{LazyPoller, Poller},
    source,
    timer::Deadlines,
};

/// Reads and writes that a task makes before the others get their turn.
const BUDGET: u8 = 32;

/// How often in one turn the tasks that tasks woke are run, before other sources get theirs.
const ROUNDS: usize = 4;

/// How often a driver polls when it has no epoll, because the process ran out of descriptors.
const RETRY: Duration = Duration::from_millis(20);

/// Runs futures on a `GMainContext`. It does not keep the context alive: when
/// the context goes, its tasks are dropped.
#[derive(Clone)]
pub(crate) struct Driver(Arc<Inner>);

pub(crate) struct WeakDriver(Weak<Inner>);

struct Inner {
    /// The address of the context, which is alive while the driver is current.
    context: usize,
    /// The priority of its source, and so of all that its tasks do.
    priority: Priority,
    queue: Mutex<Queue>,
    /// A waker for each live task, to drop them when the context goes.
    tasks: Mutex<Slab<Option<Waker>>>,
    poller: LazyPoller,
    deadlines: Deadlines,
    /// Waits that only another `GSource` can end.
    foreign_waits: AtomicUsize,
}

#[derive(Default)]
struct Queue {
    ready: VecDeque<Runnable>,
    /// Tasks that woke themselves, which wait for the next turn.
    yielded: Vec<Runnable>,
    /// Something other than a task wants a turn.
    woken: bool,
    state: LoopState,
}

impl Queue {
    fn has_work(&self) -> bool {
        self.woken || !self.ready.is_empty() || !self.yielded.is_empty()
    }
}

#[derive(Default, PartialEq)]
enum LoopState {
    #[default]
    Awake,
    /// In `poll`, or about to be, so new work must interrupt it.
    Asleep,
    Ended,
}

#[derive(Clone, Copy)]
struct Scope {
    driver: *const Driver,
    budget: u8,
    eager: bool,
}

thread_local! {
    static SCOPE: Cell<Scope> = const {
        Cell::new(Scope { driver: ptr::null(), budget: BUDGET, eager: true })
    };
}

/// Runs `future` on the thread-default context. See [`Driver::spawn`].
pub(crate) fn spawn<F: Future + 'static>(future: F) -> Task<F::Output> {
    Driver::for_thread_default().spawn(future)
}

/// Calls `f` with the driver that is polling, or else that of the thread-default context.
pub(crate) fn with_current<R>(f: impl FnOnce(&Driver) -> R) -> R {
    // SAFETY: `Driver::enter` borrows the driver for as long as the pointer is set.
    match unsafe { SCOPE.get().driver.as_ref() } {
        Some(driver) => f(driver),
        None => f(&Driver::for_thread_default()),
    }
}

/// Whether the poll comes from outside a main loop, where nobody has collected readiness.
pub(crate) fn is_eager() -> bool {
    SCOPE.get().eager
}

/// Counts one read or write. A task that has used up its budget yields to the others.
pub(crate) fn poll_budget(cx: &mut Context<'_>) -> Poll<()> {
    let scope = SCOPE.get();
    if scope.driver.is_null() {
        return Poll::Ready(());
    }
    let Some(budget) = scope.budget.checked_sub(1) else {
        cx.waker().wake_by_ref();
        return Poll::Pending;
    };
    SCOPE.set(Scope { budget, ..scope });
    Poll::Ready(())
}

impl Driver {
    pub(crate) fn new(context: *mut GMainContext, priority: Priority) -> Self {
        Self(Arc::new(Inner {
            context: context.expose_provenance(),
            priority,
            queue: Mutex::default(),
            tasks: Mutex::default(),
            poller: LazyPoller::default(),
            deadlines: Deadlines::default(),
            foreign_waits: AtomicUsize::new(0),
        }))
    }

    pub(crate) fn for_context(context: &glib::MainContext) -> Self {
        Self::with_priority(context, Priority::DEFAULT)
    }

    /// A driver whose tasks run only while no source of a higher priority is ready.
    pub(crate) fn with_priority(context: &glib::MainContext, priority: Priority) -> Self {
        source::driver_of(context, priority)
    }

    pub(crate) fn priority(&self) -> Priority {
        self.0.priority
    }

    pub(crate) fn for_thread_default() -> Self {
        Self::for_context(&glib::MainContext::ref_thread_default())
    }

    /// The driver that is polling the caller, or else that of the thread-default context.
    pub(crate) fn current() -> Self {
        with_current(Self::clone)
    }

    /// Runs `future`, from the context's next iteration on. Dropping the task
    /// cancels it, and the context then drops the future.
    ///
    /// The future need not be `Send`, so that it can hold gio's objects, yet it
    /// runs on whichever thread iterates the context. So it must share nothing that is
    /// not `Send` with code outside the context: it keeps a program's closures in `Local`,
    /// and uses a program's gio objects only under `Confined::guard`.
    pub(crate) fn spawn<F: Future + 'static>(&self, future: F) -> Task<F::Output> {
        let (runnable, task) = self.create_task(future);
        runnable.schedule();
        task
    }

    /// Like [`spawn`], but runs the future up to its first wait before it
    /// returns, unless another thread is iterating the context.
    pub(crate) fn spawn_at_once<F: Future + 'static>(future: F) -> Task<F::Output> {
        let context = glib::MainContext::ref_thread_default();
        let driver = Self::for_context(&context);
        let (runnable, task) = driver.create_task(future);
        match context.acquire() {
            Ok(_owner) => _ = driver.enter_eagerly(|| runnable.run()),
            Err(_) => runnable.schedule(),
        }
        task
    }

    fn create_task<F: Future + 'static>(&self, future: F) -> (Runnable, Task<F::Output>) {
        let slot = self.0.tasks.lock().insert(None);
        let tracked = Tracked {
            future,
            slot,
            driver: self.clone(),
        };
        let driver = self.clone();
        let schedule = WithInfo(move |runnable, info| driver.schedule(runnable, info));
        // SAFETY: the future is `'static`, and only the context's owner runs it. See above.
        let (runnable, task) = unsafe { async_task::spawn_unchecked(tracked, schedule) };
        self.0.tasks.lock()[slot] = Some(runnable.waker());
        (runnable, task)
    }

    /// Whether the driver's context is gone, so that it will run nothing more.
    pub(crate) fn has_ended(&self) -> bool {
        self.0.queue.lock().state == LoopState::Ended
    }

    fn schedule(&self, runnable: Runnable, info: ScheduleInfo) {
        let mut queue = self.0.queue.lock();
        if queue.state == LoopState::Ended {
            drop(queue);
            return drop(runnable);
        }
        if info.woken_while_running {
            queue.yielded.push(runnable);
        } else {
            queue.ready.push_back(runnable);
        }
        self.interrupt_poll(&mut queue);
    }

    /// Ends the context's wait, or keeps it from starting the next.
    pub(crate) fn wake_up(&self) {
        let mut queue = self.0.queue.lock();
        queue.woken = true;
        self.interrupt_poll(&mut queue);
    }

    fn interrupt_poll(&self, queue: &mut Queue) {
        if queue.state == LoopState::Asleep {
            queue.state = LoopState::Awake;
            if let Some(poller) = self.0.poller.get() {
                poller.interrupt();
            }
        }
    }

    /// Announces a wait, and returns how long it may last. `None` is without end.
    pub(crate) fn prepare(&self) -> Option<Duration> {
        // Early, since a thread that finds the driver asleep needs it to interrupt the wait.
        let poller = self.poller();
        self.0.poller.wake_inherited();
        {
            let mut queue = self.0.queue.lock();
            if queue.has_work() {
                return Some(Duration::ZERO);
            }
            queue.state = LoopState::Asleep;
        }
        let next = self.0.deadlines.time_to_next();
        match poller {
            Ok(_) => next,
            Err(_) => Some(next.map_or(RETRY, |next| next.min(RETRY))),
        }
    }

    /// Ends what [`Self::prepare`] began.
    pub(crate) fn awake(&self) {
        let mut queue = self.0.queue.lock();
        if queue.state == LoopState::Asleep {
            queue.state = LoopState::Awake;
        }
    }

    pub(crate) fn has_work(&self) -> bool {
        let has_tasks = self.0.queue.lock().has_work();
        has_tasks || self.0.deadlines.time_to_next() == Some(Duration::ZERO)
    }

    /// Collects the sockets' events, waiting up to `timeout` for the first.
    pub(crate) fn collect_events(&self, timeout: Option<Duration>) {
        match self.0.poller.get() {
            Some(poller) => poller.wait(timeout, || self.awake()),
            None => std::thread::sleep(timeout.unwrap_or(RETRY)),
        }
    }

    /// Fires the timers that are due, and runs the tasks that are ready.
    pub(crate) fn run(&self) {
        self.awake();
        self.0.deadlines.fire();
        {
            let queue = &mut *self.0.queue.lock();
            queue.woken = false;
            queue.ready.extend(queue.yielded.drain(..));
        }
        for _ in 0..ROUNDS {
            let count = self.0.queue.lock().ready.len();
            // One at a time, so that a nested loop finds the rest still queued.
            for _ in 0..count {
                let Some(runnable) = self.0.queue.lock().ready.pop_front() else {
                    return;
                };
                self.enter(|| runnable.run());
            }
        }
    }

    /// Drops every task, because the context is going.
    pub(crate) fn end(&self) {
        let wakers: Vec<_> = self
            .0
            .tasks
            .lock()
            .iter()
            .filter_map(|(_, waker)| waker.clone())
            .collect();
        wakers.into_iter().for_each(Waker::wake);
        let ended = Queue {
            state: LoopState::Ended,
            ..Queue::default()
        };
        let _runnables = std::mem::replace(&mut *self.0.queue.lock(), ended);
    }

    /// Makes this the current driver while `poll` runs.
    pub(crate) fn enter<R>(&self, poll: impl FnOnce() -> R) -> R {
        self.scoped(false, poll)
    }

    /// Like [`Self::enter`], for a poll from outside the main loop, which tries the sockets.
    pub(crate) fn enter_eagerly<R>(&self, poll: impl FnOnce() -> R) -> R {
        self.scoped(true, poll)
    }

    fn scoped<R>(&self, eager: bool, poll: impl FnOnce() -> R) -> R {
        struct Restore(Scope);
        impl Drop for Restore {
            fn drop(&mut self) {
                SCOPE.set(self.0);
            }
        }
        let _restore = Restore(SCOPE.replace(Scope {
            driver: self,
            budget: BUDGET,
            eager,
        }));
        poll()
    }

    /// The context of the current driver.
    pub(crate) fn current_context() -> glib::MainContext {
        // SAFETY: a driver is current only while its context is iterated or is the thread's default.
        with_current(|driver| unsafe {
            from_glib_none(ptr::with_exposed_provenance_mut::<GMainContext>(
                driver.0.context,
            ))
        })
    }

    pub(crate) fn poller(&self) -> io::Result<&Poller> {
        self.0.poller.get_or_create()
    }

    pub(crate) fn deadlines(&self) -> &Deadlines {
        &self.0.deadlines
    }

    pub(crate) fn has_foreign_waits(&self) -> bool {
        self.0.foreign_waits.load(Ordering::Relaxed) > 0
    }

    pub(crate) fn downgrade(&self) -> WeakDriver {
        WeakDriver(Arc::downgrade(&self.0))
    }
}

impl PartialEq for Driver {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl WeakDriver {
    pub(crate) fn upgrade(&self) -> Option<Driver> {
        self.0.upgrade().map(Driver)
    }

    pub(crate) fn is(&self, driver: &Driver) -> bool {
        ptr::eq(self.0.as_ptr(), Arc::as_ptr(&driver.0))
    }
}

/// Held while the current driver waits for another `GSource` of its context.
/// Without any, a blocking call can wait in epoll directly.
pub(crate) struct ForeignWait(Driver);

impl ForeignWait {
    pub(crate) fn begin() -> Self {
        let driver = Driver::current();
        driver.0.foreign_waits.fetch_add(1, Ordering::Relaxed);
        Self(driver)
    }

    pub(crate) fn is_on(&self, driver: &Driver) -> bool {
        self.0 == *driver
    }
}

impl Drop for ForeignWait {
    fn drop(&mut self) {
        self.0.0.foreign_waits.fetch_sub(1, Ordering::Relaxed);
    }
}

/// A task's future, with its slot in the driver. An `async` block would store the future twice.
struct Tracked<F> {
    future: F,
    slot: usize,
    driver: Driver,
}

impl<F: Future> Future for Tracked<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        // SAFETY: the future is never moved out of its field.
        unsafe { self.map_unchecked_mut(|tracked| &mut tracked.future) }.poll(cx)
    }
}

impl<F> Drop for Tracked<F> {
    fn drop(&mut self) {
        let _waker = self.driver.0.tasks.lock().try_remove(self.slot);
    }
}
