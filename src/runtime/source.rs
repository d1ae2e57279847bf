//! `GSource`s written in Rust, and the one that runs a context's driver.

#![allow(unsafe_code)]

use std::{
    cell::Cell, collections::BTreeMap, ffi::c_int, marker::PhantomData, ptr, time::Duration,
};

use glib::{
    Priority,
    ffi::{self, GSource, GSourceFunc, GSourceFuncs, gboolean, gpointer},
    translate::*,
};
use parking_lot::Mutex;

use super::{driver::Driver, fork::Process, poller::milliseconds};

/// The phases of a source. Only the thread that owns the context calls them.
pub(crate) trait SourceImpl: Send + Sized + 'static {
    /// Whether the source is ready, and otherwise how long the context may wait.
    fn prepare(&self, source: &glib::Source) -> (bool, Option<Duration>);
    fn check(&self) -> bool;
    fn dispatch(&self, source: &glib::Source);

    fn into_source(self) -> glib::Source {
        let funcs: &'static GSourceFuncs = &Funcs::<Self>::TABLE;
        // SAFETY: GLib allocates room for the state, which `finalize` drops, and never writes to the table.
        unsafe {
            let size = size_of::<Instance<Self>>() as u32;
            let source = ffi::g_source_new(ptr::from_ref(funcs).cast_mut(), size);
            (&raw mut (*source.cast::<Instance<Self>>()).state).write(self);
            from_glib_full(source)
        }
    }
}

#[repr(C)]
struct Instance<T> {
    source: GSource,
    state: T,
}

struct Funcs<T>(PhantomData<T>);

impl<T: SourceImpl> Funcs<T> {
    const TABLE: GSourceFuncs = GSourceFuncs {
        prepare: Some(Self::prepare),
        check: Some(Self::check),
        dispatch: Some(Self::dispatch),
        finalize: Some(Self::finalize),
        closure_callback: None,
        closure_marshal: None,
    };

    unsafe fn state<'a>(source: *mut GSource) -> &'a T {
        // SAFETY: this table serves only the sources that `into_source` made of a `T`.
        unsafe { &(*source.cast::<Instance<T>>()).state }
    }

    unsafe extern "C" fn prepare(source: *mut GSource, timeout: *mut c_int) -> gboolean {
        // SAFETY: GLib passes the live source and room for the time-out.
        unsafe {
            let (ready, wait) = Self::state(source).prepare(&from_glib_borrow(source));
            *timeout = wait.map_or(-1, milliseconds);
            ready.into_glib()
        }
    }

    unsafe extern "C" fn check(source: *mut GSource) -> gboolean {
        // SAFETY: GLib passes the live source.
        unsafe { Self::state(source) }.check().into_glib()
    }

    unsafe extern "C" fn dispatch(source: *mut GSource, _: GSourceFunc, _: gpointer) -> gboolean {
        // SAFETY: GLib passes the live source.
        unsafe { Self::state(source).dispatch(&from_glib_borrow(source)) };
        ffi::G_SOURCE_CONTINUE
    }

    unsafe extern "C" fn finalize(source: *mut GSource) {
        // SAFETY: GLib calls this once, and nothing after it.
        unsafe { (&raw mut (*source.cast::<Instance<T>>()).state).drop_in_place() }
    }
}

/// The drivers of one context, each of which takes two descriptors. Programs use a few priorities,
/// but may compute them, so past this number the nearest one serves.
const PRIORITIES: usize = 16;

/// The drivers, by the address of their context. They leave before the context is freed.
static DRIVERS: Mutex<BTreeMap<usize, Vec<Driver>>> = Mutex::new(BTreeMap::new());

pub(crate) fn driver_of(context: &glib::MainContext, priority: Priority) -> Driver {
    let mut drivers = DRIVERS.lock();
    let drivers = drivers.entry(context.as_ptr().addr()).or_default();
    let distance = |driver: &Driver| driver.priority().into_glib().abs_diff(priority.into_glib());
    let is_full = drivers.len() >= PRIORITIES && priority != Priority::DEFAULT;
    match drivers.iter().min_by_key(|driver| distance(driver)) {
        Some(nearest) if is_full || distance(nearest) == 0 => nearest.clone(),
        _ => {
            let driver = attach_driver(context, priority);
            drivers.push(driver.clone());
            driver
        }
    }
}

fn attach_driver(context: &glib::MainContext, priority: Priority) -> Driver {
    let driver = Driver::new(context.as_ptr(), priority);
    let state = DriverSource {
        driver: driver.clone(),
        polled: Cell::new(None),
    };
    let source = state.into_source();
    // SAFETY: the source is alive, the name is static, and `forget` takes an address.
    unsafe {
        ffi::g_source_set_callback(source.as_ptr(), None, context.as_ptr().cast(), Some(forget));
        ffi::g_source_set_priority(source.as_ptr(), priority.into_glib());
        ffi::g_source_set_can_recurse(source.as_ptr(), ffi::GTRUE);
        ffi::g_source_set_static_name(source.as_ptr(), c"Bisque I/O".as_ptr());
    }
    source.attach(Some(context));
    driver
}

/// GLib frees a context after it has dropped its sources' callbacks, but before it finalises
/// the sources. By then a new context may have the address, and must not get the old driver.
extern "C" fn forget(context: gpointer) {
    let _drivers = DRIVERS.lock().remove(&context.addr());
}

struct DriverSource {
    driver: Driver,
    polled: Cell<Option<Polled>>,
}

/// The epoll descriptor that GLib polls.
#[derive(Clone, Copy)]
struct Polled {
    /// The address of GLib's handle on it.
    tag: usize,
    process: Process,
}

impl Polled {
    fn tag(self) -> gpointer {
        ptr::with_exposed_provenance_mut(self.tag)
    }
}

impl SourceImpl for DriverSource {
    fn prepare(&self, source: &glib::Source) -> (bool, Option<Duration>) {
        if let Some(inherited) = self.polled.get().filter(|it| !it.process.is_current()) {
            // SAFETY: the tag is this source's, and is not used again.
            unsafe { ffi::g_source_remove_unix_fd(source.as_ptr(), inherited.tag()) };
            self.polled.set(None);
        }
        if self.polled.get().is_none()
            && let Ok(poller) = self.driver.poller()
        {
            // SAFETY: the source holds the driver, and so the descriptor.
            let tag =
                unsafe { ffi::g_source_add_unix_fd(source.as_ptr(), poller.fd(), ffi::G_IO_IN) };
            self.polled.set(Some(Polled {
                tag: tag.expose_provenance(),
                process: Process::current(),
            }));
        }
        // Never ready before the poll, so that busy tasks cannot keep the sockets' events out.
        (false, self.driver.prepare())
    }

    fn check(&self) -> bool {
        // GLib itself dispatches a source whose descriptor is readable.
        self.driver.awake();
        self.driver.has_work()
    }

    fn dispatch(&self, source: &glib::Source) {
        // SAFETY: the tag is this source's.
        let is_readable =
            |it: Polled| unsafe { ffi::g_source_query_unix_fd(source.as_ptr(), it.tag()) } != 0;
        if self.polled.get().is_some_and(is_readable) {
            self.driver.collect_events(Some(Duration::ZERO));
        }
        self.driver.run();
    }
}

impl Drop for DriverSource {
    fn drop(&mut self) {
        self.driver.end();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn a_driver_is_forgotten_before_its_source_is_finalised() {
        let context = glib::MainContext::new();
        let driver = Driver::for_context(&context);
        let (sender, sources) = mpsc::channel();
        let _task = driver.spawn(async move { sender.send(glib::main_current_source()) });
        let source = std::iter::repeat_with(|| context.iteration(true))
            .find_map(|_| sources.try_recv().ok()?);
        drop(context);
        assert!(
            !DRIVERS
                .lock()
                .values()
                .flatten()
                .any(|known| *known == driver)
        );
        drop(source);
        assert!(driver.has_ended());
    }

    #[test]
    fn tasks_run_in_the_order_of_their_drivers_priorities() {
        let context = glib::MainContext::new();
        let (sender, order) = mpsc::channel();
        for priority in [Priority::LOW, Priority::HIGH, Priority::DEFAULT] {
            let sender = sender.clone();
            let report = async move { sender.send(priority) };
            driver_of(&context, priority).spawn(report).detach();
        }
        while context.iteration(false) {}
        let order: Vec<_> = order.try_iter().collect();
        assert_eq!(order, [Priority::HIGH, Priority::DEFAULT, Priority::LOW]);
    }

    #[test]
    fn past_the_bound_the_nearest_priority_serves_but_never_for_the_default() {
        let context = glib::MainContext::new();
        let priority_for = |wanted: i32| driver_of(&context, wanted.into()).priority();
        let last = 10 * PRIORITIES as i32;
        for wanted in (10..=last).step_by(10) {
            assert_eq!(priority_for(wanted), wanted.into());
        }
        assert_eq!(priority_for(22), 20.into());
        assert_eq!(priority_for(i32::MAX), last.into());
        assert_eq!(priority_for(0), Priority::DEFAULT);
    }
}
