//! Telling whether a binding's garbage collector is the caller.
//!
//! A stream closes when its last reference goes, and so does the base of a filter stream.
//! In C and Rust that is a step of the program, which expects the message to finish in it.
//! In a binding it is a step of the collector, during which GJS runs no handler.

#![allow(unsafe_code)]

use std::{
    cell::Cell,
    ffi::{c_int, c_void},
};

/// Enough for several filter streams, also in a build without inlining.
const FRAMES: usize = 128;

thread_local! {
    static IS_DISPOSING: Cell<bool> = const { Cell::new(false) };
}

/// Runs the `dispose` of one of our objects.
pub(crate) fn disposing(dispose: impl FnOnce()) {
    let outer = IS_DISPOSING.replace(true);
    dispose();
    IS_DISPOSING.set(outer);
}

/// Whether an object is being destroyed, in a process that has a binding.
pub(crate) fn is_running() -> bool {
    let has_binding = glib::Type::from_name("GIRepository").is_some();
    has_binding && (IS_DISPOSING.get() || is_inside_unref())
}

/// gio closes a filter's base in the same way whether the filter is closed or destroyed,
/// so only the stack tells. Where it cannot be unwound, the answer is no.
fn is_inside_unref() -> bool {
    type Visit = unsafe extern "C" fn(frame: *mut c_void, search: *mut c_void) -> c_int;
    unsafe extern "C" {
        fn _Unwind_Backtrace(visit: Visit, search: *mut c_void) -> c_int;
        fn _Unwind_GetRegionStart(frame: *mut c_void) -> usize;
    }

    #[derive(Default)]
    struct Search {
        frames: usize,
        is_found: bool,
    }

    unsafe extern "C" fn visit(frame: *mut c_void, search: *mut c_void) -> c_int {
        // SAFETY: the unwinder passes a live frame, and the search from below.
        let (function, search) =
            unsafe { (_Unwind_GetRegionStart(frame), &mut *search.cast::<Search>()) };
        search.frames += 1;
        search.is_found = function == (glib::gobject_ffi::g_object_unref as *const ()).addr();
        c_int::from(search.is_found || search.frames == FRAMES)
    }

    let mut search = Search::default();
    // SAFETY: the search outlives the walk, which ends when `visit` returns anything but 0.
    unsafe { _Unwind_Backtrace(visit, (&raw mut search).cast()) };
    search.is_found
}
