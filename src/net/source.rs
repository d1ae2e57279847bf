//! `GSource`s written in Rust, and the one that runs a context's driver.

#![allow(unsafe_code)]

use std::{
    cell::Cell, collections::BTreeMap, ffi::c_int, marker::PhantomData, ptr, time::Duration,
};

use glib::{
    ffi::{self, GSource, GSourceFunc, GSourceFuncs, gboolean, gpointer},
    translate::*,
};
use parking_lot::Mutex;

use super::{driver::Driver, poller::milliseconds};

/// The phases of a source. Only the thread that owns the context calls them.
pub(super) trait SourceImpl: Send + Sized + 'static {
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

/// The drivers, by the address of their context. Each leaves before its context is freed.
static DRIVERS: Mutex<BTreeMap<usize, Driver>> = Mutex::new(BTreeMap::new());

pub(super) fn driver_of(context: &glib::MainContext) -> Driver {
    let address = context.as_ptr().addr();
    let mut drivers = DRIVERS.lock();
    let driver = drivers.entry(address).or_insert_with(|| {
        let driver = Driver::new(context.as_ptr());
        let state = DriverSource {
            driver: driver.clone(),
            fd_tag: Cell::new(0),
        };
        let source = state.into_source();
        // SAFETY: the source is alive, the name is static, and `forget` takes an address.
        unsafe {
            ffi::g_source_set_callback(
                source.as_ptr(),
                None,
                context.as_ptr().cast(),
                Some(forget),
            );
            ffi::g_source_set_can_recurse(source.as_ptr(), ffi::GTRUE);
            ffi::g_source_set_static_name(source.as_ptr(), c"Bisque I/O".as_ptr());
        }
        source.attach(Some(context));
        driver
    });
    driver.clone()
}

/// GLib frees a context after it has dropped its sources' callbacks, but before it finalises
/// the sources. By then a new context may have the address, and must not get the old driver.
extern "C" fn forget(context: gpointer) {
    let _driver = DRIVERS.lock().remove(&context.addr());
}

struct DriverSource {
    driver: Driver,
    /// GLib's handle on the epoll descriptor, or 0 until there is one.
    fd_tag: Cell<usize>,
}

impl SourceImpl for DriverSource {
    fn prepare(&self, source: &glib::Source) -> (bool, Option<Duration>) {
        if self.fd_tag.get() == 0
            && let Ok(poller) = self.driver.poller()
        {
            // SAFETY: the source holds the driver, and so the descriptor.
            let tag =
                unsafe { ffi::g_source_add_unix_fd(source.as_ptr(), poller.fd(), ffi::G_IO_IN) };
            self.fd_tag.set(tag.expose_provenance());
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
        let tag = ptr::with_exposed_provenance_mut::<std::ffi::c_void>(self.fd_tag.get());
        // SAFETY: the tag is this source's.
        if !tag.is_null() && unsafe { ffi::g_source_query_unix_fd(source.as_ptr(), tag) } != 0 {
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
        let driver = driver_of(&context);
        let (sender, sources) = mpsc::channel();
        let _task = driver.spawn(async move { sender.send(glib::main_current_source()) });
        let source = std::iter::repeat_with(|| context.iteration(true))
            .find_map(|_| sources.try_recv().ok()?);
        drop(context);
        assert!(!DRIVERS.lock().values().any(|known| *known == driver));
        drop(source);
        assert!(driver.has_ended());
    }
}
