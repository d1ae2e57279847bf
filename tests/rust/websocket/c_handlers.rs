//! `message` has a marshaller of its own, which only handlers written in C go through.

#![allow(unsafe_code)]

use std::{cell::RefCell, ffi::c_int, mem, ptr};

use glib::{
    Bytes,
    ffi::{GBytes, gpointer},
    gobject_ffi,
    translate::*,
};

use super::fixture::*;

/// The first argument, the type, the message and the last argument.
type Call = (gpointer, c_int, Bytes, gpointer);

thread_local!(static CALLS: RefCell<Vec<Call>> = const { RefCell::new(Vec::new()) });

unsafe extern "C" fn record(first: gpointer, kind: c_int, message: *mut GBytes, last: gpointer) {
    // SAFETY: the signal passes a live `GBytes`.
    let message = unsafe { from_glib_none(message) };
    CALLS.with_borrow_mut(|calls| calls.push((first, kind, message, last)));
}

#[test]
fn a_c_handler_gets_its_arguments_plain_or_swapped() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let (this, data) = (server.as_ptr().cast(), ptr::without_provenance_mut(42));
        for flags in [0, gobject_ffi::G_CONNECT_SWAPPED] {
            // SAFETY: `record` has the signal's signature, and never follows `data`.
            unsafe {
                let handler = mem::transmute::<*const (), unsafe extern "C" fn()>(record as _);
                let name = c"message".as_ptr();
                gobject_ffi::g_signal_connect_data(this, name, Some(handler), data, None, flags);
            }
        }
        raw.send([frame(0x81, "text"), frame(0x82, [0, 255])].concat())
            .await;
        until(|| CALLS.with_borrow(Vec::len) == 4).await;
        server.emit_by_name::<()>("message", &[&2, &Bytes::from_static(b"by name")]);

        let expected = [(1, &b"text"[..]), (2, b"\0\xff"), (2, b"by name")].map(|(kind, bytes)| {
            [(this.cast(), data), (data, this.cast())]
                .map(|(first, last)| (first, kind, Bytes::from(bytes), last))
        });
        assert_eq!(CALLS.take(), expected.concat());
    });
}
