//! The class struct of an enforcer, through which any language subclasses it.

#![allow(unsafe_code)]

use std::mem::offset_of;

use glib::{
    ffi::{GFALSE, gboolean, gpointer},
    gobject_ffi::GObjectClass,
    prelude::*,
    subclass::prelude::*,
    translate::*,
};

use super::{HSTSEnforcer, imp};
use crate::{
    HSTSPolicy,
    gobject::{
        Signal,
        vfunc::{Instance, StrArg, c_string, parent_class},
    },
};

type This<'a> = Instance<'a, HSTSEnforcer>;
type Policy<'a> = Option<&'a HSTSPolicy>;

pub(super) static CHANGED: Signal<HSTSEnforcer, (Option<HSTSPolicy>, Option<HSTSPolicy>)> =
    Signal::first(c"changed").with_class_slot(offset_of!(Class, changed));

fn satisfies(domain: StrArg, test: impl FnOnce(&str) -> bool) -> gboolean {
    let domain = domain.bytes().map(String::from_utf8_lossy);
    domain.is_some_and(|domain| test(&domain)).into_glib()
}

/// `SoupHSTSEnforcerClass`.
#[repr(C)]
pub struct Class {
    parent: GObjectClass,
    is_persistent: Option<extern "C" fn(This) -> gboolean>,
    has_valid_policy: Option<extern "C" fn(This, StrArg) -> gboolean>,
    changed: Option<extern "C" fn(This, Policy, Policy)>,
    padding: [gpointer; 4],
}

// SAFETY: the struct is `repr(C)` and starts with the parent's class struct.
unsafe impl ClassStruct for Class {
    type Type = imp::HSTSEnforcer;
}

impl Class {
    /// Fills the slots, so that a subclass can always chain up.
    pub(super) fn init(&mut self) {
        extern "C" fn is_persistent(_: This) -> gboolean {
            GFALSE
        }
        extern "C" fn has_valid_policy(enforcer: This, domain: StrArg) -> gboolean {
            satisfies(domain, |domain| {
                enforcer.object().imp().of_host(domain).next().is_some()
            })
        }
        extern "C" fn changed(_: This, _: Policy, _: Policy) {}

        self.is_persistent = Some(is_persistent);
        self.has_valid_policy = Some(has_valid_policy);
        self.changed = Some(changed);
        CHANGED.install();
    }

    pub(super) fn is_persistent(&self, enforcer: &HSTSEnforcer) -> bool {
        self.is_persistent
            .is_some_and(|slot| slot(This::of(enforcer)) != GFALSE)
    }

    pub(super) fn has_valid_policy(&self, enforcer: &HSTSEnforcer, domain: &str) -> bool {
        let domain = c_string(domain);
        (self.has_valid_policy)
            .is_some_and(|slot| slot(This::of(enforcer), StrArg::of(&domain)) != GFALSE)
    }
}

/// What a subclass of [`HSTSEnforcer`] implements, to store policies or to know more of them.
///
/// ```
/// use bisque::{HSTSEnforcer, SessionFeature, glib, prelude::*, subclass::prelude::*};
///
/// #[derive(Default)]
/// pub struct Imp;
///
/// #[glib::object_subclass]
/// impl ObjectSubclass for Imp {
///     const NAME: &'static str = "PreloadedEnforcer";
///     type Type = Preloaded;
///     type ParentType = HSTSEnforcer;
/// }
/// impl ObjectImpl for Imp {}
/// impl HSTSEnforcerImpl for Imp {
///     fn has_valid_policy(&self, domain: &str) -> bool {
///         domain.ends_with(".dev") || self.parent_has_valid_policy(domain)
///     }
/// }
/// glib::wrapper! {
///     pub struct Preloaded(ObjectSubclass<Imp>) @extends HSTSEnforcer, @implements SessionFeature;
/// }
///
/// # fn main() {
/// let enforcer = glib::Object::new::<Preloaded>();
/// assert!(enforcer.has_valid_policy("example.dev") && !enforcer.has_valid_policy("example.com"));
/// # }
/// ```
pub trait HSTSEnforcerImpl:
    ObjectImpl + ObjectSubclass<Type: IsA<HSTSEnforcer>> + Send + Sync
{
    /// Whether the policies outlive the enforcer.
    fn is_persistent(&self) -> bool {
        self.parent_is_persistent()
    }

    /// Whether `domain` has a policy of its own. Requests to it then go over HTTPS.
    fn has_valid_policy(&self, domain: &str) -> bool {
        self.parent_has_valid_policy(domain)
    }

    /// Runs before the handlers of `changed`, on the thread that made the change.
    fn changed(&self, old: Option<&HSTSPolicy>, new: Option<&HSTSPolicy>) {
        self.parent_changed(old, new);
    }

    /// The parent class's [`Self::is_persistent`].
    fn parent_is_persistent(&self) -> bool {
        parent_class::<Self, HSTSEnforcer>().is_persistent(self.obj().upcast_ref())
    }

    /// The parent class's [`Self::has_valid_policy`].
    fn parent_has_valid_policy(&self, domain: &str) -> bool {
        parent_class::<Self, HSTSEnforcer>().has_valid_policy(self.obj().upcast_ref(), domain)
    }

    /// The parent class's [`Self::changed`].
    fn parent_changed(&self, old: Option<&HSTSPolicy>, new: Option<&HSTSPolicy>) {
        if let Some(slot) = parent_class::<Self, HSTSEnforcer>().changed {
            slot(This::of(self.obj().upcast_ref()), old, new);
        }
    }
}

// SAFETY: the slots get functions of their own signatures.
unsafe impl<T: HSTSEnforcerImpl> IsSubclassable<T> for HSTSEnforcer {
    fn class_init(class: &mut glib::Class<Self>) {
        extern "C" fn is_persistent<T: HSTSEnforcerImpl>(enforcer: This) -> gboolean {
            enforcer.private::<T>().is_persistent().into_glib()
        }
        extern "C" fn has_valid_policy<T: HSTSEnforcerImpl>(
            enforcer: This,
            domain: StrArg,
        ) -> gboolean {
            satisfies(domain, |domain| {
                enforcer.private::<T>().has_valid_policy(domain)
            })
        }
        extern "C" fn changed<T: HSTSEnforcerImpl>(enforcer: This, old: Policy, new: Policy) {
            enforcer.private::<T>().changed(old, new);
        }

        Self::parent_class_init::<T>(class);
        let class = class.as_mut();
        class.is_persistent = Some(is_persistent::<T>);
        class.has_valid_policy = Some(has_valid_policy::<T>);
        class.changed = Some(changed::<T>);
    }
}
