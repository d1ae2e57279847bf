//! Keeping a gio object that is not thread-safe on one thread at a time.
//!
//! Our objects are `Send` and `Sync`, and gtk-rs marks most of gio's as neither. Without
//! these checks, safe Rust could pass one to another thread inside one of ours.
//! C has no such rule, so the shared library checks nothing.

use std::{future::poll_fn, pin::pin, sync::Arc, task::Poll};

use glib::{ParamFlags, prelude::*, thread_guard::thread_id};
use parking_lot::Mutex;

use super::Shared;

/// The thread on which a program may have some gio object.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Home(usize);

impl Home {
    pub(crate) fn here() -> Self {
        Self(if cfg!(feature = "capi") {
            0
        } else {
            thread_id()
        })
    }

    /// What a getter returns: `object` on this thread, and elsewhere `None` and a critical.
    pub(crate) fn lend<T: IsA<glib::Object>>(self, object: &T) -> Option<T> {
        if self != Self::here() {
            let name = object.type_().name();
            critical!("the {name} is not thread-safe, and belongs to another thread");
            return None;
        }
        Some(object.clone())
    }
}

/// A gio object that a program gave us, and may still be using.
///
/// It belongs to the thread that gave it. Once the program has dropped its
/// references, it moves to whichever thread needs it.
#[derive(Clone, Debug)]
pub(crate) struct Confined<T: ObjectType>(Arc<Inner<T>>);

#[derive(Debug)]
struct Inner<T: ObjectType> {
    /// Our one reference, so that the count tells of any other.
    object: Shared<T>,
    home: Mutex<Home>,
}

impl<T: IsA<glib::Object>> Confined<T> {
    pub(crate) fn new(object: T) -> Self {
        Self(Arc::new(Inner {
            object: Shared(object),
            home: Mutex::new(Home::here()),
        }))
    }

    /// Calls `work`, while no other thread can get the object. It must not call the program.
    pub(crate) fn with<R>(&self, work: impl FnOnce(&T) -> R) -> Result<R, glib::Error> {
        let mut home = self.0.home.lock();
        if *home != Home::here() {
            let object: &glib::Object = self.0.object.0.as_ref();
            if !is_only_a_descriptor(object) && !is_unshared(object, 1) {
                let text = format!(
                    "The {} is not thread-safe, and another thread still holds it. \
                     Use it on that thread, or drop it there first",
                    object.type_().name()
                );
                return Err(glib::Error::new(gio::IOErrorEnum::Busy, &text));
            }
            *home = Home::here();
        }
        Ok(work(&self.0.object))
    }

    /// A reference for this thread, which keeps the object here while it lives.
    pub(crate) fn get(&self) -> Result<T, glib::Error> {
        self.with(T::clone)
    }

    /// What a getter returns: [`Self::get`], with a critical for its error.
    pub(crate) fn lend(&self) -> Option<T> {
        self.get().inspect_err(|error| critical!("{error}")).ok()
    }

    /// The object, for what gio lets any thread do with it at any time.
    pub(crate) fn for_any_thread(&self) -> &T {
        &self.0.object
    }

    /// Runs `work`, which uses the object, and fails if a thread that may not have it takes over.
    pub(crate) async fn guard<R>(
        &self,
        work: impl Future<Output = Result<R, glib::Error>>,
    ) -> Result<R, glib::Error> {
        let mut work = pin!(work);
        poll_fn(|cx| match self.with(|_| ()) {
            Ok(()) => work.as_mut().poll(cx),
            Err(error) => Poll::Ready(Err(error)),
        })
        .await
    }
}

impl<T: ObjectType> PartialEq for Confined<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0.object == other.0.object
    }
}

/// Whether `object` is one of gio's streams that read a descriptor and own no memory.
/// Two threads that read one get each other's bytes, as they would from a `&File`.
fn is_only_a_descriptor(object: &glib::Object) -> bool {
    matches!(
        object.type_().name(),
        "GLocalFileInputStream" | "GSocketInputStream" | "GUnixInputStream"
    )
}

/// Whether `object` has only `ours` references, and so have those that it is made of,
/// such as a filter's base stream.
fn is_unshared(object: &glib::Object, ours: u32) -> bool {
    let is_part = |spec: &glib::ParamSpec| {
        spec.flags().contains(ParamFlags::READABLE) && spec.value_type().is_a(glib::Type::OBJECT)
    };
    // A part is held by the object and by the value that it was read into.
    let is_part_unshared = |spec: &glib::ParamSpec| {
        let part = object.property::<Option<glib::Object>>(spec.name());
        part.is_none_or(|part| {
            // An address never changes, and a socket is held by its connection's streams too.
            part.is::<gio::SocketAddress>() || part.is::<gio::Socket>() || is_unshared(&part, 2)
        })
    };
    object.ref_count() <= ours
        && (object.list_properties().iter())
            .filter(|spec| is_part(spec))
            .all(is_part_unshared)
}
