//! Writing changes to the file of a jar or an enforcer.
//!
//! A change is written at once if it can be, and otherwise kept. What is kept is tried again
//! with the next change, when the owner is disposed of, and when the process exits. While
//! another process holds the file's lock, a thread tries too, so nobody waits for the lock.
//!
//! Locks are taken in this order: the list of [`retry`], a backlog, its owner's values.

mod retry;

use std::{
    any::Any,
    collections::{HashMap, VecDeque},
    fmt,
    hash::Hash,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use parking_lot::Mutex;

use crate::storage::location::Location;

/// How long the opening of a file, and the first change that finds it locked, wait for another
/// process. That outlasts an ordinary write.
const OPENING_WAIT: Duration = Duration::from_secs(2);
const WRITING_WAIT: Duration = Duration::from_millis(25);

/// Why a file cannot be read or written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum StorageError {
    /// Another process is using it.
    Locked,
    /// The change would pass the size that the program allows, and so is given up.
    OverLimit,
    Other(String),
}

impl fmt::Display for StorageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Locked => "another process keeps it locked",
            Self::OverLimit => "database or disk is full",
            Self::Other(text) => text,
        })
    }
}

/// A file of values. Its methods open it when they need to, and never wait for a lock.
pub(crate) trait Storage<K, V>: Any + Send {
    fn read(&mut self) -> Result<Vec<(K, V)>, StorageError>;

    /// Makes `value` the only one for `key`.
    fn write(&mut self, key: &K, value: Option<&V>) -> Result<(), StorageError>;
}

/// A [`Storage`], and the changes that have yet to reach it.
pub(crate) struct Backlog<K, V> {
    location: Arc<Location>,
    /// Starts the warning for a change that failed.
    saving: &'static str,
    is_loaded: AtomicBool,
    state: Mutex<State<K, V>>,
}

struct State<K, V> {
    storage: Box<dyn Storage<K, V>>,
    /// The latest value for each key that waits. `None` is a deletion.
    pending: HashMap<K, Option<V>>,
    /// Those keys, the oldest first, among others that have been written since.
    order: VecDeque<K>,
    is_closed: bool,
}

impl<K: Clone + Eq + Hash + Send + 'static, V: Send + 'static> Backlog<K, V> {
    pub(crate) fn new(
        storage: impl Storage<K, V>,
        location: &Arc<Location>,
        saving: &'static str,
    ) -> Arc<Self> {
        Arc::new(Self {
            location: location.clone(),
            saving,
            is_loaded: AtomicBool::new(false),
            state: Mutex::new(State {
                storage: Box::new(storage),
                pending: HashMap::new(),
                order: VecDeque::new(),
                is_closed: false,
            }),
        })
    }

    pub(crate) fn is_loaded(&self) -> bool {
        self.is_loaded.load(Ordering::Acquire)
    }

    /// The first [`Self::load`]. A lock is no failure, since the next use tries again.
    pub(crate) fn open(&self, restore: impl Fn(Vec<(K, V)>)) -> Result<(), StorageError> {
        // An earlier owner of this file may have left changes.
        retry::flush_all();
        match within(OPENING_WAIT, || self.load(&restore)) {
            Err(StorageError::Locked) => {
                self.location.warn("Cannot yet read", StorageError::Locked);
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Hands `restore` the file's values that no change has outdated, unless that has been done.
    pub(crate) fn load(&self, restore: impl Fn(Vec<(K, V)>)) -> Result<(), StorageError> {
        if self.is_loaded() {
            return Ok(());
        }
        let mut state = self.state.lock();
        if !self.is_loaded() {
            let mut values = state.storage.read()?;
            values.retain(|(key, _)| !state.pending.contains_key(key));
            restore(values);
            self.is_loaded.store(true, Ordering::Release);
        }
        Ok(())
    }

    /// Stores what `current` gives for `key`. It is asked under the lock, so that of two threads'
    /// changes the later one stays.
    pub(crate) fn save(self: &Arc<Self>, key: K, current: impl FnOnce(&K) -> Option<V>) {
        let (outcome, has_pending) = {
            let mut state = self.state.lock();
            let value = current(&key);
            (state.change(key, value), !state.pending.is_empty())
        };
        if has_pending {
            retry::register(self.clone(), outcome == Err(StorageError::Locked));
        }
        if let Err(fault) = outcome {
            retry::Retry::report(&**self, &fault);
        }
    }

    /// Makes a last attempt at what is kept. Only changes that wait for a lock are kept further.
    pub(crate) fn close(self: &Arc<Self>) {
        let has_pending = {
            let mut state = self.state.lock();
            state.is_closed = true;
            !state.pending.is_empty()
        };
        if has_pending {
            retry::register(self.clone(), false);
            retry::flush_all();
        }
    }

    /// Runs `work` on the storage, which is an `S`. It waits briefly for another process's lock.
    pub(crate) fn with_storage<S: Storage<K, V>, R>(
        &self,
        mut work: impl FnMut(&mut S) -> Result<R, StorageError>,
    ) -> Result<R, StorageError> {
        let mut state = self.state.lock();
        let storage: &mut dyn Any = &mut *state.storage;
        let storage = (storage.downcast_mut()).unwrap_or_else(|| unreachable!("its owner made it"));
        within(OPENING_WAIT, || work(storage))
    }
}

impl<K: Clone + Eq + Hash + 'static, V: 'static> State<K, V> {
    /// A change goes ahead of those that wait: a deletion may work where they fail.
    fn change(&mut self, key: K, value: Option<V>) -> Result<(), StorageError> {
        let wait = match self.pending.is_empty() {
            true => WRITING_WAIT,
            false => Duration::ZERO,
        };
        let outcome = within(wait, || self.storage.write(&key, value.as_ref()));
        if matches!(outcome, Ok(()) | Err(StorageError::OverLimit)) {
            self.pending.remove(&key);
            return self.flush().and(outcome);
        }
        if self.pending.insert(key.clone(), value).is_none() {
            self.order.push_back(key);
        }
        outcome
    }

    fn flush(&mut self) -> Result<(), StorageError> {
        let mut outcome = Ok(());
        while let Some(key) = self.order.front() {
            if let Some(value) = self.pending.get(key) {
                match self.storage.write(key, value.as_ref()) {
                    Err(StorageError::OverLimit) => outcome = Err(StorageError::OverLimit),
                    written => written?,
                }
                self.pending.remove(key);
            }
            self.order.pop_front();
        }
        outcome
    }
}

impl<K: Clone + Eq + Hash + Send + 'static, V: Send + 'static> retry::Retry for Backlog<K, V> {
    fn flush(&self) -> Result<(), StorageError> {
        self.state.lock().flush()
    }

    fn is_closed(&self) -> bool {
        self.state.lock().is_closed
    }

    fn report(&self, fault: &StorageError) {
        match fault {
            StorageError::Locked => {}
            // Each lost change gets these words, which programs' tests expect of libsoup.
            StorageError::OverLimit => warning!("Failed to execute query: {fault}"),
            StorageError::Other(_) => self.location.warn(self.saving, fault),
        }
    }

    fn give_up(&self) {
        self.location.warn(self.saving, StorageError::Locked);
    }
}

/// Repeats `attempt` while it finds a lock, for about `wait`.
fn within<T>(
    wait: Duration,
    mut attempt: impl FnMut() -> Result<T, StorageError>,
) -> Result<T, StorageError> {
    const PAUSE: Duration = Duration::from_millis(5);
    for _ in 0..wait.as_millis() / PAUSE.as_millis() {
        match attempt() {
            Err(StorageError::Locked) => thread::sleep(PAUSE),
            outcome => return outcome,
        }
    }
    attempt()
}
