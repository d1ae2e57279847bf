//! Declaring classes and interfaces without `unsafe` at the place of use.

#![allow(unsafe_code)]

use std::{marker::PhantomData, mem::offset_of};

use glib::{
    gobject_ffi::{GObjectClass, GTypeInterface},
    subclass::prelude::*,
};

use super::vfunc::Instance;

/// A virtual function of the class `O`, whose one argument is an `A`.
pub(crate) type Slot<O, A> = Option<extern "C" fn(Instance<'_, O>, Instance<'_, A>)>;

/// The class struct of a direct subclass of `GObject` with `N` virtual functions, padding included.
#[repr(C)]
pub struct SlotClass<T, S, const N: usize> {
    parent: GObjectClass,
    pub(crate) slots: [S; N],
    private: PhantomData<fn() -> T>,
}

impl<T, S, const N: usize> SlotClass<T, S, N> {
    /// Where a slot is in the struct, for a signal's class handler.
    pub(crate) const fn offset(index: usize) -> usize {
        offset_of!(Self, slots) + index * size_of::<S>()
    }
}

// SAFETY: the struct is `repr(C)` and starts with its parent's. The zeros that GObject leaves are empty slots.
unsafe impl<T, O, A, const N: usize> ClassStruct for SlotClass<T, Slot<O, A>, N>
where
    T: ObjectSubclass<ParentType = glib::Object>,
    O: 'static,
    A: 'static,
{
    type Type = T;
}

/// Lets private structs derive from a class. `$init` then changes the class struct of a `T`.
macro_rules! allow_subclass {
    ($parent:ty, $private:ty) => {
        // SAFETY: the class needs no initialising beyond its parent's.
        #[allow(unsafe_code)]
        unsafe impl IsSubclassable<$private> for $parent {}
    };
    ($parent:ty, T: $bound:path, $init:expr) => {
        // SAFETY: the parent's part is initialised first, and `$init` is safe code.
        #[allow(unsafe_code)]
        unsafe impl<T: $bound> IsSubclassable<T> for $parent {
            fn class_init(class: &mut glib::Class<Self>) {
                Self::parent_class_init::<T>(class);
                $init(class.as_mut());
            }
        }
    };
}

/// Finds the trait object `D` in an instance.
pub(crate) type FindTrait<D> = fn(&glib::Object) -> &D;

/// An interface whose methods are those of a Rust trait object.
pub(crate) trait InterfaceMethods: ObjectInterface {
    type Methods: ?Sized;
}

/// The struct of such an interface. It is `pub` only because gtk-rs names it in a public trait.
#[repr(C)]
#[allow(private_bounds)]
pub struct TraitInterface<I: InterfaceMethods> {
    parent: GTypeInterface,
    /// Subclasses inherit this. It is `None` in a class that a binding wrote from nothing.
    pub(crate) find: Option<FindTrait<I::Methods>>,
}

impl<I: InterfaceMethods> Clone for TraitInterface<I> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<I: InterfaceMethods> Copy for TraitInterface<I> {}

// SAFETY: the struct is `repr(C)` and starts with a `GTypeInterface`.
unsafe impl<I: InterfaceMethods> InterfaceStruct for TraitInterface<I> {
    type Type = I;
}

/// Lets each private struct that has `$methods` implement an interface with a [`TraitInterface`].
macro_rules! implement_by_trait {
    ($interface:ty, $methods:path) => {
        // SAFETY: the interface gives access only to the trait, which the bound holds to be thread-safe.
        #[allow(unsafe_code)]
        unsafe impl Send for $interface where dyn $methods: Send + Sync {}
        // SAFETY: as for `Send`.
        #[allow(unsafe_code)]
        unsafe impl Sync for $interface where dyn $methods: Send + Sync {}

        // SAFETY: the function is installed only in classes whose instances hold a `T`.
        #[allow(unsafe_code)]
        unsafe impl<T: ObjectSubclass + $methods> IsImplementable<T> for $interface {
            fn interface_init(interface: &mut glib::Interface<Self>) {
                // SAFETY: the object's class is `T`'s, or derives from it.
                interface.as_mut().find = Some(|it| T::from_obj(unsafe { it.unsafe_cast_ref() }));
            }
        }
    };
}

pub(crate) use {allow_subclass, implement_by_trait};
