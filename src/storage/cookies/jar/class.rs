//! The class struct of a jar, through which any language subclasses it.

#![allow(unsafe_code)]

use std::mem::offset_of;

use glib::{
    ffi::{gboolean, gpointer},
    gobject_ffi::GObjectClass,
    prelude::*,
    subclass::prelude::*,
    translate::*,
};

use super::{CookieJar, imp};
use crate::{
    Cookie,
    gobject::{
        Signal,
        vfunc::{Instance, parent_class},
    },
    storage::cookies::value::Argument,
};

type This<'a> = Instance<'a, CookieJar>;

pub(super) static CHANGED: Signal<CookieJar, (Argument, Argument)> =
    Signal::first(c"changed").with_class_slot(offset_of!(Class, changed));

/// `SoupCookieJarClass`.
#[repr(C)]
pub struct Class {
    parent: GObjectClass,
    /// Only a place in the layout: libsoup 3 has no function that calls it either.
    save: Option<extern "C" fn(This)>,
    is_persistent: Option<extern "C" fn(This) -> gboolean>,
    changed: Option<extern "C" fn(This, Option<&Cookie>, Option<&Cookie>)>,
    padding: [gpointer; 6],
}

// SAFETY: the struct is `repr(C)` and starts with the parent's class struct.
unsafe impl ClassStruct for Class {
    type Type = imp::CookieJar;
}

impl Class {
    /// Fills the slots, so that a subclass can always chain up.
    pub(super) fn init(&mut self) {
        extern "C" fn is_persistent(_: This) -> gboolean {
            glib::ffi::GFALSE
        }
        extern "C" fn changed(_: This, _: Option<&Cookie>, _: Option<&Cookie>) {}

        self.is_persistent = Some(is_persistent);
        self.changed = Some(changed);
        CHANGED.install();
    }

    fn is_persistent(&self, jar: &CookieJar) -> bool {
        self.is_persistent
            .is_some_and(|slot| slot(This::of(jar)) != 0)
    }
}

pub(super) fn is_persistent(jar: &CookieJar) -> bool {
    jar.class().as_ref().is_persistent(jar)
}

/// What a subclass of [`CookieJar`] implements, to keep the cookies somewhere.
///
/// ```
/// use bisque::{Cookie, CookieJar, SessionFeature, glib, prelude::*, subclass::prelude::*};
///
/// #[derive(Default)]
/// pub struct Imp;
///
/// #[glib::object_subclass]
/// impl ObjectSubclass for Imp {
///     const NAME: &'static str = "KeyringJar";
///     type Type = KeyringJar;
///     type ParentType = CookieJar;
/// }
/// impl ObjectImpl for Imp {}
/// impl CookieJarImpl for Imp {
///     fn is_persistent(&self) -> bool {
///         true
///     }
///     fn changed(&self, old: Option<&Cookie>, new: Option<&Cookie>) {
///         println!("replace {old:?} with {new:?}");
///     }
/// }
/// glib::wrapper! {
///     pub struct KeyringJar(ObjectSubclass<Imp>) @extends CookieJar, @implements SessionFeature;
/// }
///
/// # fn main() {
/// assert!(glib::Object::new::<KeyringJar>().is_persistent());
/// # }
/// ```
pub trait CookieJarImpl: ObjectImpl + ObjectSubclass<Type: IsA<CookieJar>> + Send + Sync {
    /// Whether the cookies outlive the jar.
    fn is_persistent(&self) -> bool {
        self.parent_is_persistent()
    }

    /// Runs before the handlers of `changed`, on the thread that made the change.
    fn changed(&self, old: Option<&Cookie>, new: Option<&Cookie>) {
        self.parent_changed(old, new);
    }

    /// The parent class's [`Self::is_persistent`].
    fn parent_is_persistent(&self) -> bool {
        parent_class::<Self, CookieJar>().is_persistent(self.obj().upcast_ref())
    }

    /// The parent class's [`Self::changed`].
    fn parent_changed(&self, old: Option<&Cookie>, new: Option<&Cookie>) {
        if let Some(slot) = parent_class::<Self, CookieJar>().changed {
            slot(This::of(self.obj().upcast_ref()), old, new);
        }
    }
}

// SAFETY: the slots get functions of their own signatures.
unsafe impl<T: CookieJarImpl> IsSubclassable<T> for CookieJar {
    fn class_init(class: &mut glib::Class<Self>) {
        extern "C" fn is_persistent<T: CookieJarImpl>(jar: This) -> gboolean {
            jar.private::<T>().is_persistent().into_glib()
        }
        extern "C" fn changed<T: CookieJarImpl>(
            jar: This,
            old: Option<&Cookie>,
            new: Option<&Cookie>,
        ) {
            jar.private::<T>().changed(old, new);
        }

        Self::parent_class_init::<T>(class);
        let class = class.as_mut();
        class.is_persistent = Some(is_persistent::<T>);
        class.changed = Some(changed::<T>);
    }
}
