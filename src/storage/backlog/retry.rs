//! The backlogs that hold changes, and the thread that writes those once a lock is gone.
//!
//! It is a thread because a program may have no main loop. It lives only while a file is locked.

use std::{
    cell::Cell,
    mem::{self, ManuallyDrop},
    sync::{Arc, Mutex, MutexGuard, Once, PoisonError},
    thread,
    time::{Duration, Instant},
};

use super::StorageError;
use crate::{limits, runtime};

/// How often a locked file is tried.
const INTERVAL: Duration = Duration::from_millis(100);

/// A backlog, whatever it holds.
pub(super) trait Retry: Send + Sync {
    fn flush(&self) -> Result<(), StorageError>;

    /// Whether its owner is gone.
    fn is_closed(&self) -> bool;

    fn report(&self, fault: &StorageError);

    /// Reports that the process cannot wait for the lock any longer.
    fn give_up(&self);
}

struct List {
    backlogs: Vec<Arc<dyn Retry>>,
    has_thread: bool,
}

/// The thread works only under this lock, and `fork` takes it. So no child inherits half a write.
static LIST: Mutex<List> = Mutex::new(List {
    backlogs: Vec::new(),
    has_thread: false,
});

fn lock() -> MutexGuard<'static, List> {
    static HOOKS: Once = Once::new();
    HOOKS.call_once(|| {
        runtime::on_fork(before_fork, in_parent, in_child);
        runtime::on_exit(at_exit);
    });
    LIST.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Has `backlog` tried again until it is empty.
pub(super) fn register(backlog: Arc<dyn Retry>, is_locked: bool) {
    let mut list = lock();
    if !(list.backlogs.iter()).any(|other| Arc::ptr_eq(other, &backlog)) {
        list.backlogs.push(backlog);
    }
    if is_locked {
        list.start_thread();
    }
}

/// Tries every backlog once.
pub(super) fn flush_all() {
    flush_then(|list, is_any_locked| {
        if is_any_locked {
            list.start_thread();
        }
    });
}

/// Tries every backlog, and tells `next` whether one is locked. Log handlers run without the lock.
fn flush_then<R>(next: impl FnOnce(&mut List, bool) -> R) -> R {
    let (faults, result) = {
        let mut list = lock();
        let faults = list.flush();
        let is_any_locked = faults
            .iter()
            .any(|(_, fault)| *fault == StorageError::Locked);
        (faults, next(&mut list, is_any_locked))
    };
    for (backlog, fault) in faults {
        backlog.report(&fault);
    }
    result
}

impl List {
    fn flush(&mut self) -> Vec<(Arc<dyn Retry>, StorageError)> {
        let mut faults = Vec::new();
        self.backlogs.retain(|backlog| {
            let Err(fault) = backlog.flush() else {
                return false;
            };
            let stays = fault == StorageError::Locked || !backlog.is_closed();
            faults.push((backlog.clone(), fault));
            stays
        });
        faults
    }

    /// If there can be no thread, the changes wait for the other occasions.
    fn start_thread(&mut self) {
        let work = || loop {
            thread::sleep(INTERVAL);
            let goes_on = flush_then(|list, is_any_locked| {
                list.has_thread = is_any_locked;
                is_any_locked
            });
            if !goes_on {
                break;
            }
        };
        if !self.has_thread {
            let thread = thread::Builder::new().name("soup-storage".into());
            self.has_thread = thread.spawn(work).is_ok();
        }
    }
}

extern "C" fn at_exit() {
    let start = Instant::now();
    let mut list = lock();
    let locked = loop {
        let mut faults = list.flush();
        faults.retain(|(_, fault)| *fault == StorageError::Locked);
        if faults.is_empty() || start.elapsed() >= limits::STORAGE_EXIT_WAIT {
            break faults;
        }
        thread::sleep(INTERVAL);
    };
    list.backlogs.clear();
    drop(list);
    locked.iter().for_each(|(backlog, _)| backlog.give_up());
}

thread_local! {
    /// The list, from before a `fork` until after it. It has no destructor, so any thread can use it.
    static FORKING: Cell<Option<ManuallyDrop<MutexGuard<'static, List>>>> = const { Cell::new(None) };
}

extern "C" fn before_fork() {
    let list = LIST.lock().unwrap_or_else(PoisonError::into_inner);
    FORKING.set(Some(ManuallyDrop::new(list)));
}

extern "C" fn in_parent() {
    drop(FORKING.take().map(ManuallyDrop::into_inner));
}

/// The parent writes what waits. The child has no thread, and starts one when it needs it.
extern "C" fn in_child() {
    if let Some(mut list) = FORKING.take().map(ManuallyDrop::into_inner) {
        list.has_thread = false;
        mem::forget(mem::take(&mut list.backlogs));
    }
}
