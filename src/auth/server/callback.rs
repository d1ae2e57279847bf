//! The callbacks of a domain, as Rust closures or as C functions with their data.
//!
//! C may set a function and its data apart, through two pointer properties.
//! Only the shared library has those, since safe Rust could write any address to them.

#![allow(unsafe_code)]

use std::{any::Any, ffi::c_char, mem, ptr, sync::Arc};

use glib::{
    ParamSpec, ParamSpecPointer, Value,
    ffi::{gboolean, gpointer},
    prelude::*,
    translate::*,
};
use parking_lot::Mutex;

use super::{AuthDomain, AuthDomainBasic, AuthDomainDigest};
use crate::{ServerMessage, gobject::vfunc::take_text};

pub(crate) type Filter = dyn Fn(&AuthDomain, &ServerMessage) -> bool + Send + Sync;
pub(crate) type Generic = dyn Fn(&AuthDomain, &ServerMessage, &str) -> bool + Send + Sync;
pub(crate) type Basic = dyn Fn(&AuthDomainBasic, &ServerMessage, &str, &str) -> bool + Send + Sync;
pub(crate) type Digest =
    dyn Fn(&AuthDomainDigest, &ServerMessage, &str) -> Option<String> + Send + Sync;

/// A C function and its data.
#[derive(Clone)]
pub(crate) struct Foreign {
    function: gpointer,
    data: gpointer,
    /// Frees the data once no call is using it.
    owner: Option<Arc<dyn Any + Send + Sync>>,
}

// SAFETY: C has no notion of `Send`. Callbacks run on the threads where the domain's servers run.
unsafe impl Send for Foreign {}
// SAFETY: as for `Send`.
unsafe impl Sync for Foreign {}

impl Foreign {
    const NONE: Self = Self {
        function: ptr::null_mut(),
        data: ptr::null_mut(),
        owner: None,
    };
}

/// A kind of closure that can call its C counterpart.
pub(crate) trait Signature {
    /// # Safety
    ///
    /// `foreign` holds a function of the matching C type.
    unsafe fn wrap(foreign: Foreign) -> Arc<Self>;
}

macro_rules! signature {
    ($closure:ty, $domain:ty, ($($text:ident),*) -> $result:ty, $convert:expr) => {
        impl Signature for $closure {
            unsafe fn wrap(foreign: Foreign) -> Arc<Self> {
                type Function =
                    unsafe extern "C" fn(gpointer, gpointer, $($text: *const c_char,)* gpointer) -> $result;

                Arc::new(move |domain: &$domain, message: &ServerMessage, $($text: &str),*| {
                    // Captures the owner with the pointers.
                    let foreign = &foreign;
                    // SAFETY: the caller of `wrap` vouches for the function,
                    // and the arguments outlive the call.
                    unsafe {
                        $convert(mem::transmute::<gpointer, Function>(foreign.function)(
                            domain.as_ptr().cast(),
                            message.as_ptr().cast(),
                            $($text.to_glib_none().0,)*
                            foreign.data,
                        ))
                    }
                })
            }
        }
    };
}

signature!(Filter, AuthDomain, () -> gboolean, bool::from_glib);
signature!(Generic, AuthDomain, (username) -> gboolean, bool::from_glib);
signature!(Basic, AuthDomainBasic, (username, password) -> gboolean, bool::from_glib);
signature!(Digest, AuthDomainDigest, (username) -> *mut c_char, take_text);

/// One callback of a domain.
pub(crate) struct Callback<F: ?Sized>(Mutex<(Option<Arc<F>>, Foreign)>);

impl<F: ?Sized> Default for Callback<F> {
    fn default() -> Self {
        Self(Mutex::new((None, Foreign::NONE)))
    }
}

impl<F: Signature + ?Sized> Callback<F> {
    /// The closure, which stays alive even if it replaces itself while it runs.
    pub(super) fn get(&self) -> Option<Arc<F>> {
        self.0.lock().0.clone()
    }

    pub(super) fn set(&self, closure: Arc<F>) {
        self.replace(Some(closure), Foreign::NONE);
    }

    /// # Safety
    ///
    /// `function` is NULL or of the C type that matches `F`, and may be called
    /// with `data` while `owner` lives.
    #[cfg(feature = "capi")]
    pub(crate) unsafe fn set_c_function(
        &self,
        function: gpointer,
        data: gpointer,
        owner: impl Any + Send + Sync,
    ) {
        self.set_foreign(Foreign {
            function,
            data,
            owner: Some(Arc::new(owner)),
        });
    }

    fn set_foreign(&self, foreign: Foreign) {
        let function = Some(foreign.clone()).filter(|foreign| !foreign.function.is_null());
        // SAFETY: only C callers get here, and they vouch for the function's type.
        self.replace(function.map(|it| unsafe { F::wrap(it) }), foreign);
    }

    fn replace(&self, closure: Option<Arc<F>>, foreign: Foreign) {
        // The old data is freed after the lock is released.
        let _old = mem::replace(&mut *self.0.lock(), (closure, foreign));
    }

    /// Reads one of the two [`pointer_properties`].
    pub(super) fn property(&self, property: &ParamSpec) -> Value {
        let Foreign { function, data, .. } = self.0.lock().1;
        if is_data(property) { data } else { function }.to_value()
    }

    /// Writes one of the two [`pointer_properties`].
    pub(super) fn set_property(&self, property: &ParamSpec, value: &Value) {
        // Safe Rust gets here without the properties too, through `ObjectImpl::set_property`.
        if !cfg!(feature = "capi") {
            return critical!("an auth domain takes no pointers in Rust: give it a closure");
        }
        let pointer = value.get().unwrap_or(ptr::null_mut());
        let mut foreign = self.0.lock().1.clone();
        if is_data(property) {
            (foreign.data, foreign.owner) = (pointer, None);
        } else {
            foreign.function = pointer;
        }
        self.set_foreign(foreign);
    }
}

/// The properties for a C function and for its data, whose name ends in `-data`.
pub(super) fn pointer_properties(names: [&'static str; 2]) -> impl Iterator<Item = ParamSpec> {
    let names = names.into_iter().filter(|_| cfg!(feature = "capi"));
    names.map(|name| ParamSpecPointer::builder(name).build())
}

fn is_data(property: &ParamSpec) -> bool {
    property.name().ends_with("-data")
}
