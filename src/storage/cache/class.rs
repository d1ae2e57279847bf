//! The class struct of a cache, through which any language subclasses it.

#![allow(unsafe_code)]

use std::ffi::c_uint;

use glib::{ffi::gpointer, gobject_ffi::GObjectClass, prelude::*, subclass::prelude::*};

use super::{Cache, Cacheability, freshness, imp};
use crate::{
    Message,
    gobject::vfunc::{Instance, parent_class},
};

type This<'a> = Instance<'a, Cache>;

/// `SoupCacheClass`.
#[repr(C)]
pub struct Class {
    parent: GObjectClass,
    get_cacheability: Option<extern "C" fn(This, Instance<Message>) -> c_uint>,
    padding: [gpointer; 4],
}

// SAFETY: the struct is `repr(C)` and starts with the parent's class struct.
unsafe impl ClassStruct for Class {
    type Type = imp::Cache;
}

impl Class {
    pub(super) fn init(&mut self) {
        extern "C" fn cacheability(cache: This, message: Instance<Message>) -> c_uint {
            freshness::cacheability(message.object(), cache.object().imp().cache_type()).bits()
        }
        self.get_cacheability = Some(cacheability);
    }

    pub(super) fn cacheability(&self, cache: &Cache, message: &Message) -> Cacheability {
        self.get_cacheability
            .map_or(Cacheability::UNCACHEABLE, |slot| {
                Cacheability::from_bits_truncate(slot(This::of(cache), Instance::of(message)))
            })
    }
}

/// What a subclass of [`Cache`] implements, to choose what it stores.
///
/// ```
/// use bisque::{Cache, Cacheability, Message, SessionFeature, glib, subclass::prelude::*};
///
/// #[derive(Default)]
/// pub struct Imp;
///
/// #[glib::object_subclass]
/// impl ObjectSubclass for Imp {
///     const NAME: &'static str = "DiscreetCache";
///     type Type = DiscreetCache;
///     type ParentType = Cache;
/// }
/// impl ObjectImpl for Imp {}
/// impl CacheImpl for Imp {
///     fn cacheability(&self, message: &Message) -> Cacheability {
///         if message.uri().path().starts_with("/account/") {
///             return Cacheability::UNCACHEABLE;
///         }
///         self.parent_cacheability(message)
///     }
/// }
/// glib::wrapper! {
///     pub struct DiscreetCache(ObjectSubclass<Imp>) @extends Cache, @implements SessionFeature;
/// }
/// # fn main() {}
/// ```
pub trait CacheImpl: ObjectImpl + ObjectSubclass<Type: IsA<Cache>> + Send + Sync {
    /// What to do with the response whose head `message` has just received.
    fn cacheability(&self, message: &Message) -> Cacheability {
        self.parent_cacheability(message)
    }

    /// The parent class's [`Self::cacheability`].
    fn parent_cacheability(&self, message: &Message) -> Cacheability {
        parent_class::<Self, Cache>().cacheability(self.obj().upcast_ref(), message)
    }
}

// SAFETY: the slot gets a function of its own signature.
unsafe impl<T: CacheImpl> IsSubclassable<T> for Cache {
    fn class_init(class: &mut glib::Class<Self>) {
        extern "C" fn cacheability<T: CacheImpl>(
            cache: This,
            message: Instance<Message>,
        ) -> c_uint {
            cache.private::<T>().cacheability(message.object()).bits()
        }

        Self::parent_class_init::<T>(class);
        class.as_mut().get_cacheability = Some(cacheability::<T>);
    }
}
