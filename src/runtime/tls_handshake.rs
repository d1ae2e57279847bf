//! The TLS handshake of either side, which gio runs in a thread.
//!
//! gio's handshake thread reaches its caller with `g_main_context_invoke`. That runs
//! the function on the spot if the context is the global default and nobody owns it,
//! as is so between two calls of `g_main_context_iteration`. So the handshake gets
//! a context of its own, and a source of the default one iterates that.

#![allow(unsafe_code)]

use std::{ptr, time::Duration};

use glib::{MainContext, MainContextFlags, ffi, prelude::*, translate::from_glib_full};
use rustix::event::{EventfdFlags, eventfd};

use super::{Driver, gio_call, os_error, source::SourceImpl};

/// Whether `count` descriptors are free. GLib aborts when a context or a cancellable cannot get one.
pub(crate) fn check_descriptors(count: usize) -> Result<(), glib::Error> {
    let spare = (0..count).map(|_| eventfd(0, EventfdFlags::CLOEXEC));
    match spare.collect::<Result<Vec<_>, _>>() {
        Ok(_) => Ok(()),
        Err(errno) => Err(os_error("Cannot start the TLS handshake", &errno.into())),
    }
}

/// Builds one of the TLS backend's connections.
pub(crate) fn tls_connection(
    builder: gio::builders::InitableBuilder<'_, glib::Object>,
) -> Result<gio::TlsConnection, glib::Error> {
    (builder.build(gio::Cancellable::NONE)?.downcast()).map_err(|_| {
        glib::Error::new(
            gio::TlsError::Unavailable,
            "The TLS backend made no connection",
        )
    })
}

pub(crate) async fn handshake(tls: &gio::TlsConnection) -> Result<(), glib::Error> {
    check_descriptors(2)?;
    if Driver::current_context() != MainContext::default() {
        return handshake_on(Driver::current_context(), tls).await;
    }
    let context = MainContext::with_flags(MainContextFlags::OWNERLESS_POLLING);
    let source = Relay::attach(&context);
    // A cancelled handshake outlives this future, and still needs its answers.
    let leftover = source.clone();
    let on_cancel = tls.add_weak_ref_notify(move || leftover.destroy());
    let outcome = handshake_on(context, tls).await;
    on_cancel.disconnect();
    source.destroy();
    outcome
}

/// `context` is one that no other thread owns.
async fn handshake_on(context: MainContext, tls: &gio::TlsConnection) -> Result<(), glib::Error> {
    gio_call(
        // SAFETY: the connection is alive, and the operation takes its own reference.
        move |cancellable, done, data| unsafe {
            // Now, because later connections may have taken the last one when gio's thread asks.
            gio::ffi::g_cancellable_get_fd(cancellable);
            let priority = ffi::G_PRIORITY_DEFAULT;
            ffi::g_main_context_push_thread_default(context.as_ptr());
            gio::ffi::g_tls_connection_handshake_async(
                tls.as_ptr(),
                priority,
                cancellable,
                done,
                data,
            );
            ffi::g_main_context_pop_thread_default(context.as_ptr());
        },
        // SAFETY: the result is that of the call above.
        |result, error| unsafe {
            gio::ffi::g_tls_connection_handshake_finish(tls.as_ptr(), result, error);
        },
    )
    .await
}

/// Whether gio is running a handshake on a connection of TLS 1.2 or older.
pub(crate) fn is_running(tls: &gio::TlsConnection) -> bool {
    // gio tells only by having no channel binding meanwhile. gtk-rs's wrapper reads a NULL result.
    let (kind, mut error) = (gio::ffi::G_TLS_CHANNEL_BINDING_TLS_UNIQUE, ptr::null_mut());
    // SAFETY: the connection is alive, the data are optional, and the error is NULL or ours.
    let error: Option<glib::Error> = unsafe {
        gio::ffi::g_tls_connection_get_channel_binding_data(
            tls.as_ptr(),
            kind,
            ptr::null_mut(),
            &raw mut error,
        );
        from_glib_full(error)
    };
    error.is_some_and(|error| error.matches(gio::TlsChannelBindingError::InvalidState))
}

/// Iterates a context that gets only idle sources, whenever one is attached.
struct Relay(MainContext);

impl Relay {
    fn attach(context: &MainContext) -> glib::Source {
        let source = Self(context.clone()).into_source();
        let mut wakeup = ffi::GPollFD {
            fd: -1,
            events: 0,
            revents: 0,
        };
        let _owner = context.acquire();
        // SAFETY: a new context polls one descriptor, which lasts since the source holds the context.
        unsafe {
            ffi::g_main_context_query(context.as_ptr(), i32::MAX, &mut 0, &raw mut wakeup, 1);
            ffi::g_source_add_unix_fd(source.as_ptr(), wakeup.fd, ffi::G_IO_IN);
        }
        source.attach(Some(&MainContext::default()));
        source
    }
}

impl SourceImpl for Relay {
    fn prepare(&self, _: &glib::Source) -> (bool, Option<Duration>) {
        (false, None)
    }

    fn check(&self) -> bool {
        // GLib itself dispatches a source whose descriptor is readable.
        false
    }

    fn dispatch(&self, _: &glib::Source) {
        while self.0.iteration(false) {}
    }
}
